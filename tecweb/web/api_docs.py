"""The OpenAPI document, with each operation's role, and the same laid out for its page."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from ninja import NinjaAPI
from ninja.operation import Operation

from tecweb.web.text import heading

Json = dict[str, Any]
_TONES = {"GET": "info", "DELETE": "bad"}
_NULL = {"type": "null"}
_WRAPPERS = {"anyOf", "allOf"}
_DEEPEST = 3


def operations(api: NinjaAPI) -> Iterator[Operation]:
    for router in api._get_bound_routers():
        for view in router.path_operations.values():
            yield from view.operations


@cache
def document(api: NinjaAPI) -> Json:
    roles = {
        operation.operation_id or api.get_openapi_operation_id(operation): needs.role  # type: ignore[attr-defined]
        for operation in operations(api)
        for needs in operation.auth_callbacks
    }
    schema: Any = api.get_openapi_schema()
    for methods in schema["paths"].values():
        for operation in methods.values():
            operation["x-role"] = roles.get(operation["operationId"])
            if operation["x-role"] == "visitor":
                operation["security"].append({})  # The token is optional.
    return schema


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
