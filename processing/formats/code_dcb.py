"""CODE's tables of P1−P2, P1−C1 and P2−C2 biases (the .DCB files of the Bernese software)."""

import re
from collections import Counter

import numpy as np

from processing.formats.bias_rows import BiasRow, from_rows, legacy_pair, unambiguous
from processing.formats.contents import Contents
from processing.formats.fixed import full_year
from processing.formats.source import Source
from processing.gnss.time import DAY_S, calendar_s, day_of

_PAIR = re.compile(r"DIFFERENTIAL \((\w\w)-(\w\w)\)")
_RECORD = re.compile(r"([A-Z ])([ \d]\d|  )   (.{16})([ \d-]{9}\.\d{3})([ \d]{8}\.\d{3})(?: .*)?")
_SHORT_RECORD = re.compile(r"([A-Z ])([ \d]\d)()( +-?\d+\.\d{3})( +\d+\.\d{3})\s*")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# CODE's tables that name no span are its running solutions.
_RUNNING_DAYS = 30


def read(source: Source) -> Contents:
    lines = source.data.decode("latin-1").rstrip().split("\n")
    title = next((line for line in lines if line.strip()), "").upper()
    span_s = _span_s(source, title)
    records = _records(source, lines, title)
    # Without a column of names the widths are the writer's own, but alike in all records.
    short = Counter(_ends(found) for _, found in records.values() if found and not found[3])
    usual = max(short, key=short.__getitem__, default=None)
    rows = {
        index: row
        for index, (pair, found) in records.items()
        if found and (found[3] or _ends(found) == usual) and (row := _row(found, pair, span_s))
    }
    source.warn_rows(list(records.keys() - rows), "damaged or cut bias record; left out")
    if not (kept := unambiguous(source, rows)):
        raise source.nothing_usable("P1-P2, P1-C1 or P2-C2 bias")
    return Contents(biases=from_rows(kept), agency="COD" if "CODE" in title else "")


def _records(
    source: Source, lines: list[str], title: str
) -> dict[int, tuple[tuple[str, str], re.Match[str] | None]]:
    """The pair and the fields of each line of a table. A short header has its pair in the title."""
    named = re.search(r"\b([PC][12])-([PC][12])\b", title)
    pair = (named[1], named[2]) if named else None
    records, form = {}, None
    for index, line in enumerate(lines):
        if found := _PAIR.match(line):
            pair, form = (found[1], found[2]), None
        elif re.match(r"PRN\b.*VALUE", line):
            form = _RECORD if "STATION" in line else _SHORT_RECORD
        elif line.startswith("***"):
            form = form or _RECORD
        elif form and line.strip():
            if pair is None:
                cause = "neither the title nor a heading names the pair of codes, such as P1-P2"
                raise source.error(cause, index + 1)
            records[index] = pair, form.fullmatch(line) or _RECORD.fullmatch(line)
    return records


def _ends(found: re.Match[str]) -> tuple[int, int]:
    return found.end(4), found.end(5)


def _row(
    found: re.Match[str], pair: tuple[str, str], span_s: tuple[float, float]
) -> BiasRow | None:
    system, number, name = found[1].strip() or "G", found[2].strip(), found[3].split()
    codes = legacy_pair(system, *pair)
    if not codes or not (int(number or 0) or name):
        return None
    try:
        values_ns = float(found[4]), float(found[5])
    except ValueError:
        return None
    station = name[0].upper() if name else ""
    return BiasRow(ord(system) * 100 + int(number or 0), station, *codes, *values_ns, *span_s)


def _span_s(source: Source, title: str) -> tuple[float, float]:
    """The days that the title names: a month, a day, or some days up to one."""
    length = re.search(r"\b(\d{1,3})-DAY\b", title)
    if found := re.search(r"YEAR (\d{4}), MONTH (0?[1-9]|1[0-2])\b", title):
        year, month = int(found[1]), int(found[2])
    elif found := re.search(r"YEAR-MONTH (\d\d|\d{4})-?(0[1-9]|1[0-2])\b", title):
        year, month = int(full_year(np.array(int(found[1])))), int(found[2])
    elif (last_s := _last_day_s(title)) is not None:
        return last_s + DAY_S - (int(length[1]) if length else 1) * DAY_S, last_s + DAY_S
    else:
        days = int(length[1]) if length else 1 if "DAILY" in title else _RUNNING_DAYS
        end_s = _written_s(source, title)
        span = f"{day_of(end_s - days * DAY_S)} to {day_of(end_s - 1)}"
        source.warn(f"the title has only the date of writing; the biases are taken for {span}", 1)
        return end_s - days * DAY_S, end_s
    return float(calendar_s(year, month, 1)), float(calendar_s(year, month + 1, 1))


def _last_day_s(title: str) -> float | None:
    if found := re.search(r"\b(?:DAY |D)(?P<day>[0-3]?\d?\d), ?(?P<year>\d{4})\b", title) or (
        found := re.search(r"DAY (?P<year>\d\d|\d{4})[-/:]?(?P<day>[0-3]\d\d)\b", title)
    ):
        return float(calendar_s(full_year(np.array(int(found["year"]))), 1, int(found["day"])))
    return None


def _written_s(source: Source, title: str) -> float:
    if made := re.search(rf"\b([0-3]?\d)-({'|'.join(_MONTHS)})-(\d\d|\d{{4}})\b", title):
        year = full_year(np.array(int(made[3])))
        return float(calendar_s(year, _MONTHS.index(made[2]) + 1, int(made[1])))
    raise source.error("the title names no month or day, such as 'YEAR 2010, MONTH 07'", 1)
