"""Columns of numbers as rows of text, without a Python loop over the rows.

A column is a matrix of bytes, one row per link, padded with zero bytes.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from processing.columns import Floats
from processing.gnss.time import to_datetime64

_ROWS_PER_BATCH = 20_000


def row_blocks(rows: int) -> Iterator[slice]:
    """The padded text of a whole 1 Hz day would take gigabytes."""
    return (slice(first, first + _ROWS_PER_BATCH) for first in range(0, rows, _ROWS_PER_BATCH))


def decimals(values: np.ndarray, places: int, width: int = 0, missing: bytes = b"") -> np.ndarray:
    """Fixed-point numbers, padded with blanks to `width`."""
    known = np.isfinite(values)
    scaled = np.rint(np.where(known, values, 0).astype(float) * 10**places).astype(np.int64)
    rest, sign_due = np.abs(scaled), scaled < 0
    digits = max(len(str(rest.max(initial=0))), places + 1)
    characters = []
    for place in range(max(digits + 1, width - bool(places), len(missing))):
        shown = (rest > 0) | (place <= places)
        rest, digit = np.divmod(rest, 10)
        characters.append(np.where(shown, digit + ord("0"), sign_due * ord("-")).astype(np.uint8))
        sign_due &= shown
        if place + 1 == places:
            characters.append(np.full(len(values), ord("."), np.uint8))
    text = np.stack(characters[::-1], axis=1)
    text[~known] = np.frombuffer(missing.rjust(text.shape[1], b"\0"), np.uint8)
    padding = text[:, text.shape[1] - width :]
    padding[padding == 0] = ord(" ")
    return text


def words(values: np.ndarray) -> np.ndarray:
    text = np.ascontiguousarray(values.astype("S"))
    return text.view(np.uint8).reshape(len(values), text.itemsize)


def timestamps(time_s: Floats, fraction: bool) -> np.ndarray:
    """ISO 8601, to the second or to the microsecond."""
    epochs_s, epoch = np.unique(time_s, return_inverse=True)
    text = np.datetime_as_string(to_datetime64(epochs_s), "us" if fraction else "s")
    return words(text.astype("S26" if fraction else "S19"))[epoch]


def has_fractions(time_s: Floats) -> bool:
    return bool((np.abs(time_s - np.rint(time_s)) >= 5e-7).any())


def join(columns: Sequence[np.ndarray], separator: bytes) -> bytes:
    gap = np.full((len(columns[0]), 1), ord(separator), np.uint8)
    text = np.hstack([part for column in columns for part in (column, gap)])
    text[:, -1] = ord("\n")
    return text[text != 0].tobytes()
