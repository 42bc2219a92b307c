"""Strict and fast readers of Fortran's I, F and D fields, for orbit products.

A lost or added character moves a number out of its columns but often leaves a valid number.
These readers call that damage, and are several times faster than converting text to float.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.formats.fixed import BLANK, numbers
from processing.formats.source import Source

_POINT, _PLUS, _MINUS, _ZERO = b".+-0"
_POWERS_OF_TEN = 10.0 ** np.arange(128)
_MOST_LINES_NAMED = 10


def decimals(chars: np.ndarray) -> tuple[Floats, Mask]:
    """Rows such as ` -1234.567890` and which are damaged. Blank and damaged give NaN.

    The point has to be where most rows have it.
    """
    columns = np.ascontiguousarray(chars.T)
    point = int(np.count_nonzero(columns == _POINT, axis=1).argmax())
    mantissa, sound = _mantissa(columns, point)
    values = np.where(sound, mantissa / _POWERS_OF_TEN[len(columns) - point - 1], np.nan)
    return values, ~sound & (columns != BLANK).any(axis=0)


def signed_integers(chars: np.ndarray) -> Floats:
    """Rows of right-aligned whole numbers. Blank and damaged give NaN."""
    columns = np.ascontiguousarray(chars.T)
    values, sound = _mantissa(columns, point=len(columns))
    return np.where(sound & (columns[-1] >= _ZERO), values, np.nan)


def exponentials(chars: np.ndarray) -> tuple[Floats, Mask]:
    """Rows in the layout D19.12 and which are damaged. Blank and damaged give NaN."""
    columns = np.ascontiguousarray(chars.T)
    mantissa, sound = _mantissa(columns[:15], point=2)
    letter, sign = columns[15] | 0x20, columns[16]
    tens, ones = columns[17:] - np.uint8(_ZERO)
    sound &= ((letter == ord("d")) | (letter == ord("e"))) & (tens < 10) & (ones < 10)
    sound &= (sign == _PLUS) | (sign == _MINUS)
    size = (tens * np.uint8(10) + ones).astype(np.int16)
    power = np.where(sign == _MINUS, -size, size) - 12
    scale = _POWERS_OF_TEN.take(np.abs(power), mode="clip")
    values = np.where(power < 0, mantissa / scale, mantissa * scale)

    # Other layouts pass if they have a point and end in the last column.
    odd = np.flatnonzero(~sound)
    values[odd] = np.nan
    odd = odd[(chars[odd] != BLANK).any(axis=1)]
    damaged = np.zeros(len(chars), bool)
    other = odd[(chars[odd, -1] != BLANK) & (chars[odd] == _POINT).any(axis=1)]
    values[other] = numbers(chars[other])[0]
    damaged[odd] = np.isnan(values[odd])
    return values, damaged


def warn_rows(source: Source, rows: Ints | list[int], cause: str) -> None:
    """Name the first few lines that have a fault, and count the others. Rows count from 0."""
    lines = sorted({int(row) + 1 for row in rows})
    for line in lines[:_MOST_LINES_NAMED]:
        source.warn(cause, line)
    if len(lines) > _MOST_LINES_NAMED:
        more = len(lines) - _MOST_LINES_NAMED
        source.warn(f"{cause} (and {more - 1} more like it)", lines[_MOST_LINES_NAMED])


def _mantissa(columns: np.ndarray, point: int) -> tuple[Floats, Mask]:
    """The signed digits around a point as one whole number, and whether they are in order."""
    total = np.zeros(columns.shape[1])
    sound = (columns[point : point + 1] == _POINT).all(axis=0)
    negative, begun = np.zeros((2, columns.shape[1]), bool)
    for index, char in enumerate(columns):
        if index == point:
            continue
        digit = char - np.uint8(_ZERO)
        is_digit = digit < 10
        if index < point:
            minus, blank = char == _MINUS, char == BLANK
            sound &= is_digit | (~begun & (blank | minus | (char == _PLUS)))
            negative |= minus
            begun |= ~blank
            digit *= is_digit
        else:
            sound &= is_digit
        total *= 10
        total += digit
    return total * (1 - 2 * negative.view(np.int8)), sound
