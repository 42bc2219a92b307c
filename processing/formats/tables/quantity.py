"""A table of values against time, such as a temperature to lay over a plot."""

import numpy as np

from processing.columns import Floats
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.tables.cells import read_table
from processing.formats.tables.times import read_times


def read_series(
    source: Source, options: ReadOptions | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The times, in order, and every column of numbers by its heading."""
    table = read_table(source, options or ReadOptions())
    time_s, used = read_times(table, scale_matters=False)
    dated = np.isfinite(time_s)
    source.warn_rows(table.rows[~dated], "the date is not understood; the row is skipped")
    order = np.flatnonzero(dated)[np.argsort(time_s[dated], kind="stable")]
    columns: dict[str, Floats] = {}
    for place, heading in enumerate(table.headings):
        is_row_number = not heading and place < min(used)
        if heading and table.is_empty(place):
            source.warn(f"the column {heading} is empty")
        elif place not in used and not is_row_number and table.is_numeric(place):
            unique = heading and heading not in columns
            name = heading if unique else f"{heading} column {place + 1}".strip()
            columns[name] = table.numbers(place)[order]
    if not columns or not len(order):
        raise source.nothing_usable("column of numbers")
    return time_s[order], columns
