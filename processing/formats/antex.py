"""ANTEX 1.x: phase centre offsets and variations of receivers' and satellites' antennas."""

import re
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from processing.columns import Floats
from processing.errors import InputError
from processing.formats.contents import Contents
from processing.formats.source import Source
from processing.gnss.antennas import Antenna, PhaseCentre
from processing.gnss.time import calendar_s

_START, _END = b"START OF ANTENNA", b"END OF ANTENNA"
_LARGEST_M = 10.0


def read(source: Source) -> Contents:
    data = source.data
    if not (version := re.match(rb"\s*(\d\.\d)", data)) or float(version[1]) >= 2:
        raise source.error("only version 1 of ANTEX is read", 1)
    if re.search(rb"(?m)^R.{59}PCV TYPE", data[:4096]):
        source.warn("the calibrations are relative; do not mix them with absolute ones")
    antennas, line, done = [], 1, 0
    start = data.find(_START)
    while start >= 0:
        line, done = line + data.count(b"\n", done, start), start
        following = data.find(_START, start + 1)
        end = data.find(_END, start, following if following >= 0 else None)
        if end < 0:
            source.warn("this antenna has no END OF ANTENNA, and is left out", line)
        elif data.count(b"\n", start, end) > 1:  # A file of the IGS ends with an empty one.
            antennas.append(_antenna(source, slice(start, end), line))
        start = following
    if not antennas:
        raise source.nothing_usable("antenna")
    return Contents(antennas=tuple(antennas))


def _antenna(source: Source, block: slice, first_line: int) -> Antenna:
    head_end = source.data.find(b"START OF FREQ", block.start, block.stop)
    head = source.data[block.start : max(head_end, block.start)].decode().split("\n")
    name, valid_s = None, {"VALID FROM": -np.inf, "VALID UNTIL": np.inf}
    for line, text in enumerate(head, first_line):
        label = text[60:].strip()
        if label == "TYPE / SERIAL NO":
            name = text
        elif label in valid_s:
            valid_s[label] = float(calendar_s(*_numbers(source, text[:60], line, 6)))
    if name is None:
        raise source.error("this antenna has no TYPE / SERIAL NO, or no frequency", first_line)
    model, radome, number = name[:16].strip(), name[16:20].strip(), name[20:40].strip()
    centres = cache(partial(_centres, source, block, first_line))
    first_s, last_s = valid_s.values()
    return Antenna(model.upper(), radome.upper() or "NONE", number, first_s, last_s, centres)


def _centres(source: Source, block: slice, first_line: int) -> dict[str, PhaseCentre]:
    lines = enumerate(source.data[block].decode().split("\n"), first_line)
    centres, angle_deg, azimuths = {}, None, 0
    for line, text in lines:
        label = text[60:].strip()
        if label == "DAZI":
            (step_deg,) = _numbers(source, text[:60], line, 1)
            azimuths = round(360 / step_deg) + 1 if step_deg > 0 else 0
        elif label == "ZEN1 / ZEN2 / DZEN":
            low, high, step = _numbers(source, text[:60], line, 3)
            if not (0 <= low < high <= 180 and 0.01 < step <= high - low):
                raise source.error("the grid of zenith angles is impossible", line)
            angle_deg = np.linspace(low, high, round((high - low) / step) + 1)
        elif label == "START OF FREQUENCY":
            if angle_deg is None or not re.fullmatch(r"[A-Z ][ 0]\d", text[3:6]):
                raise source.error("this frequency has no name, or no ZEN1 / ZEN2 / DZEN", line)
            key = (text[3].strip() or "G") + text[5]
            centres[key] = _centre(source, lines, line, angle_deg, azimuths)
    if not centres:
        raise source.error("this antenna has no frequency", first_line)
    return centres


def _centre(
    source: Source, lines: Iterator[tuple[int, str]], first: int, angle_deg: Floats, azimuths: int
) -> PhaseCentre:
    offset_mm, rows_mm = None, []
    for line, text in lines:
        if "END OF FREQUENCY" in text:
            break
        if "NORTH / EAST / UP" in text:
            offset_mm = _numbers(source, text[:60], line, 3)
        elif text.strip() and "COMMENT" not in text:
            rows_mm.append(_numbers(source, text[8:], line, len(angle_deg)))
    if offset_mm is None or len(rows_mm) != 1 + azimuths:
        raise source.error("this frequency lacks its offset or some of its variations", first)
    return PhaseCentre(offset_mm / 1e3, angle_deg, np.array(rows_mm[bool(azimuths) :]) / 1e3)


def _numbers(source: Source, text: str, line: int, count: int) -> Floats:
    def refusal() -> InputError:
        return source.error(f"{count} numbers are expected, not {text.strip()[:60]!r}", line)

    try:
        numbers = np.array(text.replace("-", " -").split(), float)
    except ValueError:
        raise refusal() from None
    if len(numbers) != count or not (np.abs(numbers) < 1e3 * _LARGEST_M).all():
        raise refusal()
    return numbers
