"""Observation fields: 16 characters, a value as F14.3, a loss-of-lock digit and a strength digit.

Every field is checked when the file is read, which is cheap on bit masks with one bit per
character. A column becomes numbers only when it is asked for, eight digits at a time.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.formats.fixed import BLANK, Lines

WIDTH = 16
_CHUNK_BYTES = 1 << 17

# Bit n stands for character n of a field.
_WHOLE, _POINT, _DECIMALS, _FLAGS = 0x03FF, 0x0400, 0x3800, 0xC000
_EVERY_BYTE = 0x0101010101010101


def check(lines: Lines, rows: Ints, column: int, count: int) -> tuple[Mask, Mask]:
    """For lines of `count` fields from `column` on: the damaged lines, and the filled fields."""
    width = WIDTH * count
    start, length = lines.extent(rows)
    present = np.clip(length - column, 0, width)
    past_the_end = ~_bits(np.tri(width + 1, width, -1, bool))
    damaged = np.zeros(len(rows), bool)
    filled = np.zeros((len(rows), count), bool)
    step = _CHUNK_BYTES // width
    for at in range(0, len(rows), step):
        part = slice(at, at + step)
        chars = lines.bytes_at(start[part] + column, width)
        sound, filled[part] = _check_fields(chars, past_the_end.take(present[part], axis=0))
        if not sound.all():
            damaged[part] = ~sound.all(axis=1)
    long = np.flatnonzero(length > column + width)
    damaged[long] |= (lines.field(rows[long], column + width, 2 * WIDTH) != BLANK).any(axis=1)
    return damaged, filled


def _bits(mask: Mask) -> np.ndarray:
    return np.packbits(mask, axis=None, bitorder="little").view("<u2").reshape(len(mask), -1)


def _check_fields(chars: np.ndarray, past_the_end: np.ndarray) -> tuple[Mask, Mask]:
    blank = _bits(chars == BLANK) | past_the_end
    minus, point = _bits(chars == ord("-")), _bits(chars == ord("."))
    chars -= ord("0")
    digit = _bits(chars < 10) & ~past_the_end
    # Blanks lead, then at most one minus, then digits: adding one to the blanks' run of low bits
    # gives the single bit of the first other character.
    leading = blank & _WHOLE
    first = leading + np.uint16(1)
    expected = leading | (minus & first & _WHOLE) | (point & _POINT) | (blank & _FLAGS)
    expected |= digit & (_WHOLE | _DECIMALS | _FLAGS)
    number = (expected == 0xFFFF) & (first & leading == 0)
    return number | ((blank | (digit & _FLAGS)) == 0xFFFF), number


@dataclass(frozen=True, eq=False)
class Column:
    """One type's checked fields. They are read in the order of the file, which is much faster."""

    lines: Lines
    rows: Ints
    column: int
    filled: Mask
    order: Ints  # The rows that the result has, and their order.

    def values(self, scale: int) -> Floats:
        """Blank and zero both mean missing."""
        places = np.flatnonzero(self.filled)
        result = np.full(len(self.rows), np.nan)
        for at in range(0, len(places), _CHUNK_BYTES // WIDTH):
            part = places[at : at + _CHUNK_BYTES // WIDTH]
            start = self.lines.start.take(self.rows.take(part)) + self.column
            result[part] = _thousandths(self.lines.bytes_at(start, WIDTH)) / (1000.0 * scale)
        result[result == 0] = np.nan
        return result.take(self.order)

    def values_at(self, scale: int, wanted: Ints) -> Floats:
        """Some rows of `values`, without the cost of the others."""
        places = self.order[wanted]
        rows, filled, order = self.rows[places], self.filled[places], np.arange(len(wanted))
        return Column(self.lines, rows, self.column, filled, order).values(scale)

    def lost_lock(self, power_failed: Mask) -> Mask:
        """Bit 0 of the loss-of-lock digit; the others tell of half cycles and anti-spoofing."""
        digit = self.lines.field(self.rows, self.column + 14, 1)[:, 0]
        return (digit & 1).view(bool)[self.order] | power_failed


def _thousandths(chars: np.ndarray) -> Ints:
    """Each number is taken as two words of eight characters, whose digits are summed in pairs."""
    words = chars.view("<i8").T.copy()
    # Close the gap of the point, and push the two flags out.
    words[1] = ((words[1] & 0xFFFF) << 24) | ((words[1] >> 24) << 40)
    # Of the characters that can occur, digits alone have bit 4, and only the minus has bit 0
    # without it.
    is_digit = (words >> 4) & _EVERY_BYTE
    minus = words & (is_digit ^ _EVERY_BYTE)
    is_digit *= 0x0F
    words &= is_digit
    for shift, factor, mask in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF)):
        words *= (factor << shift) + 1
        words >>= shift
        words &= mask
    words *= (10_000 << 32) + 1
    words >>= 32
    size = words[0] * 100_000 + words[1]
    return np.where(minus[0] | minus[1], -size, size) if minus.any() else size
