"""Fixed-width text as numpy arrays: its lines, their columns, and the numbers in them."""

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.gnss.time import calendar_s

BLANK = ord(" ")
_CHUNK_BYTES = 1 << 18  # Temporaries of this size stay in the processor's cache.

_NUMERIC = np.full(256, ord("?"), np.uint8)
_NUMERIC[list(b" +-.0123456789EeDd")] = list(b" +-.0123456789EEEE")


class Lines:
    """The lines of a text. Rows count from 0, so row n is line n + 1 in a message."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._bytes = np.frombuffer(data, np.uint8)
        ends = [
            np.flatnonzero(self._bytes[at : at + _CHUNK_BYTES] == ord("\n")) + at
            for at in range(0, len(data), _CHUNK_BYTES)
        ]
        if not data.endswith(b"\n"):
            ends.append(np.array([len(data)]))
        end = np.concatenate(ends)
        # One more, empty line answers for every row past the end.
        self._start = np.append(0, end + 1)
        self._length = np.append(end - self._start[:-1], 0)
        self.start, self.length = self._start[:-1], self._length[:-1]

    def __len__(self) -> int:
        return len(self.start)

    def text(self, row: int | np.integer) -> str:
        start = self.start[row]
        return self.data[start : start + self.length[row]].decode("latin-1")

    def between(self, start: int | np.integer, stop: int | np.integer) -> bytes:
        """The rows from `start` up to but not including `stop`, with their line ends."""
        first, last = self._start.take([int(start), int(stop)], mode="clip")
        return self.data[first:last]

    def extent(self, rows: Ints | slice) -> tuple[Ints, Ints]:
        """Where some lines start, and their lengths. Rows past the end of the text are empty."""
        if isinstance(rows, slice):
            return self.start[rows], self.length[rows]
        return self._start.take(rows, mode="clip"), self._length.take(rows, mode="clip")

    def bytes_at(self, start: Ints, width: int) -> np.ndarray:
        """A row of bytes from each position on, regardless of line ends."""
        last = len(self.data) - width
        if last < 0:
            chars = np.zeros((len(start), width), np.uint8)
        else:
            windows = np.ndarray(last + 1, f"V{width}", self.data, strides=(1,))
            chars = windows[np.minimum(start, last)].view(np.uint8).reshape(-1, width)
        for index in np.flatnonzero(start > last):
            rest = self._bytes[start[index] :]
            chars[index, : len(rest)] = rest
        return chars

    def field(self, rows: Ints | slice, column: int, width: int) -> np.ndarray:
        """The bytes of some columns, one row per line, with blanks where a line stops early."""
        start, length = self.extent(rows)
        if width == 1:
            chars = self._bytes.take(start + column, mode="clip") if self.data else length
            return np.where(length > column, chars, BLANK).astype(np.uint8, copy=False)[:, None]
        chars = self.bytes_at(start + column, width)
        if len(length) and length.min() < column + width:
            present = np.clip(length - column, 0, width)
            chars -= BLANK
            chars *= np.tri(width + 1, width, -1, np.uint8).take(present, axis=0)
            chars += BLANK
        return chars


def strings(chars: np.ndarray) -> np.ndarray:
    """Each row of characters as one byte string."""
    return np.ascontiguousarray(chars).view(f"S{chars.shape[-1]}")[..., 0]


def numbers(chars: np.ndarray) -> tuple[Floats, Mask]:
    """Fortran reals along the last axis, and which are damaged. Blank and damaged give NaN."""
    text = strings(_NUMERIC.take(chars))
    blank = text == b" " * chars.shape[-1]
    values = np.full(text.shape, np.nan)
    values[~blank] = _floats(text[~blank])
    damaged = ~blank & ~np.isfinite(values)
    values[damaged] = np.nan
    return values, damaged


def _floats(text: np.ndarray) -> Floats:
    """Convert in bulk, and close in on what fails."""
    try:
        with np.errstate(over="ignore"):
            return text.astype(float)
    except ValueError:
        if len(text) == 1:
            return np.array([np.nan])
        return np.concatenate([_floats(part) for part in np.array_split(text, min(len(text), 32))])


def integers(chars: np.ndarray) -> Ints:
    """Unsigned right-aligned integers along the last axis; -1 where blank or damaged."""
    value = np.zeros(chars.shape[:-1], np.int64)
    begun = np.zeros(value.shape, bool)
    sound = np.ones(value.shape, bool)
    for char in np.moveaxis(chars, -1, 0):
        digit = char - np.uint8(ord("0"))
        is_digit = digit < 10
        sound &= is_digit | ((char == BLANK) & ~begun)
        begun |= is_digit
        value = value * 10 + digit * is_digit
    return np.where(sound & begun, value, -1)


def full_year(year: Ints) -> Ints:
    """Two-digit years stand for 1980 to 2079; other values pass."""
    return np.where((year < 0) | (year > 99), year, year + np.where(year < 80, 2000, 1900))


def checked_time_s(
    year: Ints,
    month: Ints,
    day: Ints,
    hour: Ints | int = 0,
    minute: Ints | int = 0,
    second: Floats | float = 0.0,
) -> Floats:
    """Seconds since 1980-01-06, and NaN where the fields are not a date and a time of day."""
    sound = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    year, month = np.where(sound, year, 2000), np.where(sound, month, 1)
    sound &= calendar_s(year, month, day) < calendar_s(year, month + 1, 1)
    sound &= (hour >= 0) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second < 61)
    sound &= (hour < 24) | ((hour == 24) & (minute == 0) & (second == 0))
    return np.where(sound, calendar_s(year, month, day, hour, minute, second), np.nan)


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Ranges of `count` rows from each `first`, as the range of each row and the row."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(count) - count))[owner]
