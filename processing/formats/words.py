"""Records of blank-separated words, read in bulk."""

import numpy as np

from processing.columns import Ints


def read_words(lines: list[bytes], dtype: np.dtype, exact: bool = True) -> tuple[np.ndarray, Ints]:
    """The lines, none of them blank, that fit a structured type, and their places in the list.

    Without `exact`, a line may have further words.
    """
    if not lines:
        return np.zeros(0, dtype), np.zeros(0, int)
    columns = None if exact else range(len(dtype.names or ()))
    try:
        records = np.loadtxt(lines, dtype, comments=None, usecols=columns, ndmin=1)
        if len(records) == len(lines):
            return records, np.arange(len(lines))
    except (ValueError, OverflowError):
        pass
    if len(lines) == 1:
        return read_words([], dtype)
    # Close in on the damaged lines.
    step = -(-len(lines) // 16)
    starts = range(0, len(lines), step)
    parts = [read_words(lines[at : at + step], dtype, exact) for at in starts]
    places = [at + found for at, (_, found) in zip(starts, parts, strict=True)]
    return np.concatenate([records for records, _ in parts]), np.concatenate(places)


def filled_lines(data: bytes, first_row: int = 0) -> tuple[list[bytes], Ints]:
    """The lines that are neither blank nor comments, and their rows."""
    # numpy takes some control characters for blanks; here they are damage.
    lines = data.translate(_CONTROLS).split(b"\n")
    rows = [row for row in range(first_row, len(lines)) if lines[row].lstrip()[:1] not in b"#"]
    return [lines[row] for row in rows], np.array(rows, int)


_CONTROLS = bytes(ord("?") if code < 32 and code not in b"\t\n" else code for code in range(256))
