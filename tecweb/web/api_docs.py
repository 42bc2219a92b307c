"""The OpenAPI document, with each operation's role, and the same laid out for its page."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from ninja import NinjaAPI
from ninja.openapi.schema import OpenAPISchema
from ninja.operation import Operation

from tecweb.web.text import heading

Json = dict[str, Any]
_TONES = {"GET": "info", "DELETE": "bad"}
_NULL = {"type": "null"}
_WRAPPERS = {"anyOf", "allOf"}
_DEEPEST = 3

_ERROR = {"type": "object", "properties": {"detail": {"type": "string"}}, "required": ["detail"]}
_AS_ERROR = {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}}
_FILE = {"*/*": {"schema": {"type": "string", "format": "binary"}}}
_FAILURES = {
    400: "The request cannot be read.",
    401: "A token is needed, or this one is unknown.",
    403: "The user lacks the role.",
    404: "There is no such thing, or the caller may not see it.",
    422: "A parameter, field or value is unknown or unusable.",
    503: "A stored file is damaged or missing.",
}


def operations(api: NinjaAPI) -> list[Operation]:
    """Ninja has no public list of them, but its schema visits each."""
    found = []

    class Visitor(OpenAPISchema):
        def methods(self, operations: list[Operation]) -> Json:
            found.extend(operations)
            return {}

    Visitor(api, "")
    return found


def _id_of(operation: Operation) -> str:
    return operation.operation_id or operation.api.get_openapi_operation_id(operation)


@cache
def document(api: NinjaAPI) -> Json:
    roles = {
        _id_of(operation): needs.role  # type: ignore[attr-defined]
        for operation in operations(api)
        for needs in operation.auth_callbacks
    }
    schema: Any = api.get_openapi_schema()
    schema["components"]["schemas"]["Error"] = _ERROR
    for methods in schema["paths"].values():
        for operation in methods.values():
            operation["x-role"] = roles.get(operation["operationId"])
            if operation["x-role"] == "visitor":
                operation["security"].append({})  # The token is optional.
            if (answer := operation["responses"].get(200)) and "content" not in answer:
                answer["content"] = _FILE
            for status, meaning in _FAILURES.items():
                operation["responses"].setdefault(status, {"description": meaning} | _AS_ERROR)
    return schema


class Accepted(NamedTuple):
    """The names that a request to one operation may hold."""

    query: list[str]
    repeatable: list[str]
    body_fields: list[str]  # Nested ones too.
    takes_form: bool


@cache
def accepted(operation: Operation) -> Accepted:
    whole = document(operation.api)
    schemas = whole["components"]["schemas"]
    entries = (entry for methods in whole["paths"].values() for entry in methods.values())
    (entry,) = (entry for entry in entries if entry["operationId"] == _id_of(operation))
    query = {p["name"]: p["schema"] for p in entry["parameters"] if p["in"] == "query"}
    body = entry.get("requestBody", {})
    return Accepted(
        list(query),
        [name for name, schema in query.items() if "items" in _resolved(schemas, schema)],
        [row["name"].rpartition(".")[2] for row in _content_rows(schemas, body)],
        any("form" in media_type for media_type in body.get("content", ())),
    )


@cache
def sections(api: NinjaAPI) -> dict[str, list[Json]]:
    found: dict[str, list[Json]] = {}
    schemas = document(api)["components"]["schemas"]
    for path, methods in document(api)["paths"].items():
        for method, operation in methods.items():
            tag = operation.get("tags", ["Other"])[0]
            found.setdefault(tag, []).append(_describe(schemas, path, method.upper(), operation))
    return dict(sorted(found.items()))


def _describe(schemas: Json, path: str, method: str, operation: Json) -> Json:
    parameters = [
        _row(schemas, item["name"], item["schema"], item.get("required", False))
        for item in operation["parameters"]
        if item["in"] == "query"
    ]
    status, response = next(iter(operation["responses"].items()))
    return {
        "id": operation["operationId"],
        "method": method,
        "tone": _TONES.get(method, "good"),
        "path": path,
        "summary": heading(operation["summary"]),
        "description": operation.get("description", ""),
        "role": operation["x-role"],
        "can_open": method == "GET" and "{" not in path,
        "tables": [
            ("Query parameters", parameters),
            ("Request body", _content_rows(schemas, operation.get("requestBody", {}))),
            (
                f"Answer ({status})",
                [row | {"required": False} for row in _content_rows(schemas, response)],
            ),
        ],
    }


def _content_rows(schemas: Json, message: Json) -> list[Json]:
    return [
        row
        for item in message.get("content", {}).values()
        for row in _fields(schemas, item["schema"])
    ]


def _resolved(schemas: Json, schema: Json) -> Json:
    """Without the reference or the alternative of null that may wrap it."""
    options = [item for key in _WRAPPERS for item in schema.get(key, []) if item != _NULL]
    if len(options) == 1:
        return _resolved(schemas, options[0]) | {
            key: schema[key] for key in schema.keys() - _WRAPPERS
        }
    if "$ref" in schema:
        return schemas[schema["$ref"].rpartition("/")[2]]
    return schema


def _fields(schemas: Json, schema: Json, prefix: str = "") -> Iterator[Json]:
    schema = _resolved(schemas, schema)
    if "items" in schema:
        yield from _fields(schemas, schema["items"], f"{prefix.removesuffix('.')}[].")
    elif prefix.count(".") < _DEEPEST:
        for name, field in schema.get("properties", {}).items():
            yield _row(schemas, prefix + name, field, name in schema.get("required", ()))
            yield from _fields(schemas, field, f"{prefix}{name}.")


def _row(schemas: Json, name: str, schema: Json, required: bool) -> Json:
    schema = _resolved(schemas, schema)
    types = schema.get("format") or schema.get("type", "object" if "anyOf" in schema else "any")
    remarks = [schema.get("description", "")]
    if "enum" in schema:
        remarks.append(f"One of {', '.join(str(item) for item in schema['enum'] if item)}.")
    if schema.get("default") not in (None, "", [], {}):
        remarks.append(f"Default: {schema['default']}.")
    return {
        "name": name,
        "type": types if isinstance(types, str) else types[0],
        "required": required,
        "text": " ".join(remarks),
    }
