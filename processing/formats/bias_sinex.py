"""Bias-SINEX: differential (DSB) and single-code (OSB) biases. ISBs and phases are passed over."""

import re
import textwrap
from collections.abc import Sequence

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.formats.bias_rows import BiasRow, to_rows
from processing.formats.contents import Contents
from processing.formats.fixed import BLANK, Lines, full_year, integers, numbers, strings
from processing.formats.source import Source
from processing.gnss.samples import Biases
from processing.gnss.signals import SYSTEM_NAMES, satellite_name
from processing.gnss.time import DAY_S, calendar_s, to_datetime

_LEGEND = (
    "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT "
    "__ESTIMATED_VALUE____ _STD_DEV___"
)
_DATE = rb"(?:\d\d)?\d\d:\d{3}:\d{5}"
_WIDTH = 112
# Where the codes, start, end and unit begin. The last is the draft, with a DOMES number.
_SHORT_YEAR_LAYOUTS = ((25, 35, 48, 61), (25, 35, 50, 65), (30, 40, 53, 66))
_VALUE = 70  # The column where the value's field begins, if years have four digits.


def read(source: Source) -> Contents:
    lines = Lines(source.data.rstrip())
    title = source.data.lstrip()[:100].partition(b"\n")[0]
    rows = _solution_rows(source, lines)
    kind = strings(lines.field(rows, 0, 5))
    known = np.isin(kind, [b" DSB ", b" OSB ", b" DCB ", b" ISB "])
    source.warn_rows(rows[~known], "not a bias record; left out")
    rows = rows[known & (kind != b" ISB ")]
    chars = _aligned(lines.field(rows, 0, _WIDTH))
    codes = chars[:, 25] != ord("L")
    biases, damaged = _biases(chars[codes], title)
    source.warn_rows(rows[codes][damaged], "damaged bias record; left out")
    if damaged.all():
        raise source.nothing_usable("code bias")
    grade = re.search(rb"(?i)\b(rapid|final)\b", source.data[:1500])
    return Contents(
        biases=biases.take(~damaged) if damaged.any() else biases,
        agency=title[11:14].decode("latin-1").strip(),
        grade=grade[1].decode().lower() if grade else "",
    )


def _solution_rows(source: Source, lines: Lines) -> Ints:
    """The lines of the solution blocks, without comments and blank ones."""
    mark = lines.field(slice(None), 0, 1)[:, 0]
    inside, opened = np.zeros(len(lines), bool), None
    for row in np.flatnonzero((mark == ord("+")) | (mark == ord("-"))):
        if lines.text(row).startswith("+BIAS/SOLUTION"):
            opened = row
        elif lines.text(row).startswith("-BIAS/SOLUTION") and opened is not None:
            inside[opened + 1 : row], opened = True, None
    if opened is not None:
        inside[opened + 1 : -1] = True
        source.warn("the file is cut short; its last line is left out", len(lines))
    rows = np.flatnonzero(inside & (mark != ord("*")))
    return rows[(lines.field(rows, 0, 32) != BLANK).any(axis=1)]


def _aligned(chars: np.ndarray) -> np.ndarray:
    """Move records with two-digit years into the columns of those with four."""
    for codes, start, end, unit in _SHORT_YEAR_LAYOUTS:
        rows = np.flatnonzero((chars[:, start + 2] == ord(":")) & (chars[:, end + 2] == ord(":")))
        old, new = chars[rows], np.full((len(rows), _WIDTH), BLANK, np.uint8)
        new[:, :24], new[:, 25:35] = old[:, :24], old[:, codes : codes + 10]
        new[:, 37:49], new[:, 52:64] = old[:, start : start + 12], old[:, end : end + 12]
        new[:, 65:110] = old[:, unit : unit + 45]
        if codes > 25:
            new[:, 19:24] = BLANK
        chars[rows] = new
    return chars


def _biases(chars: np.ndarray, title: bytes) -> tuple[Biases, Mask]:
    station = np.char.upper(_names(chars[:, 15:24]))
    first, second = _names(chars[:, 25:28]), _names(chars[:, 30:33])
    # A station's system is in the PRN field, or else in the SVN field.
    letter = np.where(chars[:, 11] == BLANK, chars[:, 6], chars[:, 11]).astype(np.int16)
    number = integers(chars[:, 12:14])
    number[(station != "") & (strings(chars[:, 12:14]) == b"  ")] = 0
    value_ns, sigma_ns = _estimates(chars)
    start_s, end_s = _times_s(chars[:, 35:49]), _times_s(chars[:, 50:64])
    start_s, end_s = _closed(start_s, end_s, title)

    damaged = (number < 0) | ~np.isin(letter, [ord(system) for system in SYSTEM_NAMES])
    damaged |= np.isnan(value_ns) | ~(start_s <= end_s) | (strings(chars[:, 64:69]) != b" ns  ")
    single = chars[:, 1] == ord("O")
    damaged |= ~_is_code(chars[:, 25:28]) | np.where(
        single, second != "", ~_is_code(chars[:, 30:33])
    )
    satellite = (letter * 100 + number).astype(np.int16)
    return Biases(satellite, station, first, second, value_ns, sigma_ns, start_s, end_s), damaged


def _names(chars: np.ndarray) -> np.ndarray:
    """Rows as text without trailing blanks; working on code points is faster than decoding."""
    return np.char.strip(chars.astype(np.uint32).view(f"U{chars.shape[1]}")[:, 0])


def _is_code(chars: np.ndarray) -> Mask:
    return (chars[:, 0] == ord("C")) & (integers(chars[:, 1:2]) > 0)


def _estimates(chars: np.ndarray) -> tuple[Floats, Floats]:
    """Value and sigma. Over-wide exponents push them out of their fields, so blanks part them."""
    value_ns, sigma_ns = numbers(chars[:, _VALUE - 1 : 91])[0], numbers(chars[:, 91:104])[0]
    in_place = (chars[:, 90] != BLANK) & (chars[:, 91] == BLANK) & (chars[:, 103] == BLANK)
    # Where most records keep to the columns, a plain number outside them has lost a character.
    strict = 2 * in_place.sum() > len(chars)
    for row in np.flatnonzero(~in_place):
        words = [*chars[row, _VALUE - 1 :].tobytes().split(), b"", b""][:2]
        padded = np.frombuffer(b"".join(word.rjust(_WIDTH) for word in words), np.uint8)
        value_ns[row], sigma_ns[row] = numbers(padded.reshape(2, -1))[0]
        if strict and b"E" not in b"".join(words).upper():
            value_ns[row] = np.nan
    return value_ns, sigma_ns


def _times_s(chars: np.ndarray) -> Floats:
    """Dates YYYY:DDD:SSSSS; NaN if damaged and infinite for the open date of all zeros."""
    year, day, second = integers(chars[:, :4]), integers(chars[:, 5:8]), integers(chars[:, 9:])
    is_open = (year == 0) & (day == 0)
    year = full_year(year)
    sound = (year >= 1980) & (year < 2200) & (day >= 1) & (day <= 366)
    sound &= (second >= 0) & (second <= DAY_S)
    time_s = calendar_s(year, 1, day) + np.where(second == DAY_S - 1, DAY_S, second)
    return np.where(is_open, np.inf, np.where(sound, time_s, np.nan))


def _closed(start_s: Floats, end_s: Floats, title: bytes) -> tuple[Floats, Floats]:
    """Open dates take those of the file's first line."""
    dates = [text.rjust(14) for text in re.findall(_DATE, title)[1:3]]
    span_s = np.full(2, np.nan)
    if len(dates) == 2:
        span_s = _times_s(np.frombuffer(b"".join(dates), np.uint8).reshape(2, 14))
        span_s[np.isinf(span_s)] = np.nan
    return np.where(np.isinf(start_s), span_s[0], start_s), np.where(
        np.isinf(end_s), span_s[1], end_s
    )


def write(biases: Biases, agency: str = "TEC", comments: Sequence[str] = ()) -> bytes:
    """Bias-SINEX 1.00 in GPS time. Station names are cut to the format's nine characters."""
    # The end also serves as the time of creation, so that equal data give equal files.
    start, end = _date(biases.start_s.min()), _date(biases.end_s.max())
    absolute = bool((biases.second == "").all())
    text = [
        f"%=BIA 1.00 {agency[:3]:3} {end} {agency[:3]:3} {start} "
        f"{end} {'A' if absolute else 'R'} {len(biases):08d}",
        "+FILE/REFERENCE",
        f" {'SOFTWARE':18} tecweb",
        "-FILE/REFERENCE",
        "+FILE/COMMENT",
        *(f" {line}" for comment in comments for line in textwrap.wrap(comment, 79)),
        "-FILE/COMMENT",
        "+BIAS/DESCRIPTION",
        f" {'DETERMINATION_METHOD':39} INTER-FREQUENCY_BIAS_ESTIMATION",
        f" {'BIAS_MODE':39} {'ABSOLUTE' if absolute else 'RELATIVE'}",
        f" {'TIME_SYSTEM':39} G",
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
        _LEGEND,
        *map(_record, to_rows(biases)),
        "-BIAS/SOLUTION",
        "%=ENDBIA",
    ]
    return "\n".join([*text, ""]).encode("ascii", "replace")


def _record(row: BiasRow) -> str:
    name = satellite_name(row.satellite)
    prn = name if row.satellite % 100 else name[0]
    sigma = f" {row.sigma_ns:11.4f}" if np.isfinite(row.sigma_ns) else ""
    return (
        f" {'DSB' if row.second else 'OSB'}  {name[0]:4} {prn:3} "
        f"{row.station[:9]:9} {row.first:4} {row.second:4} {_date(row.start_s)} {_date(row.end_s)} "
        f"ns   {row.value_ns:21.4f}{sigma}"
    )


def _date(time_s: float) -> str:
    whole_s = round(float(time_s))
    return f"{to_datetime(whole_s):%Y:%j}:{whole_s % int(DAY_S):05d}"
