"""A page that needs a lost stored file says so, as the API does."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from tecweb.datasets import blobs
from tecweb.web.text import sentence


class DamagedFiles(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, blobs.DamagedFileError):
            return None
        context = {"title": "A stored file is lost", "advice": sentence(error.advice)}
        return render(request, "error.html", context, status=503)
