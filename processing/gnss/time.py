"""Time scales and the spellings of a day.

Every `time_s` in the library is GPS time in float64 seconds since 1980-01-06, which resolves a
quarter of a microsecond. A day is a `datetime.date` and runs from midnight to midnight GPS time.
"""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from processing.columns import Floats, Mask
from processing.errors import InputError

DAY_S = 86_400.0
WEEK_S = 7 * DAY_S
ROLL_OVER = timedelta(weeks=1024)  # After this, the ten bits of the broadcast week repeat.
GPS_EPOCH = datetime(1980, 1, 6)
_GPS_EPOCH_64 = np.datetime64(GPS_EPOCH, "us")

# Each of these months began one more second behind GPS time.
_LEAP_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7)),
    *((1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7)),
    *((2015, 7), (2017, 1)),
)
_LEAPS_UTC_S = np.array(
    [(datetime(*month, 1) - GPS_EPOCH).total_seconds() for month in _LEAP_MONTHS]
)
_LEAPS_GPS_S = _LEAPS_UTC_S + np.arange(1, len(_LEAP_MONTHS) + 1)

_AHEAD_OF_GPS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": -14, "TAI": 19, "TT": 51.184}
# RINEX and SP3 write GLONASS time without its three hours, so it equals UTC there.
_UTC_SCALES = ("UTC", "GLO")
TIME_SCALES = (*_AHEAD_OF_GPS_S, *_UTC_SCALES)


def calendar_s(
    year: Any, month: Any, day: Any, hour: Any = 0, minute: Any = 0, second: Any = 0
) -> Any:
    """Seconds since 1980-01-06 of calendar fields, scalars or arrays, which are not checked."""
    months = (np.asarray(year, np.int64) - 1970) * 12 + np.asarray(month, np.int64) - 1
    first = months.astype("M8[M]").astype("M8[D]") - _GPS_EPOCH_64.astype("M8[D]")
    return (first.astype(np.int64) + day - 1) * DAY_S + hour * 3600.0 + minute * 60.0 + second


def time_scale_named(name: str) -> str | None:
    """The one of `TIME_SCALES` that a file's header means, if any."""
    name = name.strip().upper()
    name = {"BDS": "BDT", "GPST": "GPS"}.get(name, name)
    return name if name in TIME_SCALES else None


def to_gps_s(time_s: Any, scale: str) -> Any:
    """GPS time from the reading of a clock that keeps one of `TIME_SCALES`."""
    if scale in _UTC_SCALES:
        return time_s + np.searchsorted(_LEAPS_UTC_S, time_s, side="right")
    return time_s - _AHEAD_OF_GPS_S[scale]


def to_utc_s(time_s: Any) -> Any:
    return time_s - np.searchsorted(_LEAPS_GPS_S, time_s, side="right")


def day_start_s(day: date) -> float:
    return (day - GPS_EPOCH.date()).days * DAY_S


def within_day(time_s: Floats, start_s: float) -> Mask:
    return (time_s >= start_s) & (time_s < start_s + DAY_S)


def day_of(time_s: float) -> date:
    return GPS_EPOCH.date() + timedelta(days=int(time_s // DAY_S))


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def gps_week_and_day(day: date) -> tuple[int, int]:
    return divmod((day - GPS_EPOCH.date()).days, 7)


def to_datetime(time_s: float) -> datetime:
    """A naive datetime that reads GPS time."""
    return GPS_EPOCH + timedelta(seconds=float(time_s))


def from_datetime(moment: datetime) -> float:
    return (moment - GPS_EPOCH).total_seconds()


def to_datetime64(time_s: Floats) -> np.ndarray:
    return _GPS_EPOCH_64 + np.round(time_s * 1e6).astype("m8[us]")


def iso(time_s: float) -> str:
    return to_datetime(time_s).isoformat()


def parse_day(text: str) -> date:
    """Read `2010-07-27`, year and day of year `2010-208`, or GPS week and day `1594-2`."""
    text = text.strip()
    try:
        if found := re.fullmatch(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", text) or re.fullmatch(
            r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text
        ):
            return date(*map(int, found.groups()))
        if found := re.fullmatch(r"(\d{4})[-/.:_ ]?(\d{3})", text):
            day = date(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
            if day.year == int(found[1]):
                return day
        # Four bare digits are a year, not a week and a day.
        if len(text) > 4 and (found := re.fullmatch(r"[wW]?(\d{3,4})[-/.:_ ]?([0-6])", text)):
            return GPS_EPOCH.date() + timedelta(weeks=int(found[1]), days=int(found[2]))
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{text!r} is not a day; write 2010-07-27, year and three-digit day of year 2010-208, "
        "or GPS week and day 1594-2"
    )
