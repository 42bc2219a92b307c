"""The API under /api/v1/: each app's `api.router`, with one way to report errors."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from django.apps import apps
from django.db import DataError
from django.http import Http404, HttpRequest, HttpResponse
from ninja.constants import NOT_SET
from ninja.errors import ValidationError

from processing.errors import InputError
from tecweb.accounts.access import READING
from tecweb.datasets import blobs
from tecweb.web import downloads
from tecweb.web.parameters import StrictApi
from tecweb.web.slots import RefusedError
from tecweb.web.text import sentence
from tecweb.web.writing import is_slow, writing

DESCRIPTION = (
    "Published results can be read without a token, unless the site is private. For everything "
    "else, make a token on your account page and send it as a bearer token.\n\n"
    "Lists take the parameters limit and offset, and answer with count, next and items. "
    "Days are in GPS time. An error is an object whose detail says what is wrong. "
    "An unknown parameter or an impossible value is an error, with the status 422."
)

api = StrictApi(
    title="tecweb API",
    version="1",
    description=DESCRIPTION,
    urls_namespace="api",
    # tecweb.urls serves both, behind the site's own access rule.
    openapi_url=None,
    docs_url=None,
)


def app_modules(name: str) -> list[ModuleType]:
    """The module of this name in each of our apps that has one."""
    ours = [app.name for app in apps.get_app_configs() if app.name.startswith("tecweb.")]
    return [import_module(f"{app}.{name}") for app in ours if find_spec(f"{app}.{name}")]


@api.exception_handler(InputError)
def unusable_input(request: HttpRequest, error: Exception) -> HttpResponse:
    return api.create_response(request, {"detail": str(error)}, status=422)


@api.exception_handler(DataError)
@api.exception_handler(UnicodeEncodeError)
def unstorable_value(request: HttpRequest, error: Exception) -> HttpResponse:
    detail = "A value is too long, out of range, or holds a character that cannot be stored."
    return api.create_response(request, {"detail": detail}, status=422)


@api.exception_handler(blobs.DamagedFileError)
def damaged_store(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": sentence(error.advice)}, status=503)


@api.exception_handler(Http404)
def not_found(request: HttpRequest, error: Exception) -> HttpResponse:
    return api.create_response(request, {"detail": "Not found."}, status=404)


def _taking_turns(view: Callable[..., Any]) -> Callable[..., Any]:
    """It comes after the caller's role is checked and the body is read."""

    @wraps(view)
    def in_turn(request: HttpRequest, **values: Any) -> Any:
        if request.method in READING or is_slow(view):
            return view(request, **values)
        with writing():
            return view(request, **values)

    return in_turn


def _admitting_files(view: Callable[..., Any]) -> Callable[..., Any]:
    """An operation without a schema for its answer gives a file. It needs a slot to begin."""

    @wraps(view)
    def admitted(request: Any, **values: Any) -> Any:
        if request.method in READING and NOT_SET in request.operation.response_models.values():
            downloads.admit(request)
        return view(request, **values)

    return admitted


api.add_decorator(_admitting_files)
api.add_decorator(_taking_turns)
api.add_exception_handler(RefusedError, downloads.refusal)
api.add_exception_handler(ValidationError, api.refusal)  # type: ignore[arg-type]
for module in app_modules("api"):
    api.add_router("", module.router)
