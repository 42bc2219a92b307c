"""Decide from its content whether a download is whole, and take what is of use out of it."""

import gzip
import hashlib
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from processing.errors import InputError
from processing.formats import unpack
from processing.formats.catalog import Catalog, Entry, scan_bytes
from tecweb.archives.fetching.backends import ArchiveError, PassingError
from tecweb.archives.fetching.offers import matching
from tecweb.web.text import safe_file_name

_HEAD_BYTES = 512
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*[<{]")


@dataclass(frozen=True)
class Download:
    entries: list[Entry]
    left_out: list[str]  # Why members of an archive are of no use.


def usable_files(name: str, path: Path, keep: Sequence[str] = ()) -> Download:
    """The files that the readers know. Of an archive, only the members that `keep` matches."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if _WEB_PAGE.match(head):
        raise ArchiveError("the server sent a web page in place of the file")
    try:
        if keep:
            found = _kept_members(name, path, keep)
        else:
            sealed = unpack.compression_of(head) not in (None, "compress")
            found = _read(name, path.read_bytes(), sealed or unpack.archive_of(head) == "zip")
        if found.rejected and not found.entries:
            raise found.rejected[0]
    except InputError as error:
        if isinstance(error, unpack.LimitError) or not re.search("cut short|damaged", error.cause):
            raise ArchiveError(error.cause) from None
        raise PassingError(error.cause) from None
    if not found.entries:
        raise ArchiveError("it holds nothing in a known format")
    entries = [entry if entry.name == name else _packed(entry) for entry in found.entries]
    return Download(entries, [str(error) for error in found.rejected])


def _read(name: str, data: bytes, sealed: bool) -> Catalog:
    """`sealed` data have a checksum: if that holds, any flaw in them is their author's."""
    found = scan_bytes(name, data)
    cut = "(data are|archive is) cut short" if sealed else "cut short"
    for error in found.rejected:
        if re.search(f"{cut}|unpacked", error.cause):
            raise error
    if any(re.search(cut, text) for entry in found.entries for text in entry.summary.warnings):
        raise InputError("the file is cut short")
    return found


def _kept_members(name: str, path: Path, keep: Sequence[str]) -> Catalog:
    """A member that came whole and is of no use does not spoil the others."""
    kept = Catalog()
    for member, data in _members(name, path, keep):
        found = scan_bytes(member, data)
        kept.entries.extend(found.entries)
        kept.rejected.extend(found.rejected)
        if found.skipped:
            cause = "no records in a known format" if data.strip() else "the file is empty"
            kept.rejected.append(InputError(cause, member))
    return kept


def _members(name: str, path: Path, keep: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """A mission's daily archive is mostly other instruments' data, and too large for memory."""
    with _without_gzip(name, path) as archive:
        for member, read in unpack.members(name, archive):
            if any(matching(pattern, [member]) for pattern in keep):
                yield member, read()


def _without_gzip(name: str, path: Path) -> BinaryIO:
    with path.open("rb") as file:
        if unpack.compression_of(file.read(_HEAD_BYTES)) != "gzip":
            return path.open("rb")
    limit = unpack.allowance(path.stat().st_size, unpack.MAX_ARCHIVE_BYTES)
    plain = path.with_name("unpacked")
    try:
        with gzip.open(path) as packed, plain.open("wb") as out:
            while chunk := packed.read(unpack.MIB):
                if out.tell() > limit:
                    raise unpack.too_large(name, limit)
                out.write(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the archive is cut short or damaged ({error})") from None
    return plain.open("rb")


def compressed(data: bytes) -> bytes:
    """The same bytes each time, so that a file fetched twice is known again."""
    return gzip.compress(data, compresslevel=3, mtime=0)


def _packed(member: Entry) -> Entry:
    """A member as a file of its own. It is compressed again."""
    name, data = safe_file_name(member.name), member.fetch()
    if not unpack.compression_of(data):
        name, data = f"{name}.gz", compressed(data)
    sha256 = hashlib.sha256(data).hexdigest()
    return replace(member, name=name, sha256=sha256, size=len(data), fetch=partial(bytes, data))
