"""The columns of a slice, which are the same whatever its days hold."""

from collections.abc import Sequence

import numpy as np

from processing.tec.products.flat import flattened
from processing.tec.results.tables import COLUMNS, TecLinks

Table = dict[str, np.ndarray]

ALWAYS = ("receiver", "time", "gps_time", "satellite", "simulated", "caution")
CHOICES = tuple(name for name in COLUMNS if name not in ("time_s", "satellite"))
USUAL = tuple(name for name in CHOICES if COLUMNS[name]["csv_decimals"] is not None)
ROWS_PER_PART = 50_000


def table_of(links: TecLinks, rows: np.ndarray, names: Sequence[str]) -> Table:
    """With NaN in a column that the day lacks, as one in orbit lacks pierce points."""
    columns = {
        name: _absent(name, len(rows)) if (values := getattr(links, name)) is None else values[rows]
        for name in ("satellite", *names)
    }
    return flattened(links.time_s[rows], columns)


def _absent(name: str, count: int) -> np.ndarray:
    dtype = np.dtype(COLUMNS[name]["dtype"])
    return np.full(count, np.nan if dtype.kind == "f" else 0, dtype)


def in_parts(rows: np.ndarray, size: int = ROWS_PER_PART) -> list[np.ndarray]:
    """At least one, so that even an empty table has its columns."""
    return [rows[first : first + size] for first in range(0, max(len(rows), 1), size)]


def decimal_places(name: str) -> int:
    """As in a day's CSV. The columns that it leaves out keep all that they resolve."""
    if name in USUAL:
        return int(COLUMNS[name]["csv_decimals"])
    return 7 if name == "vertical_factor" else 4
