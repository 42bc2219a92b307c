"""A file fetched for a receiver is that receiver's, unless it says otherwise."""

import re

from processing.formats.catalog import Entry, scan_bytes, text
from processing.formats.text import to_ascii
from processing.gnss.missions import mission_of
from tecweb.archives.fetching.downloads import compressed
from tecweb.archives.fetching.offers import STATION

_MARKER = re.compile(rb"(?m)^(.{60})MARKER NAME.*\n")


def attributed(entry: Entry, receiver: str) -> Entry:
    """The entry, with the receiver's name in its header if its own marker tells nothing.

    Only the file goes on to a run, so the name has to stand in it.
    """
    if not receiver or entry.summary.kind != "rinex_obs" or not _is_unclaimed(entry, receiver):
        return entry
    header, end, records = text(entry).data.partition(b"END OF HEADER")
    header = to_ascii(header)
    lines = [(receiver, "MARKER NAME"), ("MARKER NAME set by tecweb fetch. It was:", "COMMENT")]
    old = _MARKER.search(header)
    lines.append((old[1].decode().strip() if old else "", "COMMENT"))
    new = "".join(f"{content or '(none)':60}{label}\n" for content, label in lines).encode()
    last_line = header.rfind(b"\n") + 1
    start, stop = old.span() if old else (last_line, last_line)
    name = re.sub(r"\.(gz|Z|bz2|xz)$", "", entry.name) + ".gz"
    data = compressed(header[:start] + new + header[stop:] + end + records)
    return next(iter(scan_bytes(name, data).entries), entry)


def _is_unclaimed(entry: Entry, receiver: str) -> bool:
    """Whether the file names neither this receiver nor another, and is of the right sort."""
    said = entry.summary.receiver
    if said == receiver or mission_of(said)[0]:
        return False
    if not mission_of(receiver)[0]:
        return not entry.summary.spaceborne and not STATION.fullmatch(said)
    return entry.summary.spaceborne or entry.summary.position_m is None
