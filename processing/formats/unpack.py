"""Compression and archives, recognised by content and opened within limits.

Nothing is extracted under a name, so no name in an archive can decide where a file goes.
"""

import bz2
import io
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import copy
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, Any, BinaryIO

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

_STEP_BYTES = 1 << 14
_IN_MEMORY_BYTES = 64 * MIB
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


class _Bounded:
    """Large content waits in a nameless file until it is known to be within the limit."""

    def __init__(self, name: str, limit: int) -> None:
        self.file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (its user closes it)
        self.size = 0
        self._name, self._limit = name, limit

    def write(self, chunk: Any) -> int:
        self.size += len(chunk)
        if self.size > self._limit:
            raise too_large(self._name, self._limit)
        try:
            return self.file.write(chunk)
        except OSError as error:
            cause = f"cannot be unpacked in the temporary folder ({error.strerror})"
            raise InputError(cause, self._name) from None

    def content(self) -> bytes:
        self.file.seek(0)
        return self.file.read(self.size)


def decompress(name: str, data: bytes) -> Source:
    """Take off every layer of compression. A stream that is cut short gives its whole lines."""
    source = Source(name, data)
    with ExitStack() as stack:
        if out := _innermost(source, io.BytesIO(data), stack):
            source.data = out.content()
    return source


def check_packed(name: str, file: BinaryIO) -> None:
    """Refuse a file that unpacks past the limit, without holding even its packed bytes."""
    with ExitStack() as stack:
        if _innermost(Source(name, b""), file, stack) is None and archive_of(_start(file, 512)):
            try:
                next(members(name, file), None)
            except LimitError:
                raise
            except InputError:
                pass  # What comes before the damage can still be read.


def _innermost(source: Source, file: IO[bytes], stack: ExitStack) -> _Bounded | None:
    """The content below all layers; None if there is no layer."""
    limit, out = allowance(file.seek(0, io.SEEK_END)), None
    for _ in range(MAX_NESTING + 1):
        method = "zip" if _is_cut_zip(file) else compression_of(_start(file, 8))
        if method is None:
            return out
        out = _Bounded(source.name, limit)
        packed, file = file, stack.enter_context(out.file)
        if not _expand(method, source, packed, out):
            if not out.size:
                raise source.error(f"the {method} data are cut short before any content")
            source.warn(f"the {method} data are cut short; what comes before the cut is read")
            if not compression_of(head := _start(file, 512)) and not archive_of(head):
                out.size = _whole_lines(file, out.size)
    raise too_deep(source.name)


def _start(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    return file.read(size)


def _whole_lines(file: IO[bytes], size: int) -> int:
    """The size up to the last line end."""
    for at in reversed(range(0, size, _STEP_BYTES)):
        file.seek(at)
        if (found := max(map(file.read(_STEP_BYTES).rfind, b"\n\r"))) >= 0:
            return at + found + 1
    return 0


def _is_cut_zip(file: IO[bytes]) -> bool:
    """A zip of one deflated file that has lost its directory, without which zipfile refuses."""
    if archive_of(head := _start(file, 512)) != "zip" or head[8:10] != b"\x08\0":
        return False
    # A whole zip ends in this mark, 18 more bytes and a comment of up to 64 KiB.
    file.seek(max(size := file.seek(0, io.SEEK_END), 1 << 17) - (1 << 17))
    if b"PK\x05\x06" in file.read()[:-18]:
        return False
    for at in range(1, size, MIB):
        file.seek(at)
        if b"PK\x03\x04" in file.read(MIB + 3):
            return False
    return head.startswith(b"PK\x03\x04")


def _expand(method: str, source: Source, file: IO[bytes], out: _Bounded) -> bool:
    """Write the content to `out`, and tell whether the stream came to its proper end."""
    errors: tuple[type[Exception], ...] = (zlib.error, OSError, ValueError)
    try:
        if method == "gzip":
            return _streams(file, lambda: zlib.decompressobj(wbits=31), out)
        if method == "zip":
            file.seek(30 + sum(struct.unpack("<HH", _start(file, 30)[26:].ljust(4))))
            _stream(file, zlib.decompressobj(wbits=-15), out)
            return False
        if method == "bzip2":
            return _streams(file, bz2.BZ2Decompressor, out)
        if method == "xz":
            import lzma  # Some builds of Python lack it.

            errors = (lzma.LZMAError,)
            return _streams(file, lambda: lzma.LZMADecompressor(memlimit=256 * MIB), out)
        import ncompress

        file.seek(0)
        ncompress.decompress(file, out)
    except errors as error:
        # A checksum fails only at the end, so nothing before it can be trusted.
        raise source.error(f"the {method} data are damaged ({error})") from None
    return True  # This format has no end mark; the reader notices a cut.


def _streams(file: IO[bytes], new_decoder: Callable[[], Any], out: _Bounded) -> bool:
    """Files joined end to end hold several streams. Other bytes after a stream are padding."""
    magic = following = _start(file, 2)
    while following == magic:
        file.seek(-2, io.SEEK_CUR)
        if not _stream(file, decoder := new_decoder(), out):
            return False
        file.seek(-len(decoder.unused_data), io.SEEK_CUR)
        following = file.read(2)
    return True


def _stream(file: IO[bytes], decoder: Any, out: _Bounded) -> bool:
    """Unpack the stream that starts here. False if the file ends first."""
    # zlib expands a step at most 1000-fold; the others need a bound on each call.
    bound = (MIB,) if hasattr(decoder, "needs_input") else ()
    while not decoder.eof:
        chunk = b""
        if getattr(decoder, "needs_input", True) and not (chunk := file.read(_STEP_BYTES)):
            return False
        out.write(decoder.decompress(chunk, *bound))
    return True


def members(name: str, file: BinaryIO) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """The regular files of an archive, each as its name and a function that gives its bytes."""
    import lzma

    # zipfile raises RuntimeError for a password, and almost anything for a damaged directory.
    errors = (
        *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
        *(EOFError, OSError, RuntimeError, ValueError, OverflowError),
    )

    def guarded(member: str, size: int, opener: Callable[[], Any]) -> Callable[[], bytes]:
        def read() -> bytes:
            check_size(member, size)
            try:
                with opener() as content, (out := _Bounded(member, size)).file:
                    while chunk := content.read(MIB):
                        out.write(chunk)
                    return out.content()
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
    archive = zipfile.ZipFile(file)
    for info in archive.infolist():
        if not info.filename.endswith("/"):
            bounded = info.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
            opener = archive.open if bounded else partial(_open_bounded, archive)
            yield info.filename, info.file_size, partial(opener, info)


def _open_bounded(archive: Any, info: Any) -> IO[bytes]:
    """zipfile unpacks bzip2 and LZMA without a bound, whatever size the directory declares."""
    import lzma

    raw = copy(info)
    raw.compress_type, raw.file_size, raw.CRC = zipfile.ZIP_STORED, info.compress_size, None
    out = _Bounded(info.filename, info.file_size)
    with archive.open(raw) as packed, ExitStack() as on_error:
        on_error.enter_context(out.file)
        decoder: Any = bz2.BZ2Decompressor()
        if info.compress_type == zipfile.ZIP_LZMA:
            # A version and a length, then the five bytes with which a .lzma file starts.
            decoder = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=256 * MIB)
            decoder.decompress(packed.read(9)[4:] + b"\xff" * 8)
        try:
            _stream(packed, decoder, out)
        except LimitError:
            raise ValueError("it is larger than the archive says") from None
        out.file.seek(checksum := 0)
        while chunk := out.file.read(MIB):
            checksum = zlib.crc32(chunk, checksum)
        if checksum != info.CRC:
            raise ValueError("its checksum is wrong")
        on_error.pop_all()
    out.file.seek(0)
    return out.file


def _tar_members(file: BinaryIO) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    archive = tarfile.TarFile(fileobj=file)
    for info in archive:
        if info.isfile():
            yield info.name, info.size, partial(archive.extractfile, info)
