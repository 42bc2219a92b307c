"""Downloads are bounded, so that pages answer whatever they do.

The middleware gives a slot to every answer that is a file, a stream or large, or refuses it. So a
route need do nothing. What reads a day's links calls `work`, and is refused before it has begun.
"""

import errno
import ipaddress
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from typing import Any

from django.conf import settings
from django.core.signals import request_finished
from django.dispatch import receiver
from django.http import FileResponse, HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase

from processing.errors import OUT_OF_MEMORY, located
from processing.formats.streams import Chunks
from tecweb.web import slots, views
from tecweb.web.slots import RETRY_AFTER_S, RefusedError
from tecweb.web.text import sentence

LARGE_BYTES = 1 << 20
CLIENT_GONE = 499  # As nginx logs it.

# The downloads of a process compute in turns, so that a page competes with only one of them.
# Waiting in `_QUEUE` keeps a thread from taking every turn.
_TURN, _QUEUE = threading.Lock(), threading.Lock()


@dataclass
class _Visit(threading.local):
    """The request that this thread serves."""

    request: HttpRequest | None = None
    slot: FileIO | None = None
    has_turn: bool = False
    subject: str = ""  # What it works on, for a message.


_visit = _Visit()


def admit(request: HttpRequest) -> None:
    """Take a slot for the rest of the request, or raise `RefusedError`."""
    _visit.slot = _visit.slot or slots.take(_client(request))


def work(subject: str = "") -> None:
    """Call this before each long step. Outside a request it does nothing."""
    if _visit.request is None:
        return
    _visit.subject = subject or _visit.subject
    admit(_visit.request)
    _rest()
    with _QUEUE:
        _visit.has_turn = _TURN.acquire()
    if _has_gone(_visit.request):
        raise RefusedError(CLIENT_GONE, "The client has gone.")


def working(chunks: Iterable[bytes]) -> Chunks:
    """The chunks without their pauses, each as a step of `work`."""
    work()
    for chunk in chunks:
        if chunk:
            yield chunk
        work()


def refusal(request: HttpRequest, error: Any) -> HttpResponse:
    response = views.error_response(request, error.status, "Too many downloads", str(error))
    response["Retry-After"] = RETRY_AFTER_S
    return response


def client_address(request: HttpRequest) -> str:
    """Each of our proxies appends one address; whatever is before those, the client wrote."""
    hops = [hop.strip() for hop in request.headers.get("X-Forwarded-For", "").split(",") if hop]
    count = settings.TECWEB_PROXY_COUNT
    return (hops[-count] if 0 < count <= len(hops) else request.META.get("REMOTE_ADDR", ""))[:64]


class Middleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        _leave()
        with _serving(request):
            response = self.get_response(request)
        if not _is_download(request, response):
            _leave()
            return response
        try:
            admit(request)
        except RefusedError as error:
            return refusal(request, error)
        if isinstance(response, StreamingHttpResponse) and not isinstance(response, FileResponse):
            chunks: Any = response.streaming_content
            response.streaming_content = () if request.method == "HEAD" else _sent(request, chunks)
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, MemoryError):
            cause = sentence(located(OUT_OF_MEMORY, _visit.subject))
            return views.error_response(request, 503, "Too large for this server", cause)
        return refusal(request, error) if isinstance(error, RefusedError) else None


def _is_download(request: HttpRequest, response: HttpResponseBase) -> bool:
    if not isinstance(response, HttpResponse):
        return True
    is_page = response.get("Content-Type", "").startswith("text/html")
    is_large = request.method == "GET" and not is_page and len(response.content) > LARGE_BYTES
    is_file = response.get("Content-Disposition", "").startswith("attachment")
    return is_large or is_file


@contextmanager
def _serving(request: HttpRequest) -> Iterator[None]:
    """Only within this does `work` take a turn."""
    _visit.request = request
    try:
        yield
    finally:
        _visit.request = None
        _rest()


def _sent(request: HttpRequest, chunks: Chunks) -> Chunks:
    """While a chunk waits for its reader, the turn is another download's."""
    steps = working(chunks)
    while True:
        try:
            with _serving(request):
                chunk = next(steps, None)
        except RefusedError as error:
            # The web server drops the connection on this, without logging a fault.
            raise ConnectionResetError(errno.ECONNRESET, str(error)) from error
        if chunk is None:
            return
        yield chunk


def _rest() -> None:
    if _visit.has_turn:
        _visit.has_turn = False
        _TURN.release()


@receiver(request_finished)
def _leave(**signal: Any) -> None:
    if _visit.slot:
        _visit.slot.close()
    _visit.slot, _visit.subject = None, ""


def _client(request: HttpRequest) -> str:
    if request.user.is_authenticated:
        return f"user {request.user.pk}"
    address = client_address(request)
    with suppress(ValueError):  # In IPv6, one subscriber has a whole network.
        if not ipaddress.IPv6Address(address).ipv4_mapped:
            return str(ipaddress.IPv6Network((address, 64), strict=False))
    return address


def _has_gone(request: HttpRequest) -> bool:
    """Under another server than gunicorn, that shows only when something is sent."""
    connection = request.META.get("gunicorn.socket")
    try:
        return connection is not None and not connection.recv(
            1, socket.MSG_PEEK | socket.MSG_DONTWAIT
        )
    except OSError as error:
        return not isinstance(error, BlockingIOError)
