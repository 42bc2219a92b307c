"""The time of each row of a table, from one column or several."""

import re

import numpy as np

from processing.columns import Floats, Ints
from processing.formats.fixed import checked_time_s, full_year
from processing.formats.tables.cells import Table, words_of
from processing.formats.tables.dates import ORDERS, readings, split_clock
from processing.gnss.time import DAY_S, WEEK_S, calendar_s, to_gps_s

_SCALES = {"gps": "gps", "gpst": "gps", "utc": "utc", "gmt": "utc", "tai": "tai", "tt": "tt"}
_PARTS = {
    "year": "year|yyyy|yr",
    "month": "month",
    "day": "day",
    "doy": "doy|dayofyear",
    "hour": "hours?|hh",
    "minute": "minutes?|min",
    "second": "seconds?|secs?|ss|sod|secondsofday|times",
    "week": "week",
    "sow": "sow|tow|secondsofweek|timeofweek",
    "mjd": "mjd",
    "unix": "(?:unix|posix)(?:time|timestamp|seconds)?s?",
}
_DATE_PARTS = (("year", "month", "day"), ("year", "doy"), ("week", "sow"))
_CELLS_SAMPLED = 20
_GPS_EPOCH_MJD = 44_244
_NO_DATES = (
    "no column of dates found, and a bare count of seconds or days has no known origin; write "
    "dates as 2010-07-27T12:00:00, or head the columns year and doy, week and sow, mjd or unix"
)


def read_times(table: Table, scale_matters: bool) -> tuple[Floats, list[int]]:
    """GPS time of each row (NaN where it is none), and the columns that gave it."""
    time_s, used, named = _from_dates(table) or _from_parts(table)
    time_s = np.where((time_s > calendar_s(1901, 1, 1)) & (time_s < 6e9), time_s, np.nan)
    headings = " ".join(table.headings[place] for place in used)
    named |= {_SCALES[word] for word in words_of(headings) if word in _SCALES}
    if not named:
        stated = r"\b(gps)[ _-]?time|time\W+(?:\w+\W+){,2}?(gps|tai|tt)\b|\b(utc)\b"
        named = {"".join(found) for found in re.findall(stated, table.layout.title.lower())}
    scale = next(iter(named)) if len(named) == 1 else table.options.table_time_scale
    if scale is None and scale_matters:
        cause = f"names {' and '.join(sorted(named)).upper()}" if named else "names no time scale"
        fix = "call the column gps_time or utc, or set table_time_scale"
        raise table.source.error(f"the table {cause}; {fix}")
    return to_gps_s(time_s, (scale or "gps").upper()), used


def _from_dates(table: Table) -> tuple[Floats, list[int], set[str]] | None:
    samples = [
        [row[at] for row in table.cells[:_CELLS_SAMPLED]] for at in range(len(table.headings))
    ]
    dated = [at for at, cells in enumerate(samples) if _holds_dates(table.headings[at], cells)]
    if not dated:
        return None
    used = dated[:1]
    cells = table.column(used[0])
    if not any(":" in cell for cell in samples[used[0]]):
        clocks = [at for at, some in enumerate(samples) if re.match(r"\d\d?:\d\d", some[0])]
        for place in clocks[:1]:
            cells = [
                f"{day} {clock}" for day, clock in zip(cells, table.column(place), strict=True)
            ]
            used.append(place)
    days, seconds, scales = zip(*map(split_clock, cells), strict=True)
    starts_s = _day_starts(table, days)
    time_s = np.array([starts_s[day] for day in days]) + seconds
    if len(used) == 1 and not any(seconds):
        parts = _Parts(table)
        time_s += parts.time_of_day_s()
        used += parts.used
    return time_s, used, set(scales) - {""}


def _holds_dates(heading: str, cells: list[str]) -> bool:
    # 20100727 is also a number, so it is a date only under a heading that says so.
    may_be_bare = not heading or bool({"date", "day", "datum"} & set(words_of(heading)))
    dates = [cell for cell in cells if may_be_bare or not re.fullmatch(r"[-+]?\d*[.,]?\d*", cell)]
    return 2 * sum(bool(readings(split_clock(cell)[0])) for cell in dates) > len(cells)


def _day_starts(table: Table, days: tuple[str, ...]) -> dict[str, float]:
    """Each distinct date under the one order of day, month and year that fits the column."""
    options = {day: readings(day) for day in dict.fromkeys(days)}
    fits = {order: sum(order in found for found in options.values()) for order in ORDERS}
    orders = [order for order in ORDERS if fits[order] == max(fits.values())]
    if table.options.date_order:
        orders = [table.options.date_order]
    for day, found in options.items():
        if len({found.get(order) for order in orders}) > 1:
            cause = f"the date {day!r} is ambiguous; set date_order to {' or '.join(orders)}"
            raise table.source.error(cause, int(table.rows[days.index(day)]) + 1)
    return {day: found.get(orders[0], np.nan) for day, found in options.items()}


class _Parts:
    """Columns of numbers that are parts of a time, and which of them were used."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._places: dict[str, int] = {}
        self.used: list[int] = []
        for place, heading in enumerate(table.headings):
            name = "".join(word for word in words_of(heading) if word not in _SCALES)
            for part, pattern in _PARTS.items():
                if re.fullmatch(pattern, name.removeprefix("gps")):
                    self._places.setdefault(part, place)

    def has(self, *parts: str) -> bool:
        return all(part in self._places for part in parts)

    def lacking(self, parts: tuple[str, ...]) -> list[str]:
        return [part for part in parts if part not in self._places]

    def column(self, part: str) -> Floats:
        if not self.has(part):
            return np.zeros(len(self._table.rows))
        self.used.append(self._places[part])
        return self._table.filled(self._places[part])

    def whole(self, part: str) -> Ints:
        values = self.column(part)
        return np.where((values == np.round(values)) & (abs(values) < 1e4), values, -1).astype(int)

    def time_of_day_s(self) -> Floats:
        time_s = self.column("second")
        if self.has("hour"):  # Without hours, `min` is a minimum.
            time_s = time_s + self.column("hour") * 3600 + self.column("minute") * 60
        return np.where((time_s >= 0) & (time_s <= DAY_S), time_s, np.nan)


def _from_parts(table: Table) -> tuple[Floats, list[int], set[str]]:
    parts = _Parts(table)
    if parts.has("year", "doy"):
        year, doy = full_year(parts.whole("year")), parts.column("doy")
        day_s = checked_time_s(year, np.ones_like(year), np.ones_like(year)) + (doy - 1) * DAY_S
        day_s[(doy < 1) | (day_s >= calendar_s(year + 1, 1, 1))] = np.nan
    elif parts.has("year", "month", "day"):
        year = full_year(parts.whole("year"))
        day_s = checked_time_s(year, parts.whole("month"), parts.whole("day"))
    elif parts.has("mjd"):
        day_s = np.round((parts.column("mjd") - _GPS_EPOCH_MJD) * DAY_S, 3)
    elif parts.has("week", "sow") or parts.has("week", "second"):
        of_week_s = parts.column("sow" if parts.has("sow") else "second")
        return parts.column("week") * WEEK_S + of_week_s, parts.used, {"gps"}
    elif parts.has("unix"):
        return parts.column("unix") + calendar_s(1970, 1, 1), parts.used, {"utc"}
    else:
        for place, heading in enumerate(table.headings):
            if {"time", "date", "epoch", *_SCALES} & set(words_of(heading)):
                table.require(place)
        lacking = (names for names in map(parts.lacking, _DATE_PARTS) if len(names) == 1)
        cause = next((f"the table has no column {names[0]}" for names in lacking), _NO_DATES)
        raise table.source.error(cause, table.layout.first_row + 1)
    return day_s + parts.time_of_day_s(), parts.used, set()
