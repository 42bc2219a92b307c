"""Clock RINEX 2.00 to 3.04: the satellite records (AS). Station clocks are passed over.

Version 3.04 widens the name from four to nine characters, which moves every later column and the
header labels by five. Records in either layout are decoded as one array. A file that keeps to
neither is read line by line.
"""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from processing import __version__
from processing.columns import Floats, Ints, Mask, first_of_each, run_starts
from processing.formats.contents import Contents
from processing.formats.fixed import BLANK, Lines, strings
from processing.formats.source import CUT_SHORT, Source
from processing.gnss.samples import ClockSamples
from processing.gnss.signals import SYSTEM_NAMES, satellite_name, system_of
from processing.gnss.time import from_datetime, time_scale_named, to_datetime, to_gps_s

# The format has no flag for predicted values, so our files say it in a comment.
PREDICTED_MARK = "ALL VALUES ARE PREDICTED"

_EPOCH = rb"(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?(?:\.\d*)?) +([1-6])"
_NUMBER = rb"[-+]?\d?\.\d+[EeDd][-+]\d\d"
_RECORD = re.compile(rb"AS +([A-Z ]?[ \d]\d) +%b *(%b)(?![\d.])" % (_EPOCH, _NUMBER))
_CONTINUATION = re.compile(rb"\s*(%b\s*)*" % _NUMBER)
_RECORD_TYPES = (b"AR", b"AS", b"CR", b"DR", b"MS")
_SHAPE_OF = np.frombuffer(bytes.maketrans(b"123456789eDd", b"000000000EEE"), np.uint8)


def read(source: Source) -> Contents:
    end = re.search(rb"END OF HEADER[^\n]*\n?", source.data)
    if not end:
        raise source.error("the header has no END OF HEADER; the file is cut short")
    header = source.data[: end.end()].decode("latin-1")
    scale = _time_scale(source, header)
    satellite, time_s, offset_s = _records(source, end.end(), header.count("\n") + 1)
    clocks = ClockSamples(
        satellite.astype(np.int16),
        to_gps_s(time_s, scale),
        offset_s * 1e9,
        np.full(len(time_s), PREDICTED_MARK in header),
    )
    grade = re.search(r"\b(ultra-rapid|rapid|final)\b", header, re.IGNORECASE)
    return Contents(
        clocks=clocks.take(first_of_each(clocks.satellite, clocks.time_s)),
        agency=_header_field(header, "ANALYSIS CENTER")[:4].strip(),
        grade=grade[1].lower() if grade else "",
    )


def _header_field(header: str, label: str) -> str:
    found = re.search(rf"^(.{{55,70}}){label} *$", header, re.MULTILINE)
    return found[1].strip() if found else ""


def _time_scale(source: Source, header: str) -> str:
    """The header's system letter is often wrong, so only TIME SYSTEM ID counts."""
    name = _header_field(header, "TIME SYSTEM ID").upper()
    if scale := time_scale_named(name or "GPS"):
        return scale
    line = header.count("\n", 0, header.index("TIME SYSTEM ID")) + 1
    raise source.error(f"unknown time system {name!r}", line)


def _records(source: Source, body_start: int, first_line: int) -> tuple[Ints, Floats, Floats]:
    """Satellite, time and offset of each sound satellite record, in the order of the file."""
    lines = Lines(source.data[body_start:].rstrip())
    record_type = strings(lines.field(slice(None), 0, 3))
    rows = np.flatnonzero(record_type == b"AS ")
    satellite, time_s, offset_s = _decode_aligned(lines, rows)

    damaged = []
    misfits = np.flatnonzero(np.isnan(time_s + offset_s) | (satellite == 0))
    # Among records that keep to the columns, one that does not has lost or gained a character.
    free_format = len(misfits) > len(rows) / 10
    for index in misfits:
        record = _decode_line(lines.between(rows[index], rows[index] + 1)) if free_format else None
        satellite[index], time_s[index], offset_s[index] = record or (0, np.nan, np.nan)
        if not record:
            damaged.append(rows[index])
    for row in np.flatnonzero(~np.isin(record_type, [name + b" " for name in _RECORD_TYPES])):
        if not _CONTINUATION.fullmatch(lines.between(row, row + 1)):
            damaged.append(row)

    # Some programs write SP3's "absent" value, 999999.999999 µs, here too.
    keep = (satellite > 0) & (np.abs(offset_s) < 0.999)
    last_row = len(lines) - 1
    last_line = lines.between(last_row, len(lines))
    if _is_cut(last_line, source.data.endswith(b"\n")) or _ends_early(satellite, time_s):
        source.warn(CUT_SHORT, first_line + last_row)
        damaged = [row for row in damaged if row != last_row]
        keep &= ~_unfinished_epoch(satellite, time_s)
    source.warn_rows(np.array(damaged, int) + first_line - 1, "damaged clock record, left out")
    if not keep.any():
        raise source.nothing_usable("satellite clocks")
    return satellite[keep], time_s[keep], offset_s[keep]


def _decode_aligned(lines: Lines, rows: Ints) -> tuple[Ints, Floats, Floats]:
    """Decode records that keep to the columns. Others get satellite 0 or NaN."""
    if not len(rows):
        return np.zeros(0, int), np.zeros(0), np.zeros(0)
    shift = 5 if np.mean(lines.field(rows, 8, 1) == BLANK) > 0.5 else 0
    names, index = np.unique(lines.field(rows, 3, 4).view("u4")[:, 0], return_inverse=True)
    satellite = np.array([_satellite(name.tobytes()) for name in names])[index]

    stamps = strings(lines.field(rows, 7, 30 + shift))
    changes = run_starts(stamps)
    found = (re.fullmatch(rb" +" + _EPOCH, stamp) for stamp in stamps[changes].tolist())
    epochs_s = np.array([_epoch_s(match.groups()) if match else np.nan for match in found])

    fields = lines.field(rows, 37 + shift, 23)
    sound = _well_formed(fields)
    numbers = fields[sound, :-1]
    numbers[:, -4] = ord("E")
    offset_s = np.full(len(rows), np.nan)
    offset_s[sound] = numbers.view("S22")[:, 0].astype(float)
    return satellite, epochs_s[np.cumsum(changes) - 1], offset_s


def _well_formed(fields: np.ndarray) -> Mask:
    """Whether each field is a right-aligned number. With digits as 0, few shapes remain."""
    shapes = _SHAPE_OF[fields]
    signs = shapes[:, [3, -4]]
    shapes[:, 3] = np.where(signs[:, 0] == ord("-"), ord(" "), signs[:, 0])
    shapes[:, -4] = np.where(signs[:, 1] == ord("+"), ord("-"), signs[:, 1])
    names = shapes.view("S23")[:, 0]
    return np.isin(names, [b"    %c.000000000000E-00 " % first for first in b"0 -"])


def _satellite(name: bytes) -> int:
    """The code of `G01`, `G 1` or ` 1`; 0 for anything else."""
    found = re.fullmatch(rb" *([A-Z]?) ?(\d\d?) *", name)
    system = (found[1].decode() or "G") if found else ""
    if not found or system not in SYSTEM_NAMES or not int(found[2]):
        return 0
    return ord(system) * 100 + int(found[2])


def _epoch_s(fields: Sequence[bytes]) -> float:
    year, month, day, hour, minute = map(int, fields[:5])
    seconds = hour * 3600 + minute * 60 + float(fields[5])
    if not 1980 <= year < 2200 or minute > 59 or float(fields[5]) >= 61 or seconds > 86_400:
        return np.nan
    try:
        return from_datetime(datetime(year, month, day)) + seconds
    except ValueError:
        return np.nan


def _decode_line(line: bytes) -> tuple[int, float, float] | None:
    found = _RECORD.match(line)
    if not found:
        return None
    satellite, time_s = _satellite(found[1]), _epoch_s(found.groups()[1:])
    if not satellite or np.isnan(time_s):
        return None
    return satellite, time_s, float(found[9].upper().replace(b"D", b"E"))


def _is_cut(last_line: bytes, terminated: bool) -> bool:
    """Whether the last line stops in the middle of a record."""
    if terminated or not last_line:
        return False
    if last_line[:2] not in _RECORD_TYPES:
        return not _CONTINUATION.fullmatch(last_line)
    found = re.search(rb"%b((?: *%b)+)$" % (_EPOCH, _NUMBER), last_line)
    return not found or len(re.findall(_NUMBER, found[8])) < min(int(found[7]), 2)


def _last_two_epochs(satellite: Ints, time_s: Floats) -> tuple[Mask, Mask]:
    sound_s = time_s[satellite > 0]
    last = time_s == (sound_s[-1] if len(sound_s) else np.nan)
    earlier_s = time_s[(satellite > 0) & ~last]
    return time_s == (earlier_s[-1] if len(earlier_s) else np.nan), last


def _ends_early(satellite: Ints, time_s: Floats) -> bool:
    """Whether the last epoch lists the satellites of the one before and stops well short."""
    before, last = (satellite[rows] for rows in _last_two_epochs(satellite, time_s))
    return 0 < len(last) < len(before) - 1 and bool(np.all(before[: len(last)] == last))


def _unfinished_epoch(satellite: Ints, time_s: Floats) -> Mask:
    before, last = _last_two_epochs(satellite, time_s)
    return last & (last.sum() < before.sum())


def write(
    clocks: ClockSamples,
    sigma_ns: Floats | None = None,
    agency: str = "TEC",
    comments: Sequence[str] = (),
) -> bytes:
    """Clock RINEX 3.00, the newest layout that RTKLIB and its descendants all read."""
    codes = np.unique(clocks.satellite)
    names = {int(code): satellite_name(code) for code in codes}
    systems = {system_of(code) for code in codes}
    letter = systems.pop() if len(systems) == 1 else "M"
    listed = list(names.values())
    marks = [PREDICTED_MARK] if len(clocks) and clocks.predicted.all() else []
    header = [
        (f"{'3.00':>9}{'':11}{'CLOCK DATA':20}{letter}", "RINEX VERSION / TYPE"),
        (f"tecweb {__version__}", "PGM / RUN BY / DATE"),
        *((comment, "COMMENT") for comment in (*marks, *comments)),
        ("   GPS", "TIME SYSTEM ID"),
        (f"{1:6}    AS", "# / TYPES OF DATA"),
        (f"{agency:3.3}  tecweb", "ANALYSIS CENTER"),
        (f"{len(listed):6}", "# OF SOLN SATS"),
        *((" ".join(listed[n : n + 15]), "PRN LIST") for n in range(0, len(listed), 15)),
        ("", "END OF HEADER"),
    ]
    lines = [f"{content:60.60}{label}" for content, label in header]

    order = np.lexsort((clocks.satellite, clocks.time_s))
    stamps = {time_s: _stamp(time_s) for time_s in np.unique(clocks.time_s).tolist()}
    values = [f"{value:19.12E}" for value in (clocks.offset_ns[order] * 1e-9).tolist()]
    if sigma_ns is not None:
        sigmas_s = (sigma_ns[order] * 1e-9).tolist()
        values = [f"{value} {sigma:19.12E}" for value, sigma in zip(values, sigmas_s, strict=True)]
    count = 1 if sigma_ns is None else 2
    rows = zip(clocks.satellite[order].tolist(), clocks.time_s[order].tolist(), values, strict=True)
    lines += [f"AS {names[code]}  {stamps[at]}{count:3}   {value}" for code, at, value in rows]
    return ("\n".join(lines) + "\n").encode("ascii", "replace")


def _stamp(time_s: float) -> str:
    moment = to_datetime(time_s)
    return f"{moment:%Y %m %d %H %M}{moment.second + moment.microsecond * 1e-6:10.6f}"
