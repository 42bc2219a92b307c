"""The answers that carry a file which is made on request."""

from collections.abc import Iterable
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO

from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase

from processing.formats.streams import Chunks
from tecweb.web.downloads import working
from tecweb.web.text import attachment

IN_MEMORY_BYTES = 4 << 20


def finished(chunks: Iterable[bytes]) -> IO[bytes]:
    """A nameless file with all the chunks, for the caller to close."""
    with ExitStack() as on_failure:
        file = on_failure.enter_context(SpooledTemporaryFile(IN_MEMORY_BYTES))
        for chunk in working(chunks):
            file.write(chunk)
        on_failure.pop_all()
    return file


def whole(file: IO[bytes], media_type: str, name: str = "") -> HttpResponseBase:
    """An answer that states its length. With a name, a browser saves it."""
    size, _ = file.seek(0, 2), file.seek(0)
    response: HttpResponseBase
    if size > IN_MEMORY_BYTES:
        response = FileResponse(file, content_type=media_type)
    else:
        with file:
            response = HttpResponse(file.read(), media_type)
    for header, value in attachment(name).items() if name else ():
        response[header] = value
    return response


def begun(chunks: Iterable[bytes], last_words: bytes = b"") -> Chunks:
    """A fault before the first bytes gets its status. A later one breaks off the transfer."""
    chunks = iter(chunks)
    first = next(working(chunks), b"")

    def rest() -> Chunks:
        try:
            yield first
            yield from chunks
        except Exception:
            yield last_words
            raise

    return rest()
