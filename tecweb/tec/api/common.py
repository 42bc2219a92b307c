from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from django.http import HttpResponse, StreamingHttpResponse
from ninja.errors import HttpError

from tecweb.tec.downloads import File
from tecweb.tec.views.common import DAMAGED
from tecweb.text import attachment, sentence


def file_response(file: File, media_type: str) -> HttpResponse:
    name, data = file
    return HttpResponse(data, content_type=media_type, headers=attachment(name))


def zip_response(name: str, chunks: Iterator[bytes]) -> StreamingHttpResponse:
    return StreamingHttpResponse(chunks, content_type="application/zip", headers=attachment(name))


def reads_files(operation: Callable[..., Any]) -> Callable[..., Any]:
    """A damaged store is neither the caller's fault nor a bug."""

    @wraps(operation)
    def guarded(*args: Any, **kwargs: Any) -> Any:
        try:
            return operation(*args, **kwargs)
        except OSError as error:
            raise HttpError(503, sentence(DAMAGED)) from error

    return guarded
