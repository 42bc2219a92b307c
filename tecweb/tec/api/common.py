from collections.abc import Iterator

from django.http import HttpResponse, StreamingHttpResponse

from processing.tec.products import File
from tecweb.web.sending import begun
from tecweb.web.text import attachment

STANDING_HEADER = "Day-Standing"


def file_response(file: File, media_type: str) -> HttpResponse:
    name, data = file
    return HttpResponse(data, content_type=media_type, headers=attachment(name))


def zip_response(name: str, chunks: Iterator[bytes]) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        begun(chunks), content_type="application/zip", headers=attachment(name)
    )
