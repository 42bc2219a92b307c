"""One definition of each setting, from which forms, the API, `--set` and the docs derive.

A kind of run has one frozen dataclass. Its fields are made by `setting`, or are groups: further
such dataclasses, made by `group`. Names are unique across the groups, so users see a flat list.
"""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

from processing.errors import SettingError

T = TypeVar("T")
Value = bool | int | float | str | None

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Setting:
    name: str
    type: type
    default: Value
    group: str
    optional: bool
    help: str
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    pattern: str = ""
    advanced: bool = True

    def parse(self, given: object) -> Value:
        """Check a typed or textual value. For an optional setting, blank or `auto` is None."""
        text = "" if given is None else str(given).strip()
        if self.optional and text.lower() in ("", "auto", "none"):
            return None
        if self.type is bool:
            if text.lower() not in _TRUTH:
                raise SettingError(self.name, f"{text!r} is neither true nor false")
            return _TRUTH[text.lower()]
        return self._parse_text(text) if self.type is str else self._parse_number(text)

    def _parse_text(self, text: str) -> str:
        if self.choices:
            known = {choice.lower(): choice for choice in self.choices}
            if text.lower() not in known:
                raise SettingError(self.name, f"{text!r} is not one of {', '.join(self.choices)}")
            return known[text.lower()]
        if self.pattern and not re.fullmatch(self.pattern, text):
            raise SettingError(self.name, f"{text!r} is not understood. {self.help}")
        return text

    def _parse_number(self, text: str) -> float:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            plain, decimal = text.replace(",", ""), text.replace(",", ".")
            raise SettingError(self.name, f"{text!r} is ambiguous; write {plain} or {decimal}")
        try:
            number = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise SettingError(self.name, f"{text!r} is not a number")
        if self.type is int and not number.is_integer():
            raise SettingError(self.name, f"{text!r} is not a whole number")
        too_low = self.minimum is not None and number < self.minimum
        if too_low or (self.maximum is not None and number > self.maximum):
            raise SettingError(self.name, f"{text} is outside the range {self.range_text}")
        return self.type(number)

    @property
    def range_text(self) -> str:
        if self.minimum is None and self.maximum is None:
            return ", ".join(self.choices)
        if self.maximum is None:
            return f"from {self.minimum:.10g} {self.unit}".strip()
        low = "up" if self.minimum is None else f"{self.minimum:.10g}"
        return f"{low} to {self.maximum:.10g} {self.unit}".strip()


@dataclass(frozen=True)
class Preset:
    title: str
    values: Mapping[str, Value]


def setting(default: Value, help: str, **details: Any) -> Any:
    """Declare a setting. `details` are the optional fields of `Setting`."""
    return field(default=default, metadata={"help": help, **details})


def group(cls: type, title: str) -> Any:
    """Declare a group of settings, shown under a title."""
    return field(default_factory=cls, metadata={"group": cls, "title": title})


@cache
def describe(cls: type, title: str = "General") -> tuple[Setting, ...]:
    """Every setting of a class and its groups, in order of declaration."""
    hints = get_type_hints(cls)
    found: list[Setting] = []
    for item in fields(cls):
        if "group" in item.metadata:
            found += describe(item.metadata["group"], item.metadata["title"])
            continue
        types = get_args(hints[item.name]) or (hints[item.name],)
        default: Any = item.default
        optional = type(None) in types
        found.append(Setting(item.name, types[0], default, title, optional, **item.metadata))
    return tuple(found)


def build(cls: type[T], given: Mapping[str, object] | None = None) -> T:
    """Make checked settings from a flat mapping of names to values or their text."""
    known = {item.name: item for item in describe(cls)}  # type: ignore[arg-type]
    values = {}
    for name, value in (given or {}).items():
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
            raise SettingError(name, f"no such setting; {hint}")
        values[name] = known[name].parse(value)
    return _assemble(cls, values)


def _assemble(cls: Any, values: Mapping[str, Value]) -> Any:
    arguments = {}
    for item in fields(cls):
        if "group" in item.metadata:
            arguments[item.name] = _assemble(item.metadata["group"], values)
        elif item.name in values:
            arguments[item.name] = values[item.name]
    return cls(**arguments)


def as_dict(settings: Any) -> dict[str, Value]:
    """The flat mapping that `build` takes."""
    flat: dict[str, Value] = {}
    for item in fields(settings):
        value = getattr(settings, item.name)
        flat |= as_dict(value) if "group" in item.metadata else {item.name: value}
    return flat
