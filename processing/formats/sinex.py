"""SINEX 2: the positions and velocities of stations. Other parameters are passed over."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from processing import __version__
from processing.columns import Floats
from processing.formats.contents import Contents
from processing.formats.source import Source
from processing.gnss.geometry import geodetic
from processing.gnss.samples import Coordinates
from processing.gnss.time import DAY_S, calendar_s, day_of

_POSITION, _VELOCITY = ("STAX", "STAY", "STAZ"), ("VELX", "VELY", "VELZ")
_UNITS = dict.fromkeys(_POSITION, "m") | dict.fromkeys(_VELOCITY, "m/y")
_AGENCY = "TEC"
_Key = tuple[str, ...]  # Site code, point code and number of the solution.


def read(source: Source) -> Contents:
    spans_s = {
        tuple(words[:3]): (_time_s(source, line, words[4]), _time_s(source, line, words[5]))
        for line, text in _block(source, "SOLUTION/EPOCHS")
        if len(words := text.upper().split()) >= 6
    }
    names = {text[1:5].upper(): text[21:43].strip() for _, text in _block(source, "SITE/ID")}
    values: dict[_Key, dict[str, float]] = defaultdict(dict)
    places: dict[_Key, tuple[int, float | None]] = {}
    for line, text in _block(source, "SOLUTION/ESTIMATE"):
        words = text.upper().split()
        if len(words) < 2 or words[1] not in _UNITS:
            continue
        if len(words) != 10 or words[6].lower() != _UNITS[words[1]]:
            cause = f"{words[1]} needs ten fields, and the unit {_UNITS[words[1]]}"
            raise source.error(cause, line)
        key = tuple(words[2:5])
        values[key][words[1]] = _number(source, line, words[8])
        places.setdefault(key, (line, _time_s(source, line, words[5])))

    found = []
    for key, own in values.items():
        line, epoch_s = places[key]
        position_m = np.array([own.get(name, np.nan) for name in _POSITION])
        if epoch_s is None or not 6.3e6 < np.linalg.norm(position_m) < 6.4e6:
            source.warn(f"{key[0]} has no whole, dated position on the ground; left out", line)
            continue
        moves = all(name in own for name in _VELOCITY)
        velocity = np.array([own[name] for name in _VELOCITY]) if moves else None
        first_s, last_s = spans_s.get(key, (None, None))
        span_s = first_s or -np.inf, last_s or np.inf
        name = names.get(key[0], "")
        found.append(Coordinates(key[0], epoch_s, position_m, velocity, *span_s, name))
    if not found:
        raise source.nothing_usable("station position")
    return Contents(coordinates=tuple(found))


def _block(source: Source, name: str) -> Iterator[tuple[int, str]]:
    """The data lines of a block, with their numbers."""
    data = source.data
    if (start := data.find(f"\n+{name}".encode())) < 0:
        return
    first_line = data.count(b"\n", 0, start) + 2
    if (end := data.find(f"\n-{name}".encode(), start)) < 0:
        raise source.error(f"the block {name} has no end; the file is cut short", first_line)
    for line, text in enumerate(data[start + 1 : end].decode().split("\n"), first_line):
        if text.strip() and text[0] not in "+*":
            yield line, text


def _number(source: Source, line: int, word: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d\d?)?", word):
        raise source.error(f"{word!r} is not a number", line)
    return float(word.replace("D", "E"))


def _time_s(source: Source, line: int, word: str) -> float | None:
    """None for the zeros that leave a span open."""
    found = re.fullmatch(r"(\d\d|(?:19|20|00)\d\d):([0-3]\d\d):(\d{5})", word)
    if not found:
        raise source.error(f"{word!r} is not a time such as 20:316:43200", line)
    year, day, second = map(int, found.groups())
    if not year and not day:
        return None
    year += 0 if year > 99 else 1900 if year > 50 else 2000
    return float(calendar_s(year, 1, day, second=second))


def write(
    stations: Sequence[Coordinates], covariance_m2: Floats, comments: Sequence[str] = ()
) -> bytes:
    """The positions with their covariance. The first station is the one that was held fixed."""
    first_s, last_s = min(s.first_s for s in stations), max(s.last_s for s in stations)
    span = f"{_stamp(first_s)} {_stamp(last_s)}"
    estimates = [
        f"{3 * n + axis + 1:6d} {name:6} {station.code:4}  A    1 {_stamp(station.epoch_s)} m    "
        f"{2 if n else 0} {station.position_m[axis]:21.14E} "
        f"{math.sqrt(covariance_m2[3 * n + axis, 3 * n + axis]):11.5E}"
        for n, station in enumerate(stations)
        for axis, name in enumerate(_POSITION)
    ]
    blocks = {
        "FILE/REFERENCE": [
            f" {'DESCRIPTION':18} Static carrier-phase baselines",
            f" {'SOFTWARE':18} tecweb {__version__}",
        ],
        "FILE/COMMENT": [f" {comment:.79}" for comment in comments],
        "SITE/ID": [_site(station) for station in stations],
        "SOLUTION/EPOCHS": [
            f" {s.code:4}  A    1 P {_stamp(s.first_s)} {_stamp(s.last_s)} {_stamp(s.epoch_s)}"
            for s in stations
        ],
        "SOLUTION/ESTIMATE": estimates,
        "SOLUTION/MATRIX_ESTIMATE L COVA": [
            f"{row + 1:6d}{first + 1:6d}"
            + "".join(f" {x:21.14E}" for x in covariance_m2[row, first : min(first + 3, row + 1)])
            for row in range(len(estimates))
            for first in range(0, row + 1, 3)
        ],
    }
    # The end of the data stands for the time of writing, so that equal inputs give equal files.
    lines = [f"%=SNX 2.02 {_AGENCY} {_stamp(last_s)} {_AGENCY} {span} P {len(estimates):05d} 0 S"]
    for name, rows in blocks.items():
        lines += [f"+{name}", *rows, f"-{name}"] if rows else []
    return "\n".join([*lines, "%ENDSNX", ""]).encode("ascii", "replace")


def _site(station: Coordinates) -> str:
    latitude_deg, longitude_deg, height_m = map(float, geodetic(station.position_m))
    place = f"{_angle(longitude_deg % 360)} {_angle(latitude_deg)} {height_m:7.1f}"
    return f" {station.code:4}  A --------- P {station.description:22.22} {place}"


def _angle(angle_deg: float) -> str:
    minutes, tenths = divmod(round(abs(angle_deg) * 36_000), 600)
    return f"{'-' * (angle_deg < 0) + str(minutes // 60):>3} {minutes % 60:2d} {tenths / 10:4.1f}"


def _stamp(time_s: float) -> str:
    time_s = round(time_s)
    return f"{day_of(time_s):%y:%j}:{int(time_s % DAY_S):05d}"
