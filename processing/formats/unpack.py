"""Compression and archives, recognised by content and opened in memory, within limits.

Nothing is ever extracted to disk, so no name in an archive can decide where a file goes.
"""

import io
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

from processing.errors import InputError
from processing.formats.source import Source

MIB = 1 << 20
# A day of all systems at 1 Hz is about 1.2 GiB of text, and compresses less than 15-fold.
MAX_BYTES = 2048 * MIB
MAX_ARCHIVE_BYTES = 16 * MAX_BYTES
MAX_EXPANSION = 100
EXPANSION_FREE_BYTES = 32 * MIB
MAX_MEMBERS = 10_000
MAX_NESTING = 4

_STEP_BYTES = 1 << 16
_MAGIC = {b"\x1f\x8b": "gzip", b"\x1f\x9d": "compress", b"BZh": "bzip2", b"\xfd7zXZ\0": "xz"}


def compression_of(data: bytes) -> str | None:
    return next((name for magic, name in _MAGIC.items() if data.startswith(magic)), None)


def archive_of(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        # Office documents are zip files too, of nothing that we read.
        return None if data.startswith((b"[Content_Types]", b"mimetype"), 30) else "zip"
    return "tar" if data[257:262] == b"ustar" else None


def safe_name(name: str) -> str:
    """The last part of a path, without characters that could steer a terminal or a file system."""
    last = re.split(r"[/\\]", name.rstrip("/\\"))[-1]
    last = "".join(char if char.isprintable() else "_" for char in last)[-200:]
    return last if last.strip(". ") else "unnamed"


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // MIB} MiB", name)


def allowance(packed_bytes: int, most: int | None = None) -> int:
    """How much a file of this size may unpack to."""
    return min(max(EXPANSION_FREE_BYTES, MAX_EXPANSION * packed_bytes), most or MAX_BYTES)


class LimitError(InputError):
    """A limit is exceeded, and the rest of an archive is not tried."""


def too_large(name: str, limit: int) -> InputError:
    cause = f"the file unpacks to more than {limit // MIB} MiB"
    rule = f"the limits are {MAX_BYTES // MIB} MiB and {MAX_EXPANSION} times the packed size"
    return LimitError(f"{cause}; {rule}", name)


def too_deep(name: str) -> InputError:
    return InputError(f"packed more than {MAX_NESTING} levels deep, which is the limit", name)


class _Bounded(io.BytesIO):
    def __init__(self, name: str, limit: int) -> None:
        super().__init__()
        self._name, self._limit = name, limit

    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > self._limit:
            raise too_large(self._name, self._limit)
        return super().write(chunk)


def decompress(name: str, data: bytes) -> Source:
    """Take off every layer of compression. A stream that is cut short gives its whole lines."""
    source = Source(name, data)
    limit = allowance(len(data))
    for _ in range(MAX_NESTING + 1):
        method = "zip" if _is_cut_zip(source.data) else compression_of(source.data)
        if method is None:
            return source
        out = _Bounded(name, limit)
        whole = _expand(method, source, out)
        source.data = out.getvalue()
        if not whole:
            if not source.data:
                raise source.error(f"the {method} data are cut short before any content")
            source.warn(f"the {method} data are cut short; what comes before the cut is read")
            if not compression_of(source.data) and not archive_of(source.data):
                source.data = source.data[: max(map(source.data.rfind, b"\n\r")) + 1]
    raise too_deep(name)


def _is_cut_zip(data: bytes) -> bool:
    """A zip of one deflated file that has lost its directory, without which zipfile refuses."""
    if archive_of(data) != "zip" or data[8:10] != b"\x08\0":
        return False
    # A whole zip ends in this mark, 18 more bytes and a comment of up to 64 KiB.
    return b"PK\x05\x06" not in data[-(1 << 17) : -18] and data.count(b"PK\x03\x04") == 1


def _expand(method: str, source: Source, out: _Bounded) -> bool:
    """Write the content to `out`, and tell whether the stream came to its proper end."""
    errors: tuple[type[Exception], ...] = (zlib.error, OSError, ValueError)
    try:
        if method == "gzip":
            return _streams(source.data, lambda: zlib.decompressobj(wbits=31), out)
        if method == "zip":
            name_bytes, extra_bytes = struct.unpack("<HH", source.data[26:30].ljust(4))
            stream = source.data[30 + name_bytes + extra_bytes :]
            _stream(stream, 0, zlib.decompressobj(wbits=-15), out)
            return False
        if method == "bzip2":
            import bz2

            return _streams(source.data, bz2.BZ2Decompressor, out)
        if method == "xz":
            import lzma

            errors = (lzma.LZMAError,)
            return _streams(source.data, lambda: lzma.LZMADecompressor(memlimit=256 * MIB), out)
        import ncompress

        ncompress.decompress(io.BytesIO(source.data), out)
    except errors as error:
        # A checksum fails only at the end, so nothing before it can be trusted.
        raise source.error(f"the {method} data are damaged ({error})") from None
    return True  # This format has no end mark; the reader notices a cut.


def _streams(data: bytes, new_decoder: Callable[[], Any], out: _Bounded) -> bool:
    """Files joined end to end hold several streams. Other bytes after a stream are padding."""
    at: int | None = 0
    while at is not None and data.startswith(data[:2], at):
        at = _stream(data, at, new_decoder(), out)
    return at is not None


def _stream(data: bytes, at: int, decoder: Any, out: _Bounded) -> int | None:
    """Unpack the stream that starts at `at`. Where it ends, or None if the data end first."""
    # zlib expands a step at most 1000-fold; the others need a bound on each call.
    bound = (MIB,) if hasattr(decoder, "needs_input") else ()
    while not decoder.eof:
        chunk = b""
        if getattr(decoder, "needs_input", True):
            if at >= len(data):
                return None
            chunk = data[at : at + _STEP_BYTES]
            at += len(chunk)
        out.write(decoder.decompress(chunk, *bound))
    return at - len(decoder.unused_data)


def members(name: str, file: BinaryIO) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """The regular files of an archive, each as its name and a function that gives its bytes."""
    import lzma
    import tarfile
    import zipfile

    # zipfile raises RuntimeError for a password, and almost anything for a damaged directory.
    errors = (
        *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
        *(EOFError, OSError, RuntimeError, ValueError, OverflowError),
    )

    def guarded(member: str, size: int, opener: Callable[[], Any]) -> Callable[[], bytes]:
        def read() -> bytes:
            check_size(member, size)
            try:
                return opener().read(size + 1)
            except errors as error:
                raise InputError(f"cannot be unpacked from {name} ({error})", member) from None

        return read

    total = 0
    limit = allowance(file.seek(0, io.SEEK_END), MAX_ARCHIVE_BYTES)
    file.seek(0)
    listing = _zip_members if archive_of(file.read(512)) == "zip" else _tar_members
    file.seek(0)
    found: list[tuple[str, Callable[[], bytes]]] = []
    try:
        for path, size, opener in listing(file):
            total += size
            if total > limit:
                raise too_large(name, limit)
            if len(found) == MAX_MEMBERS:
                raise InputError(
                    f"the archive has more than the limit of {MAX_MEMBERS} files", name
                )
            found.append((safe_name(path), guarded(safe_name(path), size, opener)))
    except errors as error:
        yield from found
        raise InputError(f"the archive is cut short or damaged ({error})", name) from None
    yield from found


def _zip_members(file: BinaryIO) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    import zipfile

    archive = zipfile.ZipFile(file)
    for info in archive.infolist():
        if not info.filename.endswith("/"):
            yield info.filename, info.file_size, partial(archive.open, info)


def _tar_members(file: BinaryIO) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    import tarfile

    archive = tarfile.TarFile(fileobj=file)
    for info in archive:
        if info.isfile():
            yield info.name, info.size, partial(archive.extractfile, info)
