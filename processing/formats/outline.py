"""Whose a file is and roughly when, from its header and its first and last epochs.

An outline only decides when a file is read. No number of a result comes from it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from processing.errors import InputError
from processing.formats import kinds, unpack
from processing.formats.contents import SIMULATED_MARK, FileSummary, Role
from processing.formats.file_summary import summarise_file
from processing.formats.fixed import Lines, full_year
from processing.formats.options import ReadOptions
from processing.formats.receivers import plain_name
from processing.formats.rinex_obs.carrier import describe_receiver
from processing.formats.rinex_obs.header import Header, apply_lines, header_end
from processing.formats.source import Source
from processing.formats.text import has_binary_records, normalise, to_ascii
from processing.gnss.hardware import known
from processing.gnss.time import DAY_S, day_start_s

_PIECES_BYTES = 1 << 13, 1 << 17  # Most headers and epochs fit the first.
_BZIP2_BLOCK_BYTES = 900_000  # It gives nothing of a block before all of it.
_EPOCHS_TAKEN = 3  # At each end, in case one is damaged.
_LONGEST_S = 400 * DAY_S

_YEAR, _FIELDS = rb"(\d{4})", rb" +(\d\d?)" * 4
_OLD_FIELDS = rb"([ \d]\d)" + rb" ([ \d]\d)" * 4
# By kind: its widest roles, and the year, month, day, hour and minute of an epoch.
_KINDS = {
    "rinex_obs": (
        (Role.OBSERVATIONS,),
        rb"\n(?:> " + _YEAR + _FIELDS + rb"|[ &]" + _OLD_FIELDS + rb") [ \d]\d\.\d{7}  [01]",
    ),
    "sp3": ((Role.GNSS_ORBITS,), rb"\n\* +" + _YEAR + _FIELDS),
    "rinex_clock": ((Role.CLOCKS,), rb"\nA[SR] \S+ +" + _YEAR + _FIELDS),
    "rinex_nav": (
        (Role.BROADCAST, Role.BIASES),
        rb"\n(?:[A-Z][ \d]\d " + _YEAR + _FIELDS + rb"|[ \d]\d " + _OLD_FIELDS + rb" [ \d]\d\.)",
    ),
    "ionex": ((Role.MAPS, Role.BIASES), rb"\n +" + _YEAR + _FIELDS + rb" .*EPOCH OF [FL]"),
    "bias_sinex": ((Role.BIASES,), rb" (\d{4}|\d\d):(\d{3}):\d{5} (\d{4}|\d\d):(\d{3}):\d{5} "),
}
# Level-1B and CHORB, whose times are counts in several layouts. Their readers get a first piece.
_OF_MISSIONS = rb"\s*(?:PRODUCER AGENCY|header:|DSIDP)"


@dataclass(frozen=True)
class Outline:
    summary: FileSummary
    size: int
    series: tuple[object, ...]  # Shared by the files that one writer makes day after day.
    open_ended: bool  # Its last epoch cannot be seen without unpacking it all.


def outline(path: Path) -> Outline | None:
    """None for a file that has to be read to tell anything, as an archive or a damaged one."""
    try:
        if path.is_file():
            for piece_bytes in _PIECES_BYTES:
                head, tail, size = _ends(path, piece_bytes)
                known = (name for name in _KINDS if re.match(kinds.KINDS[name].pattern, head))
                if (kind := next(known, None)) is None:
                    return _by_reading(path) if re.match(_OF_MISSIONS, head) else None
                if found := _outline(kind, path.name, to_ascii(head), tail, size):
                    return found
    except (OSError, InputError, ValueError):
        pass  # Reading it will say why.
    return None


def _ends(path: Path, piece_bytes: int) -> tuple[bytes, bytes | None, int]:
    """The first and the last text, if that can be reached, and the size as stored."""
    with path.open("rb", buffering=0) as file:
        head = file.read(piece_bytes)
        packing = unpack.compression_of(head) or unpack.archive_of(head)
        if not packing and b"\0" in head[:16]:
            return b"", None, 0
        if packing == "bzip2":
            head += file.read(_BZIP2_BLOCK_BYTES)
        file.seek(max((size := file.seek(0, 2)) - piece_bytes, 0))
        tail = file.read()
    if not packing:
        return normalise(head), normalise(tail), size
    if packing == "zip":
        # The end of its directory counts the members, and without that one is a plain stream.
        if tail[-22:-18] != b"PK\x05\x06" or tail[-12:-10] != b"\x01\0":
            return b"", None, size
        head = head[: size - 22]
    return normalise(unpack.decompress(path.name, head).data), None, size


def _outline(kind: str, name: str, head: bytes, tail: bytes | None, size: int) -> Outline | None:
    roles, pattern = _KINDS[kind]
    if kind == "rinex_nav" or re.match(kinds.COMPACT_RINEX, head):
        tail = None  # The one is not in the order of time, and the other holds differences.
    first = re.findall(pattern, head)
    last = re.findall(pattern, tail) if tail and kind != "ionex" else None
    if not first or last == []:
        return None
    if kind == "bias_sinex":
        times_s = [*_bias_times_s({*first, *(last or ())})]
    else:
        times_s = [*map(_time_s, first[:_EPOCHS_TAKEN] + (last or first)[-_EPOCHS_TAKEN:])]
    if max(times_s) - min(times_s) > _LONGEST_S:
        return None
    simulated = SIMULATED_MARK.encode() in head[: kinds.HEAD_BYTES]
    summary = FileSummary(kind, roles, min(times_s), max(times_s), 0, (), simulated=simulated)
    series: tuple[object, ...] = kind, _undated(name), simulated, tail is None
    if kind == "rinex_obs":
        summary, claims = _with_receiver(summary, Source(name, head))
        series += claims
    return Outline(summary, size, series, open_ended=tail is None)


def _by_reading(path: Path) -> Outline | None:
    head, _, size = _ends(path, kinds.HEAD_BYTES)
    head = head[: kinds.HEAD_BYTES]
    if (kind := kinds.detect(head)) is None or kind.module not in ("grace_l1b", "chorb"):
        return None
    if not has_binary_records(head):
        head = to_ascii(head[: head.rfind(b"\n") + 1]).lstrip(b"\n")
    source = Source(path.name, head)
    summary = summarise_file(kind, kind.read(source, ReadOptions()), source)
    if summary.start_s is None:
        return None
    series = kind.name, _undated(path.name), summary.simulated, summary.receiver, summary.hardware
    return Outline(replace(summary, warnings=(), probes=()), size, series, open_ended=True)


def _undated(name: str) -> str:
    return re.sub(r"\d", "0", name)


def _time_s(fields: tuple[bytes, ...]) -> float:
    year, month, day, hour, minute = (int(field) for field in fields if field)
    return (
        day_start_s(date(int(full_year(np.array(year))), month, day))
        + 3600.0 * hour
        + 60.0 * minute
    )


def _bias_times_s(spans: Iterable[tuple[bytes, ...]]) -> Iterable[float]:
    for span in spans:
        for year, day in (map(int, span[:2]), map(int, span[2:])):
            if not day:
                raise ValueError("a bias without an end")
            yield day_start_s(date(int(full_year(np.array(year))), 1, 1)) + (day - 1) * DAY_S


def _with_receiver(summary: FileSummary, source: Source) -> tuple[FileSummary, tuple[object, ...]]:
    """The receiver as its header has it, and all in the header that bears on its name."""
    lines, header = Lines(source.data), Header()
    apply_lines(header, source, lines, range(header_end(source, lines)))
    info = describe_receiver(header, {})
    devices = header.receiver, header.antenna
    summary = replace(
        summary,
        receiver=info.name,
        spaceborne=info.spaceborne,
        marker=plain_name(info.marker),
        position_m=info.position_m,
        hardware=tuple(known(text) for device in devices for text in (device.model, device.number)),
    )
    placed = bool(header.position_m)
    return summary, (info.name, info.spaceborne, info.marker, placed, summary.hardware)
