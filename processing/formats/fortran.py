"""Strict and fast readers of Fortran's I, F and D fields, for orbit products.

A lost or added character moves a number out of its columns but often leaves a valid number.
These readers call that damage, and are several times faster than converting text to float.
"""

import numpy as np

from processing.columns import Floats, Mask
from processing.formats.fixed import BLANK, numbers

_POINT, _PLUS, _MINUS, _ZERO = b".+-0"
# For twelve decimals and the exponents +00 to +99, then −00 to −99.
_DIVISORS = 10.0 ** np.append(12 - np.arange(100), 12 + np.arange(100))


def decimals(chars: np.ndarray) -> tuple[Floats, Mask]:
    """Rows such as ` -1234.567890` and which are damaged. Blank and damaged give NaN.

    The point has to be where most rows have it.
    """
    columns = np.ascontiguousarray(chars.T)
    point = int(np.count_nonzero(columns == _POINT, axis=1).argmax())
    mantissa, sound = _mantissa(columns, point)
    values = np.where(sound, mantissa / 10.0 ** (len(columns) - point - 1), np.nan)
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
    exponent = tens * np.uint8(10) + ones + (sign == _MINUS) * np.uint8(100)
    values = mantissa / _DIVISORS.take(exponent, mode="clip")

    # Other layouts pass if they have a point and two digits in the last columns.
    odd = np.flatnonzero(~sound)
    values[odd] = np.nan
    odd = odd[(chars[odd] != BLANK).any(axis=1)]
    damaged = np.zeros(len(chars), bool)
    other = odd[(tens[odd] < 10) & (ones[odd] < 10) & (chars[odd] == _POINT).any(axis=1)]
    values[other] = numbers(chars[other])[0]
    damaged[odd] = np.isnan(values[odd])
    return values, damaged


def _mantissa(columns: np.ndarray, point: int) -> tuple[Floats, Mask]:
    """The signed digits around a point as one whole number, and whether they are in order."""
    digits = columns - np.uint8(_ZERO)
    is_digit = digits < 10
    lead = columns[:point]
    blank, minus = lead == BLANK, lead == _MINUS
    may_lead = blank | minus | (lead == _PLUS)
    may_lead[1:] &= blank[:-1]
    sound = (is_digit[:point] | may_lead).all(axis=0) & is_digit[point + 1 :].all(axis=0)
    sound &= (columns[point : point + 1] == _POINT).all(axis=0)

    digits *= is_digit
    places = [*digits[:point], *digits[point + 1 :]]
    total = places.pop(0).astype(float) if len(places) % 2 else np.zeros(len(sound))
    for tens, ones in zip(places[::2], places[1::2], strict=True):  # Two digits still fit a byte.
        total *= 100
        total += tens * np.uint8(10) + ones
    total *= 1 - 2 * minus.any(axis=0).view(np.int8)
    return total, sound
