"""Warnings about damaged lines: each names its line, and a ruined file does not flood the user."""

from collections.abc import Sequence

import numpy as np

from processing.columns import Ints
from processing.errors import InputError
from processing.formats.source import Source

CUT_SHORT = "the file is cut short inside this epoch; the whole epochs before it are kept"
_LISTED = 5


def warn_rows(source: Source, rows: Ints | Sequence[int], cause: str) -> None:
    """Warn of the first few rows (line numbers less one), and count the rest."""
    lines = np.sort(rows) + 1
    for line in lines[:_LISTED].tolist():
        source.warn(cause, line)
    if len(lines) > _LISTED:
        more = f"likewise {len(lines) - _LISTED} more, up to {source.unit} {lines[-1]}"
        source.warn(f"{more}: {cause}", int(lines[_LISTED]))


def nothing_usable(source: Source, what: str) -> InputError:
    """The refusal of a file without one sound record, with the first thing that was wrong."""
    if not source.warnings:
        return source.error(f"the file holds no {what}")
    first = source.warnings[0].removeprefix(source.name).lstrip(",: ")
    return source.error(f"the file holds no usable {what} ({first})")
