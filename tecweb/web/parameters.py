"""The API refuses what it does not understand, and names the nearest thing that it would.

Every operation is held to its own entry in the OpenAPI document, so a new one needs nothing.
"""

import difflib
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any

from django.http import HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import ValidationError, ValidationErrorContext
from pydantic import AfterValidator, WithJsonSchema

from processing.errors import InputError
from processing.gnss.signals import SYSTEM_NAMES
from processing.gnss.time import parse_day
from tecweb.web import api_docs, views
from tecweb.web.text import printable, sentence

# What people call a parameter where it is no misspelling.
_SYNONYMS = {
    "first": ("from", "start", "since", "date", "day", "date_from", "start_date"),
    "last": ("to", "end", "until", "date_to", "end_date"),
    "receiver": ("station", "site", "mission"),
    "system": ("constellation", "gnss"),
    "limit": ("page_size", "per_page"),
    "offset": ("page",),
}
_MOST_NAMED = 20

Fault = tuple[str, str]  # A parameter, and what is wrong with it.


def nearest(given: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    known = {name.lower(): name for name in names}
    close = difflib.get_close_matches(given.lower()[:100], known, 1, cutoff)
    return known[close[0]] if close else None


def hint(given: str, names: Collection[str]) -> str:
    meant = (name for name in names if given.lower() in _SYNONYMS.get(name, ()))
    close = next(meant, None) or nearest(given, names)
    listed = f"use {', '.join(names)}" if names else "this operation takes none"
    return f"did you mean {close}?" if close else listed


def _no_such_value(given: Any, names: Collection[str]) -> str:
    return f"there is no {printable(str(given), 60)!r}; {hint(str(given), names)}"


def one_of(names: Collection[str]) -> Any:
    """The type of a parameter whose values come from a registry. Empty, it is left out."""

    def known(given: str) -> str | None:
        if given and given not in names:
            raise ValueError(_no_such_value(given, names))
        return given or None

    schema = WithJsonSchema({"type": "string", "enum": list(names)})
    return Annotated[str, AfterValidator(known), schema]


def _system_letter(given: str) -> str | None:
    letters = {word.upper(): key for key, name in SYSTEM_NAMES.items() for word in (key, name)}
    if given and given.upper() not in letters:
        raise ValueError(_no_such_value(given, list(SYSTEM_NAMES.values())))
    return letters.get(given.upper())


def _satellite_name(given: str) -> str | None:
    found = re.fullmatch(f"([{''.join(SYSTEM_NAMES)}])0?([1-9][0-9]?)", given.upper())
    if given and not found:
        raise ValueError("write a system's letter and a number, such as G05")
    return found and f"{found[1]}{found[2]:0>2}"


def text_schema(description: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "description": description})


ApiSystem = Annotated[
    str, AfterValidator(_system_letter), text_schema("A letter or a name, such as G or GPS.")
]
ApiSatellite = Annotated[str, AfterValidator(_satellite_name), text_schema("Such as G05.")]


class StrictApi(NinjaAPI):
    """Its checks come after the caller's role, and before an operation does anything."""

    def __init__(self, **details: Any) -> None:
        super().__init__(**details)
        self.add_decorator(_noting_the_operation, mode="view")
        self.add_decorator(_refusing_the_unknown)

    def validation_error_from_error_contexts(
        self, error_contexts: list[ValidationErrorContext]
    ) -> ValidationError:
        """The library's own drops the values that were given."""
        found = (context.pydantic_validation_error.errors() for context in error_contexts)
        return ValidationError([dict(error) for errors in found for error in errors])

    def refusal(self, request: HttpRequest, error: ValidationError) -> HttpResponse:
        faults = [*_faults_of(request), *value_faults(error.errors, _accepted(request).body_fields)]
        return self.create_response(request, {"detail": _joined(faults)}, status=422)

    def create_response(self, request: HttpRequest, data: Any, **details: Any) -> HttpResponse:
        """Someone who followed a link or sent a form gets an error as a page."""
        status = details.get("status") or 200
        if status >= 400 and views.is_browsing(request):
            return views.error_page(request, status, "That did not work", sentence(data["detail"]))
        return super().create_response(request, data, **details)


def _noting_the_operation(run: Any) -> Callable[..., Any]:
    operation = inspect.unwrap(run).__self__

    @wraps(run)
    def noted(request: Any, **path: Any) -> Any:
        request.operation = operation
        return run(request, **path)

    return noted


def _refusing_the_unknown(view: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(view)
    def checked(request: HttpRequest, **values: Any) -> Any:
        if faults := list(_faults_of(request)):
            raise InputError(_joined(faults))
        return view(request, **values)

    return checked


def _accepted(request: Any) -> api_docs.Accepted:
    return api_docs.accepted(request.operation)


def _joined(faults: list[Fault]) -> str:
    causes = dict.fromkeys(f"{name}: {cause}" for name, cause in faults)
    return "; ".join(list(causes)[:_MOST_NAMED]).replace("?;", "?")


def _faults_of(request: HttpRequest) -> Iterator[Fault]:
    accepted = _accepted(request)
    given = dict(request.GET.lists())
    for name, cause in address_faults(given, accepted.query, accepted.repeatable):
        misplaced = name in accepted.body_fields and name not in accepted.query
        yield name, "no such parameter; it belongs in the body" if misplaced else cause
    if accepted.takes_form:
        known = [*accepted.body_fields, *accepted.query]
        for name in sorted({*request.POST, *request.FILES} - {*known, "csrfmiddlewaretoken"}):
            yield printable(name, 60), f"no such field; {hint(name, known)}"


def address_faults(
    given: Mapping[str, Sequence[str]], known: Collection[str], repeatable: Collection[str]
) -> Iterator[Fault]:
    """What is wrong with an address that no single value shows."""
    for name, values in given.items():
        if name not in known:
            yield printable(name, 60), f"no such parameter; {hint(name, known)}"
        elif len(set(values)) > 1 and name not in repeatable:
            yield name, f"takes one value, and is given {len(values)}"
    for first in (name for name in known if name.endswith("first")):
        last = first.replace("first", "last")
        with suppress(KeyError, InputError):
            if parse_day(given[first][-1]) > parse_day(given[last][-1]):
                yield first, f"lies after {last}"


def value_faults(errors: list[dict[str, Any]], fields: Collection[str]) -> Iterator[Fault]:
    """One for each field, where pydantic gives one for each alternative of its type."""
    by_name: dict[str, list[dict[str, Any]]] = {}
    for error in errors:
        names = [part for part in error["loc"] if isinstance(part, str)]
        if error["type"] != "extra_forbidden":
            names = [name for name in names if name.isidentifier()]
        by_name.setdefault(printable(names[-1], 60) if names else "body", []).append(error)
    for name, (error, *others) in by_name.items():
        if error["type"] == "extra_forbidden":
            yield name, f"no such field; {hint(name, fields)}"
        elif error["type"] in ("enum", "literal_error"):
            expected = " ".join(one.get("ctx", {}).get("expected", "") for one in (error, *others))
            choices = dict.fromkeys(re.findall("'(.*?)'", expected) or [expected])
            yield name, _no_such_value(error["input"], choices)
        else:
            yield name, error["msg"].removeprefix("Value error, ")
