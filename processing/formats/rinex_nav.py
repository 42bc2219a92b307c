"""RINEX navigation files, versions 2, 3 and 4: broadcast orbits, clocks and group delays.

A message is a table of 19-character fields, four to a line, whose first field is the epoch.
`Messages.fields` numbers them row by row, so the fourth line holds fields 12 to 15.
"""

import re
from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.formats.bias_rows import from_rows
from processing.formats.contents import Contents
from processing.formats.fixed import (
    BLANK,
    Lines,
    checked_time_s,
    full_year,
    integers,
    numbers,
    strings,
)
from processing.formats.fortran import exponentials
from processing.formats.nav_messages import Messages, group_delays, orbit_records
from processing.formats.source import Source
from processing.gnss.broadcast import Broadcast
from processing.gnss.signals import SYSTEM_NAMES, in_system, system_of
from processing.gnss.time import to_gps_s

_SYSTEM_OF_TYPE = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J"}
_SYSTEM_OF_NAME = {b"GLONASS": "R", b"GALILEO": "E", b"QZSS": "J", b"BEIDOU": "C", b"IRNSS": "I"}
_TIME_SCALES = {"R": "UTC", "C": "BDT"}
# The fewest and the most lines of a message. GLONASS gained a line in version 3.05.
_LINES = dict.fromkeys("GECJI", (8, 8)) | {"R": (4, 5), "S": (4, 4)}
_MODERN_LINES = {b"CNAV": 9, b"CNV1": 10, b"CNV2": 10}
_LEGACY_TYPES = (b"LNAV", b"INAV", b"FNAV", b"D1  ", b"D2  ", b"FDMA", b"SBAS")
_MESSAGES_IN_CACHE = 1024
_SBAS_STEP_S = 1200.0
_NUMBER = rb"[-+]?\d?\.\d+[DdEe][-+]\d\d"
_IN_HEADER = (rb"(?m)^(.*)ION ALPHA|^GPSA(.*)", rb"(?m)^(.*)ION BETA|^GPSB(.*)")
_IN_RECORD = rb"> ION G.. LNAV.*\n(.*\n.*\n.*)"  # Version 4.


def read(source: Source) -> Contents:
    lines = Lines(source.data)
    version, system, first_row = _header(source)
    heads = _heads(source, lines, first_row, version, system)
    records, delays, sound = {}, [], np.ones(len(heads), bool)
    for letter in "CEGIJRS":
        rows: Ints = np.flatnonzero(in_system(heads.satellite, letter))
        if letter == "S":
            rows = _thinned(heads, rows)
        if not len(rows):
            continue
        messages, readable = _decoded(source, lines, heads.take(rows), _indent(version))
        table, plausible = orbit_records(letter, messages)
        usable = readable & plausible
        if letter == "S":  # A satellite that offers no ranging may send zeros for its orbit.
            sound[rows] = readable
        else:
            source.warn_rows(messages.rows[readable & ~plausible, 0], "impossible orbit; left out")
            sound[rows] = usable
        if not usable.all():
            messages, table = messages.take(usable), table.take(usable)
        delays += group_delays(letter, messages, table.healthy)
        if messages.modern.any():  # These repeat the orbit, and serve only where there is no other.
            legacy = ~messages.modern
            table = table.take(legacy | ~np.isin(table.satellite, table.satellite[legacy]))
        records[letter] = table
    if not sound.any():
        raise source.nothing_usable("navigation message")
    return Contents(
        broadcast=Broadcast(heads.satellite[sound], heads.time_s[sound], records),
        biases=from_rows(sorted(delays)) if delays else None,
    )


def _thinned(heads: Messages, rows: Ints) -> Ints:
    """SBAS repeats its slow orbits every few minutes, in half of a merged file's messages."""
    rows = rows[np.lexsort((heads.time_s[rows], heads.satellite[rows]))]
    return rows[run_starts(heads.satellite[rows], heads.time_s[rows] // _SBAS_STEP_S)]


def _header(source: Source) -> tuple[float, str, int]:
    """The version, the system of a version 2 file, and the first row after the header."""
    found = re.match(rb"\s*(\d(?:\.\d*)?) +([A-Za-z])(.*)", source.data)
    end = source.data.find(b"END OF HEADER")
    if not found or end < 0:
        raise source.error("the navigation file is cut short or damaged within its header")
    version, letter = float(found[1]), found[2].decode().upper()
    if not 2 <= version < 5 or letter not in _SYSTEM_OF_TYPE:
        raise source.error(f"navigation files of version {version}, type {letter} are not read", 1)
    system = _SYSTEM_OF_TYPE[letter]
    # The extensions of version 2 for newer systems keep type N and name the system after it.
    for name, other in _SYSTEM_OF_NAME.items():
        system = other if name in found[3].upper() else system
    return version, system, source.data.count(b"\n", 0, end) + 1


def _heads(source: Source, lines: Lines, first_row: int, version: float, system: str) -> Messages:
    """The whole messages, with their rows, satellite and epoch but no fields yet."""
    rows = np.arange(first_row, len(lines))
    left = lines.field(rows, 0, 8)
    maybe_blank = np.flatnonzero(left.view(np.uint64)[:, 0] == int.from_bytes(b" " * 8))
    filled = np.ones(len(rows), bool)
    filled[maybe_blank] = (lines.field(rows[maybe_blank], 0, 80) != BLANK).any(axis=1)
    rows, left = rows[filled], left[filled]

    begins = (left[:, 0] != BLANK) | (left[:, 1] != BLANK)
    if not begins[:1].all():
        source.warn("these lines belong to no message; left out", int(rows[0]) + 1)
    first: Ints = np.flatnonzero(begins)
    size: Ints = np.diff(first, append=len(rows))
    first, size, kind = _ephemerides(source, lines, rows, first, size, version)
    satellite, time_s = _labels(lines.field(rows[first], 0, 23), version, system)
    dated = np.isfinite(time_s)
    source.warn_rows(rows[first[~dated]], "unreadable satellite or date; the message is left out")

    whole = _has_its_lines(satellite, kind, size)
    last = first + size == len(rows)
    # Nothing is lost if the cut falls into a line that is not used, but later messages may be.
    if _ends_inside_a_field(lines, version) and not (last & ~whole).any():
        source.warn("the file is cut short inside this line", len(lines))
    cause = "the file is cut short; its last message is left out"
    source.warn_rows(rows[first[dated & ~whole & last]], cause)
    cause = "the message has too few or too many lines; left out"
    source.warn_rows(rows[first[dated & ~whole & ~last]], cause)
    # The last line of a Keplerian message holds nothing that is used.
    count = np.arange(9 if version >= 4 else 7)
    own_rows = rows.take(first[:, None] + count, mode="clip")
    own_rows[count >= size[:, None]] = len(lines)
    modern = np.isin(kind, list(_MODERN_LINES))
    heads = Messages(satellite, time_s, modern, own_rows, np.empty((len(first), 0)))
    return heads.take(dated & whole)


def _indent(version: float) -> int:
    return 3 if version < 3 else 4


def _ends_inside_a_field(lines: Lines, version: float) -> bool:
    length = len(lines.text(len(lines) - 1).rstrip())
    return not lines.data.endswith(b"\n") and length > 0 and (length - _indent(version)) % 19 != 0


def _ephemerides(
    source: Source, lines: Lines, rows: Ints, first: Ints, size: Ints, version: float
) -> tuple[Ints, Ints, np.ndarray]:
    """First line, length and type of each orbit message. Version 4 has others, and titles."""
    if version < 4:
        return first, size, np.full(len(first), b"    ")
    titles = lines.field(rows[first], 0, 14)
    is_title = titles[:, 0] == ord(">")
    announced = (strings(titles[:, :6]) == b"> EPH ") & (size == 1)
    other = np.isin(strings(titles[:, :6]), [b"> STO ", b"> EOP ", b"> ION "])
    titled = np.append(False, announced[:-1]) & ~is_title
    titled[1:] &= strings(titles[1:, :3]) == strings(titles[:-1, 6:9])
    stray = ~other & ~titled & ~np.append(titled[1:], False)
    source.warn_rows(rows[first[stray]], "a message and its title do not match; left out")
    kind = strings(np.roll(titles, 1, axis=0)[:, 10:])
    used = titled & np.isin(kind, [*_LEGACY_TYPES, *_MODERN_LINES])
    return first[used], size[used], kind[used]


def _labels(chars: np.ndarray, version: float, system: str) -> tuple[Ints, Floats]:
    """Satellite and GPS time of the clock's epoch; NaN where either is unreadable."""
    if version >= 3:
        letter, number = chars[:, 0].astype(np.int16), integers(chars[:, 1:3])
        fields: list = [integers(chars[:, 3:8]), *integers(chars[:, 8:23].reshape(-1, 5, 3)).T]
    else:
        letter, number = np.full(len(chars), ord(system), np.int16), integers(chars[:, :2])
        year, *others = integers(chars[:, 2:17].reshape(-1, 5, 3)).T
        fields = [full_year(year), *others, numbers(chars[:, 17:22])[0]]
    time_s = checked_time_s(*fields)
    time_s[(number < 1) | ~np.isin(letter, [ord(name) for name in SYSTEM_NAMES])] = np.nan
    for name, scale in _TIME_SCALES.items():
        time_s[letter == ord(name)] = to_gps_s(time_s[letter == ord(name)], scale)
    return (letter * 100 + number).astype(np.int16), time_s


def _has_its_lines(satellite: Ints, kind: np.ndarray, size: Ints) -> Mask:
    whole = np.zeros(len(size), bool)
    for system, (fewest, most) in _LINES.items():
        whole |= in_system(satellite, system) & (size >= fewest) & (size <= most)
    for name, count in _MODERN_LINES.items():
        whole = np.where(kind == name, size == count, whole)
    return whole


def _decoded(source: Source, lines: Lines, heads: Messages, indent: int) -> tuple[Messages, Mask]:
    """One system's messages with their fields, and which are undamaged."""
    modern = heads.modern
    count = 4 if system_of(heads.satellite[0]) in "RS" else 9 if modern.any() else 7
    rows = heads.rows[:, :count].copy()
    rows[~modern, 7:] = len(lines)
    fields = np.empty((len(rows), count * 4), order="F")  # They are used column by column.
    damaged = np.empty(fields.shape, bool)
    for start in range(0, len(rows), _MESSAGES_IN_CACHE):
        part = slice(start, start + _MESSAGES_IN_CACHE)
        chars = lines.field(rows[part].ravel(), indent, 76).reshape(-1, count * 4, 19)
        chars[:, 0] = chars[:, 1]  # The epoch is not a number.
        values, faults = exponentials(chars.reshape(-1, 19))
        fields[part], damaged[part] = values.reshape(-1, count * 4), faults.reshape(-1, count * 4)
    message, field = np.divmod(np.flatnonzero(damaged), count * 4)
    faulty = sorted(set(rows[message, field // 4].tolist()))
    source.warn_rows(faulty, "damaged number; the message is left out")
    return replace(heads, fields=fields), np.bincount(message, minlength=len(rows)) == 0


def klobuchar_coefficients(source: Source) -> Floats | None:
    """The rows alpha and beta of GPS's ionosphere, as first given; None if the file has none."""
    header = source.data[: source.data.find(b"END OF HEADER")]
    alpha, beta = (re.search(pattern, header) for pattern in _IN_HEADER)
    if alpha and beta:
        text = alpha[0] + b" " + beta[0]
    elif record := re.search(_IN_RECORD, source.data):
        text = record[1]
    else:
        return None
    numbers = [float(word.upper().replace(b"D", b"E")) for word in re.findall(_NUMBER, text)[:8]]
    return np.reshape(numbers, (2, 4)) if len(numbers) == 8 and any(numbers[:4]) else None
