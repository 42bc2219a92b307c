"""The pages that belong to no app: the API's description, and errors. `urls` guards them."""

import sys

from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.templatetags.static import static
from ninja import NinjaAPI

from tecweb.web import api_docs, disks


def favicon(request: HttpRequest) -> HttpResponse:
    return redirect(static("tecweb/logo.svg"))


def api_root(request: HttpRequest) -> HttpResponse:
    return redirect("api_docs")


def api_page(request: HttpRequest, api: NinjaAPI) -> HttpResponse:
    context = {"description": api.description, "sections": api_docs.sections(api)}
    return render(request, "api_docs.html", context)


def openapi(request: HttpRequest, api: NinjaAPI) -> HttpResponse:
    """The same for every site and free of data, so scripts may read it without signing in."""
    return JsonResponse(api_docs.document(api))


def is_browsing(request: HttpRequest) -> bool:
    """Browsers ask for XHTML when they open an address. Some HTTP libraries ask for HTML too."""
    return "application/xhtml+xml" in request.headers.get("Accept", "")


def error_response(request: HttpRequest, status: int, title: str, advice: str) -> HttpResponse:
    if request.path.startswith("/api/") and not is_browsing(request):
        return JsonResponse({"detail": f"{title}. {advice}"}, status=status)
    return error_page(request, status, title, advice)


def error_page(request: HttpRequest, status: int, title: str, advice: str) -> HttpResponse:
    context = {"title": title, "advice": advice}
    if status == 400 or status >= 500:
        # Without the request, the page needs neither the database nor a valid host name.
        return HttpResponse(render_to_string("error.html", context), status=status)
    return render(request, "error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = "It is malformed or too large, or this site is not set up for that host name."
    return error_response(request, 400, "The request was refused", advice)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_response(request, 403, "Not allowed", str(exception))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = "Go back, reload the page and try again. Cookies must be on."
    return error_response(request, 403, "The form has expired", advice)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = "The address may be mistyped, or lead to results that only signed-in users see."
    return error_response(request, 404, "Nothing here", advice)


def server_error(request: HttpRequest) -> HttpResponse:
    error = sys.exception()
    if disks.is_lack_of_room(error):
        advice = "Nothing more can be saved until an administrator has made room."
        return error_response(request, 507, "The server's disk is full", advice)
    if isinstance(error, OperationalError):
        response = error_response(
            request, 503, "The database is busy or away", "Try again in a minute."
        )
        response["Retry-After"] = "60"
        return response
    advice = "The fault is in the server's log. Try again, and tell an administrator if it stays."
    return error_response(request, 500, "Something went wrong", advice)
