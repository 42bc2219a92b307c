"""Which vehicle transmitted under which satellite number, and when.

Two tables are read: the IGS satellite metadata SINEX (all systems, with blocks) and the older
`PRN_GPS` list (GPS, with blocks and clock types).
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from processing.formats.source import Source
from processing.gnss.signals import satellite_code
from processing.gnss.time import calendar_s, day_start_s

_SINEX_TIME = r"(\d{4}):(\d{3}):(\d{5})"
_SINEX_ROW = re.compile(rf" ([A-Z]\d{{3}}) +{_SINEX_TIME} +{_SINEX_TIME} +([A-Z]\d\d)\b")
_LIST_ROW = re.compile(r"\s*(\d{4}-\d\d-\d\d) +(\d{4}-\d\d-\d\d|0000) +(\d+) +(\d+) +(\S+)(.*)")


@dataclass(frozen=True)
class Assignment:
    satellite: int
    start_s: float
    end_s: float
    vehicle: str  # The space vehicle number, such as G063.
    block: str
    clock_type: str = ""


def read_assignments(source: Source) -> list[Assignment]:
    lines = list(enumerate(source.data.decode("latin-1").split("\n"), 1))
    reader = _from_sinex if b"+SATELLITE/" in source.data else _from_list
    assignments = list(reader(source, lines))
    if not assignments:
        raise source.error("the table assigns no satellite number to a vehicle")
    return assignments


def _sinex_block(lines: list[tuple[int, str]], name: str) -> Iterator[tuple[int, str]]:
    inside = False
    for number, line in lines:
        if line[:1] in ("+", "-"):
            inside = line.strip() == f"+{name}"
        elif inside and line.strip() and not line.startswith("*"):
            yield number, line


def _from_sinex(source: Source, lines: list[tuple[int, str]]) -> Iterator[Assignment]:
    identifiers = _sinex_block(lines, "SATELLITE/IDENTIFIER")
    blocks = {line[1:5]: line[23:38].strip() for _, line in identifiers}
    for number, line in _sinex_block(lines, "SATELLITE/PRN"):
        found = _SINEX_ROW.match(line)
        if not found:
            source.warn("damaged vehicle record, left out", number)
            continue
        start_s, end_s = _sinex_s(*found.groups()[1:4]), _sinex_s(*found.groups()[4:7])
        vehicle = found[1]
        yield Assignment(satellite_code(found[8]), start_s, end_s, vehicle, blocks.get(vehicle, ""))


def _sinex_s(year: str, day: str, second: str) -> float:
    return float(calendar_s(int(year), 1, int(day), second=int(second))) if int(year) else math.inf


def _from_list(source: Source, lines: list[tuple[int, str]]) -> Iterator[Assignment]:
    for number, line in lines:
        found = _LIST_ROW.match(line)
        if not found:
            if re.match(r"\s*\d{4}-", line):
                source.warn("damaged vehicle record, left out", number)
            continue
        launch, end, vehicle, prn, block, rest = found.groups()
        # The list also numbers GLONASS, SBAS and LEO satellites, for one program's own use.
        if not re.fullmatch(r"I{1,3}[A-Z-]*", block) or not 0 < int(prn) < 100:
            continue
        try:
            start_s = day_start_s(date.fromisoformat(launch))
            end_s = math.inf if end == "0000" else day_start_s(date.fromisoformat(end))
        except ValueError:
            source.warn("damaged vehicle record, left out", number)
            continue
        # Several types mean that the clock was switched, on a day that the list does not give.
        clock_type = "/".join(sorted(set(re.findall(r"\b(?:Rb|Cs)\b", rest))))
        satellite = satellite_code(f"G{prn}")
        yield Assignment(satellite, start_s, end_s, f"G{vehicle:0>3}", f"GPS-{block}", clock_type)
