"""`tecweb.urls` guards these."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from tecweb.web.help import manual


def page(request: HttpRequest, name: str = "") -> HttpResponse:
    if name not in manual.pages():
        raise Http404
    return render(request, "help.html", {"page": manual.page(name), "titles": manual.titles()})


def file(request: HttpRequest, path: str) -> HttpResponse:
    if path not in manual.files():
        raise Http404
    media_type = "image/png" if path.endswith(".png") else "text/plain; charset=utf-8"
    headers = {"Cache-Control": "private, max-age=3600"}
    return HttpResponse(manual.files()[path].read_bytes(), media_type, headers=headers)
