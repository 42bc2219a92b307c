"""What a set of files, folders and archives holds, and the way from an entry to its contents."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from processing.errors import InputError
from processing.formats import kinds, unpack
from processing.formats.contents import Contents, FileSummary
from processing.formats.file_summary import summarise_file, summary_from_json, summary_to_json
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.text import is_binary, normalise, to_ascii

__all__ = [
    "Catalog",
    "Entry",
    "ReadOptions",
    "load",
    "open_bytes",
    "scan",
    "scan_bytes",
    "summary_from_json",
    "summary_to_json",
    "text",
]

CACHE_BYTES = 96 * unpack.MIB
_LARGE_BYTES = 32 * unpack.MIB
_HUGE_BYTES = 96 * unpack.MIB  # So much is not taken into memory only to be refused.
_DEFAULTS = ReadOptions()
Fetch = Callable[[], bytes]


@dataclass(frozen=True)
class Entry:
    """One usable file. `name` has no folder in it, and `fetch` gives the bytes as stored."""

    name: str
    sha256: str
    size: int
    summary: FileSummary
    fetch: Fetch = field(compare=False, repr=False)
    options: ReadOptions = _DEFAULTS  # Those under which the file was read.


@dataclass(frozen=True)
class Catalog:
    entries: list[Entry] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # Names of unrelated files.
    rejected: list[InputError] = field(default_factory=list)  # Recognised, but unusable.


def scan(
    paths: Iterable[Path],
    options: ReadOptions = _DEFAULTS,
    progress: Callable[[list[Path]], Iterable[Path]] | None = None,
) -> Catalog:
    """Read files, folders and archives. `progress` may wrap the list of files, to show a bar."""
    scanner = Scanner(options)
    files = list_files(paths, scanner.catalog.rejected)
    for file in progress(files) if progress else files:
        scanner.add_file(file)
    return scanner.catalog


def scan_bytes(name: str, data: bytes, options: ReadOptions = _DEFAULTS) -> Catalog:
    scanner = Scanner(options)
    scanner.add(unpack.safe_name(name), partial(bytes, data))
    _cache.drop_huge()
    return scanner.catalog


def load(entry: Entry, options: ReadOptions | None = None) -> Contents:
    """The contents of an entry. They may be shared with other callers: do not change them."""
    if options is None or options == _DEFAULTS:
        options = entry.options
    if contents := _cache.get((entry.sha256, options)):
        return contents
    source = text(entry)
    kind = kinds.detect(source.data)
    if kind is None:
        raise source.error("the file is not in a known format")
    contents = _parse(kind, source, options)
    _cache.put((entry.sha256, options), contents, len(source.data))
    return contents


def release(entry: Entry) -> None:
    """The entry is done with. If it is huge, its memory goes with its last user."""
    _cache.drop_if_huge((entry.sha256, entry.options))


def text(entry: Entry) -> Source:
    """An entry's bytes without compression; text gets LF line ends and no byte-order mark."""
    data = entry.fetch()
    if hashlib.sha256(data).hexdigest() != entry.sha256:
        raise InputError("the file has changed since it was first read", entry.name)
    return open_bytes(entry.name, data)


def open_bytes(name: str, data: bytes) -> Source:
    """As `text`, for a file that is no entry, such as a configuration or an overlay series."""
    unpack.check_size(name, len(data))
    source = unpack.decompress(name, data)
    if not kinds.is_netcdf(source.data) and not unpack.archive_of(source.data):
        source.data = normalise(source.data)
    return source


def _parse(kind: kinds.Kind, source: Source, options: ReadOptions) -> Contents:
    if kind.module and kind is not kinds.TABLE:
        source.data = to_ascii(source.data)
        if blank := re.match(rb"\s*\n", source.data):
            source.data = source.data[blank.end() :]
        if re.match(kinds.COMPACT_RINEX, source.data):
            from processing.formats.compact import expand

            expand(source)
    return kind.read(source, options)


def list_files(paths: Iterable[Path], rejected: list[InputError]) -> list[Path]:
    return [file for path in paths for file in _files(Path(path), rejected)]


def _files(path: Path, rejected: list[InputError]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    seen = set()

    def refuse(error: OSError) -> None:
        rejected.append(InputError(f"cannot be read ({error.strerror})", error.filename))

    for folder, subfolders, names in os.walk(path, onerror=refuse, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:  # A link that leads in a circle.
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names))


def _is_plainly_unrelated(path: Path) -> bool:
    """A pipe or device, whose reading might never end, or a file that starts unlike ours."""
    try:
        if not path.is_file():
            return path.exists()
        large = path.stat().st_size >= _LARGE_BYTES
        with path.open("rb") as file:
            head = file.read(kinds.HEAD_BYTES if large else 8192)
    except OSError:
        return False  # Reading it will say why.
    if unpack.compression_of(head) or unpack.archive_of(head) or kinds.is_netcdf(head):
        return False
    return not kinds.detect(normalise(head)) if large else is_binary(normalise(head))


@dataclass(frozen=True)
class _File:
    path: Path

    def __call__(self, untried: bool = False) -> bytes:
        try:
            unpack.check_size(self.path.name, size := self.path.stat().st_size)
            if untried and size > _HUGE_BYTES:
                with self.path.open("rb") as file:
                    unpack.check_packed(unpack.safe_name(self.path.name), file)
            return self.path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", self.path.name) from None


def _read_member(name: str, fetch: Fetch, index: int) -> bytes:
    with _open_archive(name, fetch) as archive:
        for _, read in islice(unpack.members(name, archive), index, None):
            return read()
    raise InputError("the archive has changed since it was first read", name)


def _open_archive(name: str, fetch: Fetch) -> BinaryIO:
    """On disk where possible, so that one day of a year's zip file costs only that day."""
    if isinstance(fetch, _File) and fetch.path.is_file():
        with fetch.path.open("rb") as file:
            if unpack.archive_of(file.read(512)):
                return fetch.path.open("rb")
    return BytesIO(unpack.decompress(name, fetch()).data)


class Scanner:
    """Reads files in full."""

    def __init__(self, options: ReadOptions) -> None:
        self.catalog = Catalog()
        self.unusable: dict[str, str] = {}  # The hash of a file, by the message that refused it.
        self._options = options
        self._seen: set[str] = set()
        self._members_left = self._bytes_left = 0

    def add_file(self, path: Path) -> None:
        name = unpack.safe_name(path.name)
        if _is_plainly_unrelated(path):
            self.catalog.skipped.append(name)
        else:
            self.add(name, _File(path.absolute()))

    def add(self, name: str, fetch: Fetch) -> None:
        try:
            data = fetch(untried=True) if isinstance(fetch, _File) else fetch()
            self._members_left = unpack.MAX_MEMBERS
            self._bytes_left = unpack.allowance(len(data), unpack.MAX_ARCHIVE_BYTES)
            self._add(name, data, fetch, depth=0)
        except InputError as error:
            self.catalog.rejected.append(error)

    def _add(self, name: str, data: bytes, fetch: Fetch, depth: int) -> None:
        sha256 = hashlib.sha256(data).hexdigest()
        if sha256 in self._seen:
            return
        source = open_bytes(name, data)
        if summary := self._read(source, sha256, fetch, depth):
            self._seen.add(sha256)
            entry = Entry(name, sha256, len(data), summary, fetch, self._options)
            self.catalog.entries.append(entry)
        if depth:
            self._bytes_left -= len(source.data)

    def _read(self, source: Source, sha256: str, fetch: Fetch, depth: int) -> FileSummary | None:
        if unpack.archive_of(source.data):
            self._add_members(source, fetch, depth + 1)
        elif kind := kinds.detect(source.data):
            self._seen.add(sha256)
            if len(source.data) > CACHE_BYTES:
                _cache.drop_huge()  # Two such files would not fit.
            try:
                contents = _parse(kind, source, self._options)
                summary = summarise_file(kind, contents, source)
                if not summary.roles:
                    raise source.nothing_usable("records")
            except InputError as error:
                self.unusable[str(error)] = sha256
                raise
            _cache.put((sha256, self._options), contents, len(source.data))
            return summary
        elif source.warnings:
            raise source.error("the file is cut short before its format can be told")
        else:
            self.catalog.skipped.append(source.name)
        return None

    def _add_members(self, archive: Source, fetch: Fetch, depth: int) -> None:
        if depth > unpack.MAX_NESTING:
            raise unpack.too_deep(archive.name)
        for index, (name, read) in enumerate(unpack.members(archive.name, BytesIO(archive.data))):
            # Archives inside an archive draw on its limits.
            self._members_left -= 1
            if self._members_left < 0 or self._bytes_left < 0:
                cause = "the archive's contents exceed the limits on files and size"
                raise unpack.LimitError(cause, archive.name)
            try:
                self._add(name, read(), partial(_read_member, archive.name, fetch, index), depth)
            except unpack.LimitError:
                raise
            except InputError as error:
                self.catalog.rejected.append(error)


class _Cache:
    """The files parsed last. The largest is not counted, so that one huge day fits as well."""

    def __init__(self) -> None:
        self._items: dict[object, tuple[Contents, int]] = {}
        self._lock = threading.Lock()

    def get(self, key: object) -> Contents | None:
        with self._lock:
            if key not in self._items:
                return None
            self._items[key] = self._items.pop(key)
            return self._items[key][0]

    def put(self, key: object, contents: Contents, size: int) -> None:
        with self._lock:
            self._items.pop(key, None)
            self._items[key] = contents, size
            sizes = [size for _, size in self._items.values()]
            while sum(sizes) - max(sizes) > CACHE_BYTES:
                del self._items[next(iter(self._items))], sizes[0]

    def drop_if_huge(self, key: object) -> None:
        with self._lock:
            if key in self._items and self._items[key][1] > CACHE_BYTES:
                del self._items[key]

    def drop_huge(self) -> None:
        for key in list(self._items):
            self.drop_if_huge(key)


_cache = _Cache()
