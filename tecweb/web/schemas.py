"""What the APIs of all apps share: strict bodies, and settings in the OpenAPI document."""

from datetime import datetime
from typing import Annotated, Any

from ninja import Schema
from pydantic import WithJsonSchema

from processing.settings import Setting, describe

_JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}

# OpenAPI's date-time promises an offset from UTC, which GPS time does not have.
LOCAL_TIME = WithJsonSchema({"type": "string", "format": "date-time-local"})
GpsTime = Annotated[datetime, LOCAL_TIME]


class Strict(Schema):
    """A request's body. A mistyped field is an error, and must not pass for one left out."""

    model_config = {"extra": "forbid"}


def settings_properties(settings_class: type) -> dict[str, dict[str, Any]]:
    return {item.name: _json_schema(item) for item in describe(settings_class)}


def _json_schema(setting: Setting) -> dict[str, Any]:
    json_type = _JSON_TYPES[setting.type]
    choices = setting.choices and [*setting.choices, *[None] * setting.optional]
    schema = {
        "type": [json_type, "null"] if setting.optional else json_type,
        "description": setting.help + (f" Unit: {setting.unit}." if setting.unit else ""),
        "default": setting.default,
        "minimum": setting.minimum,
        "maximum": setting.maximum,
        "enum": choices or None,
    }
    return {key: value for key, value in schema.items() if value is not None}
