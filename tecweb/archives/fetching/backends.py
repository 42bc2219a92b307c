"""The ways to talk to an archive. Each back end can `fetch` a file and name those of a folder."""

import ftplib
import http.client
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html.parser import HTMLParser
from itertools import count
from typing import Any, Protocol
from urllib import request
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlencode, urljoin, urlsplit

from processing import __version__

CHUNK_BYTES = 1 << 16
LISTING_BYTES = 32 << 20
MOST_PAGES = 200
SWARM_PAGE = 1000

Write = Callable[[bytes], object]


class AbsentError(Exception):
    """The archive answered that it has no such file."""


class ArchiveError(Exception):
    """The file could not be had, and asking again would not help."""


class PassingError(ArchiveError):
    """The file could not be had this time."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s  # What the server asked for.


class Backend(Protocol):
    def fetch(self, path: str, write: Write) -> None:
        """Pass all of a file to `write`, or raise one of the errors above."""

    def names(self, folder: str) -> list[str]: ...

    def close(self) -> None: ...


@contextmanager
def _network() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, http.client.HTTPException, ftplib.Error) as error:
        cause = getattr(error, "reason", None) or error
        if isinstance(cause, TimeoutError):
            raise PassingError("the server did not answer in time") from None
        raise PassingError(f"the connection failed ({cause or type(cause).__name__})") from None


def _copy(read: Callable[[int], bytes], write: Write, expected: int | None) -> None:
    # Only reading is guarded: a full disk is not the archive's fault.
    received = 0
    while True:
        with _network():
            chunk = read(CHUNK_BYTES)
        if not chunk:
            break
        received += len(chunk)
        write(chunk)
    if expected is not None and received < expected:
        raise PassingError(f"the download broke off after {received} of {expected} bytes")


class _Redirects(request.HTTPRedirectHandler):
    def redirect_request(
        self, old: request.Request, body: Any, code: int, reason: str, headers: Any, url: str
    ) -> request.Request | None:
        if urlsplit(url).scheme not in ("https", old.type):
            raise HTTPError(url, code, reason, headers, body)
        return super().redirect_request(old, body, code, reason, headers, url)


class _Links(HTMLParser):
    def __init__(self, page: bytes) -> None:
        super().__init__()
        self.targets: list[str] = []
        self.following = ""
        self.feed(page.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag in ("a", "link") and (target := given.get("href")):
            self.targets.append(target)
            if "next" in (given.get("rel") or "").lower().split():
                self.following = target


class Http:
    """A web server, whose folders are index pages."""

    def __init__(self, url: str, timeout_s: float) -> None:
        self.url, self.timeout_s = url, timeout_s
        # Put together by hand, so that it has no handler for file: or any other scheme.
        self._opener = request.OpenerDirector()
        self._opener.addheaders = [("User-Agent", f"tecweb/{__version__}")]
        for handler in (
            *(request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler, _Redirects),
            *(request.UnknownHandler, request.HTTPErrorProcessor, request.HTTPDefaultErrorHandler),
        ):
            self._opener.add_handler(handler())

    def fetch(self, path: str, write: Write) -> None:
        self._get(self.url + quote(path, safe="/+"), write)

    def names(self, folder: str) -> list[str]:
        address = start = self.url + quote(f"{folder}/".lstrip("/"), safe="/+")
        names: list[str] = []
        for _ in range(MOST_PAGES):
            links = _Links(self._page(address))
            names += (unquote(re.split("[?#]", t)[0].rpartition("/")[2]) for t in links.targets)
            with _network():
                following = urljoin(address, links.following)
            if following == address or not following.startswith(start):
                return names
            address = following
        raise ArchiveError(f"the listing has more than {MOST_PAGES} pages")

    def close(self) -> None:
        """No connection outlasts a request."""

    def _page(self, address: str) -> bytes:
        page = bytearray()

        def write(chunk: bytes) -> None:
            page.extend(chunk)
            if len(page) > LISTING_BYTES:
                raise ArchiveError(f"the listing is larger than {LISTING_BYTES >> 20} MiB")

        self._get(address, write)
        return bytes(page)

    def _get(self, address: str, write: Write) -> None:
        with _network():
            try:
                response = self._opener.open(address, timeout=self.timeout_s)
            except HTTPError as error:
                with error:
                    raise _refusal(error) from None
        with response:
            _copy(response.read1, write, response.length)


def _refusal(error: HTTPError) -> Exception:
    if error.code in (404, 410):
        return AbsentError()
    if error.code < 400:
        return ArchiveError("the server redirects in a circle, or to a scheme that is not allowed")
    cause = f"the server answered with status {error.code}"
    if error.code < 500 and error.code not in (408, 429):
        return ArchiveError(cause)
    wait = error.headers.get("Retry-After", "")
    return PassingError(cause, float(wait) if wait.isdecimal() else 0.0)


class Swarm(Http):
    """ESA's Swarm server, which takes the path as a parameter and lists folders in JSON pages."""

    def fetch(self, path: str, write: Write) -> None:
        self._get(f"{self.url}?{urlencode({'do': 'download', 'file': path})}", write)

    def names(self, folder: str) -> list[str]:
        names: dict[str, None] = {}
        position = 0
        for number in count():
            query = {"do": "list", "maxfiles": SWARM_PAGE, "pos": position, "file": folder}
            page = self._page(f"{self.url}?{urlencode(query)}")
            try:
                found = [str(item["name"]) for item in json.loads(page)["results"]]
            except (ValueError, LookupError, TypeError):
                raise PassingError("the server sent something else than a listing") from None
            # A short page need not be the last: the server may have a limit of its own.
            if names.keys() >= set(found):
                break
            if number == MOST_PAGES:
                raise ArchiveError(f"the listing has more than {MOST_PAGES} pages")
            names |= dict.fromkeys(found)
            position += len(found)
        return list(names)


class Ftp:
    """Anonymous, passive FTP, on one connection for as long as that lasts."""

    def __init__(self, url: str, timeout_s: float) -> None:
        self.url, self.timeout_s = urlsplit(url), timeout_s
        self._connection: ftplib.FTP | None = None

    def fetch(self, path: str, write: Write) -> None:
        with self._session() as ftp:
            with _network(), _absent_if_refused():
                ftp.voidcmd("TYPE I")
                data, size = ftp.ntransfercmd(f"RETR {unquote(self.url.path)}{path}")
            with data:
                _copy(data.recv, write, size)
            with _network():
                ftp.voidresp()  # Only this says that the transfer was complete.

    def names(self, folder: str) -> list[str]:
        with self._session() as ftp, _network(), _absent_if_refused():
            listed = ftp.nlst(unquote(self.url.path) + folder)
        return [name.rpartition("/")[2] for name in listed]

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    @contextmanager
    def _session(self) -> Iterator[ftplib.FTP]:
        try:
            if self._connection is None:
                self._connection = ftplib.FTP(timeout=self.timeout_s, encoding="latin-1")
                with _network():
                    self._connection.connect(self.url.hostname or "", self.url.port or 21)
                    self._connection.login()
            yield self._connection
        except AbsentError:
            raise
        except BaseException:
            self.close()  # It may be in the middle of a transfer.
            raise


@contextmanager
def _absent_if_refused() -> Iterator[None]:
    try:
        yield
    except ftplib.error_perm as error:
        if str(error).startswith("550"):
            raise AbsentError from None
        raise ArchiveError(f"the server answered {error}") from None


BACKENDS: dict[str, Callable[[str, float], Backend]] = {"http": Http, "swarm": Swarm, "ftp": Ftp}
