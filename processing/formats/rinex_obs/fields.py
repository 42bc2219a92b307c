"""Observation fields: 16 characters, a value as F14.3, a loss-of-lock digit and a strength digit.

Every field is checked when the file is read, which is cheap on bit masks with one bit per
character. A column becomes numbers only when it is asked for, eight digits at a time.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.formats.fixed import BLANK, Lines

WIDTH = 16
_CHUNK_BYTES = 1 << 17

# Bit n stands for character n of a field.
_WHOLE, _POINT, _DECIMALS, _FLAGS = 0x03FF, 0x0400, 0x3800, 0xC000
_VALUE = _WHOLE | _POINT | _DECIMALS


def _bits(mask: Mask) -> np.ndarray:
    return np.packbits(mask.ravel(), bitorder="little").view("<u2").reshape(len(mask), -1)


def check(lines: Lines, rows: Ints, column: int, count: int) -> tuple[Mask, Mask]:
    """For lines of `count` fields from `column` on: the damaged lines, and the filled fields."""
    damaged = np.zeros(len(rows), bool)
    filled = np.zeros((len(rows), count), bool)
    step = _CHUNK_BYTES // (WIDTH * count)
    for at in range(0, len(rows), step):
        chars = lines.field(rows[at : at + step], column, WIDTH * count)
        sound, filled[at : at + step] = _check_fields(chars)
        if not sound.all():
            damaged[at : at + step] = ~sound.all(axis=1)
    end = column + WIDTH * count
    long = np.flatnonzero(lines.length.take(rows, mode="clip") > end)
    damaged[long] |= (lines.field(rows[long], end, 2 * WIDTH) != BLANK).any(axis=1)
    return damaged, filled


def _check_fields(chars: np.ndarray) -> tuple[Mask, Mask]:
    blank, minus, point = (_bits(chars == ord(char)) for char in " -.")
    digit = _bits(chars - np.uint8(ord("0")) < 10)
    # Blanks lead, then at most one minus, then digits: adding one to the blanks' run of low bits
    # gives the single bit of the first other character.
    first = (blank & _WHOLE) + np.uint16(1)
    expected = ((blank | digit) & (_WHOLE | _FLAGS)) | (minus & first & _WHOLE)
    expected |= (point & _POINT) | (digit & _DECIMALS)
    number = (expected == 0xFFFF) & (first & blank & _WHOLE == 0)
    empty = (blank | (digit & _FLAGS)) == 0xFFFF
    return number | empty, _bits(chars > ord("0")) & _VALUE != 0


def values(lines: Lines, rows: Ints, column: int, scale: int) -> Floats:
    """The numbers of checked fields. Blank and zero both mean missing."""
    words = lines.field(rows, column, WIDTH).view("<u8")
    # Of the characters that can occur, digits alone have bit 4, and the minus alone bits 0 and 5
    # without it.
    is_digit = (words >> 4) & 0x0101010101010101
    minus = words & ~is_digit & 0x0101010101010101
    digits = words & (is_digit * 0x0F)
    # Close the gap of the point, and push the two flags out.
    digits[:, 1] = ((digits[:, 1] & 0xFFFF) << 24) | ((digits[:, 1] >> 24) << 40)
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF
    digits = ((digits * 10_000 + (digits >> 32)) & 0xFFFFFFFF).view("<i8")
    thousandths = digits[:, 0] * 100_000 + digits[:, 1]
    result = thousandths / np.where(minus[:, 0] | minus[:, 1], -1000.0 * scale, 1000.0 * scale)
    result[thousandths == 0] = np.nan
    return result


def lost_lock(lines: Lines, rows: Ints, column: int, power_failed: Mask) -> Mask:
    """Bit 0 of the loss-of-lock digit; the others tell of half cycles and anti-spoofing."""
    return (lines.field(rows, column + 14, 1)[:, 0] & 1).astype(bool) | power_failed
