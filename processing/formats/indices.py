"""Daily Kp and F10.7: WDC yearly files, GFZ's Kp_ap_Ap_SN_F107, and CelesTrak's text and CSV.

Predicted days are left out. Days are UTC days, whose few seconds from GPS days do not matter.
"""

import re
from collections.abc import Sequence

import numpy as np

from processing.columns import Floats, Ints, first_of_each
from processing.formats.contents import Contents
from processing.formats.fixed import Lines, checked_time_s, integers, numbers
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.tables.cells import read_table, words_of
from processing.formats.tables.dates import readings, split_clock
from processing.formats.words import filled_lines, read_words
from processing.gnss.samples import SpaceWeather
from processing.gnss.time import DAY_S, calendar_s, to_datetime

_DAMAGED = "damaged record; the day is skipped"
_GFZ = np.dtype([("date", int, 3), ("days", float, 4), ("kp", float, 8), ("rest", float, 13)])
_CELESTRAK = np.dtype([("date", int, 3), ("bartels", int, 2), ("kp", int, 8), ("rest", float, 20)])
_GFZ_EPOCH_S = calendar_s(1932, 1, 1)
_BARTELS_EPOCH_S = calendar_s(1832, 2, 8)

# The rows that should hold a day, those that were understood, and their days.
Reading = tuple[Ints, Ints, SpaceWeather]


def read(source: Source) -> Contents:
    if b"CssiSpaceWeather" in source.data[:100]:
        agency, (expected, rows, days) = "CelesTrak", _celestrak_text(source)
    elif b"BSRN" in source.data[:4000].upper():
        agency, (expected, rows, days) = "CelesTrak", _celestrak_csv(source)
    elif re.search(rb"(?m)^\d{4}\s+\d+\s+\d+\s+\d+\s+\d+\.5\s", source.data):
        agency, (expected, rows, days) = "GFZ", _gfz(source)
    else:
        agency, (expected, rows, days) = "WDC", _wdc(source)
    sound = np.isfinite(days.time_s) & ~((days.kp < 0) | (days.kp > 9.01)).any(axis=1)
    sound &= ~((days.f107_sfu < 30) | (days.f107_sfu > 2000))
    source.warn_rows(expected[~np.isin(expected, rows[sound], kind="table")], _DAMAGED)
    days = days.take(sound)
    if not len(days):
        raise source.nothing_usable("days")
    return Contents(space_weather=days.take(first_of_each(days.time_s)), agency=agency)


def _thirds(tenths: np.ndarray) -> Floats:
    """Kp from its spelling in tenths, where 17 is 2- and 23 is 2+."""
    return np.round(tenths * 0.3) / 3


def _in_rotation(time_s: Floats, rotation: np.ndarray, day: np.ndarray) -> Floats:
    """Records give their day twice, also in 27-day Bartels rotations. NaN unless both agree."""
    return np.where(time_s == _bartels_s(rotation, day), time_s, np.nan)


def _bartels_s(rotation: np.ndarray, day: np.ndarray) -> Floats:
    return _BARTELS_EPOCH_S + ((rotation - 1.0) * 27 + day - 1) * DAY_S


def _sun_distance_au(time_s: Floats) -> Floats:
    anomaly = np.radians(357.528 + 0.9856003 * (time_s - calendar_s(2000, 1, 1)) / DAY_S)
    return 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)


def _wdc(source: Source) -> Reading:
    _, rows = filled_lines(source.data)
    lines = Lines(source.data)
    chars = lines.field(rows, 0, 71)
    year, month, day = integers(chars[:, :6].reshape(-1, 3, 2)).T
    year = np.where(year < 0, -1, year + np.where(year < 32, 2000, 1900))  # Kp begins in 1932.
    time_s = checked_time_s(year, month, day)
    kp, kp_damaged = numbers(chars[:, 12:28].reshape(-1, 8, 2))
    kp[kp == 99] = np.nan
    flux, flux_damaged = numbers(chars[:, 65:70])
    flux[(flux == 0) | (chars[:, 70] == ord("3"))] = np.nan  # Qualifier 3: no observation.
    dashes = (chars[:, 65:68] == ord("-")).all(axis=1)
    # The decimal points show that no character was lost or gained before them.
    aligned = (chars[:, 59] == ord(".")) & (np.isnan(flux) | (chars[:, 68] == ord(".")))
    aligned &= (lines.length[rows] < 66) | (lines.length[rows] >= 70)
    sound = aligned & ~kp_damaged.any(axis=1) & (dashes | ~flux_damaged)
    # These files give the flux at 1 AU; the ionosphere gets the flux at the Earth.
    observed_sfu = np.round(flux / _sun_distance_au(time_s) ** 2, 1)
    return rows, rows[sound], SpaceWeather(time_s, observed_sfu, _thirds(kp)).take(sound)


def _gfz(source: Source) -> Reading:
    lines, rows = filled_lines(source.data)
    records, found = read_words(lines, _GFZ)
    time_s = checked_time_s(*records["date"].T)
    time_s[time_s != _GFZ_EPOCH_S + records["days"][:, 0] * DAY_S] = np.nan
    kp, flux = records["kp"], records["rest"][:, 10]
    kp = np.where(kp == -1, np.nan, _thirds(kp * 10))
    return rows, rows[found], SpaceWeather(time_s, np.where(flux == -1, np.nan, flux), kp)


def _celestrak_text(source: Source) -> Reading:
    before, begin, rest = source.data.partition(b"BEGIN OBSERVED")
    observed, end, _ = rest.partition(b"END OBSERVED")
    if not end:
        source.warn("the file is cut short: it has no END OBSERVED")
    lines, rows = filled_lines(before + begin + observed, before.count(b"\n") + 1)
    records, found = read_words(lines, _CELESTRAK)
    time_s = _in_rotation(checked_time_s(*records["date"].T), *records["bartels"].T)
    return rows, rows[found], SpaceWeather(time_s, records["rest"][:, 17], _thirds(records["kp"]))


def _celestrak_csv(source: Source) -> Reading:
    table = read_table(source, ReadOptions())
    column = {"".join(words_of(name)).upper(): at for at, name in enumerate(table.headings)}
    wanted = ["BSRN", "ND", "F107OBS", *(f"KP{n}" for n in range(1, 9))]
    if missing := [name for name in ("DATE", *wanted) if name not in column]:
        raise source.error(f"the columns {', '.join(missing)} are missing")
    rotation, day, flux, *kp = (table.numbers(column[name]) for name in wanted)
    # The rotation settles the order of day and month, where a spreadsheet has respelled the dates.
    time_s = _bartels_s(rotation, day)
    dates = [readings(split_clock(cell)[0]).values() for cell in table.column(column["DATE"])]
    time_s[[start_s not in date for start_s, date in zip(time_s, dates, strict=True)]] = np.nan
    observed = np.ones(len(time_s), bool)
    if "F107DATATYPE" in column:
        observed[:] = [kind[:2].upper() != "PR" for kind in table.column(column["F107DATATYPE"])]
    rows = table.rows[observed]
    return rows, rows, SpaceWeather(time_s, flux, _thirds(np.transpose(kp))).take(observed)


def write(space_weather: SpaceWeather, comments: Sequence[str] = ()) -> bytes:
    """GFZ's layout. What the table does not hold (ap, sunspot number) is marked as missing."""
    lines = [f"# {comment}" for comment in comments]
    lines.append("#YYY MM DD days days_m Bsr dB Kp1..Kp8 ap1..ap8 Ap SN F10.7obs F10.7adj D")
    time_s, flux = space_weather.time_s, space_weather.f107_sfu
    fluxes = np.nan_to_num(np.transpose([flux, flux * _sun_distance_au(time_s) ** 2]), nan=-1)
    kps = np.nan_to_num(space_weather.kp, nan=-1)
    for start_s, kp, (observed, adjusted) in zip(time_s, kps, fluxes, strict=True):
        days = round((start_s - _GFZ_EPOCH_S) / DAY_S)
        rotation, day = divmod(round((start_s - _BARTELS_EPOCH_S) / DAY_S), 27)
        lines.append(
            f"{to_datetime(start_s):%Y %m %d} {days:5d} {days + 0.5:7.1f} {rotation + 1:4d} "
            f"{day + 1:2d}{''.join(f'{value:7.3f}' for value in kp)}{'   -1' * 8}    -1  -1 "
            f"{observed:8.1f} {adjusted:8.1f} 0"
        )
    return "\n".join([*lines, ""]).encode()
