"""Windows that slide along arcs and never reach into a neighbouring arc."""

from collections.abc import Iterator

import numpy as np

from processing.columns import MAD_TO_SIGMA, Floats, Ints, Mask, run_slices, run_starts

_BATCH_LINKS = 100_000
_REACH = 12  # Rows on each side that give the local noise.


def bounds(starts: Mask, rows: Ints) -> tuple[Ints, Ints]:
    """The first row of the stretch that holds each of `rows`, and the row past its last."""
    edges = np.append(np.flatnonzero(starts), len(starts))
    stretch = np.searchsorted(edges, rows, side="right")
    return edges[stretch - 1], edges[stretch]


def batches(satellite: Ints, arc: Ints) -> Iterator[slice]:
    """Whole arcs of one system, few enough that work on them stays in the processor's cache."""
    for system in run_slices(satellite // 100):
        first = np.flatnonzero(run_starts(arc[system]))
        count = -(-(system.stop - system.start) // _BATCH_LINKS)
        batch = first * count // (system.stop - system.start)
        edges = [*(system.start + first[run_starts(batch)]).tolist(), system.stop]
        yield from map(slice, edges[:-1], edges[1:])


def gather(values: Floats, index: Ints, first: Ints, stop: Ints) -> Floats:
    """`values` at each row of `index`, with NaN outside that row's `first` to `stop`."""
    inside = (index >= first[:, None]) & (index < stop[:, None])
    return np.where(inside, values.take(index, mode="clip"), np.nan)


def row_median(table: Floats) -> Floats:
    """The upper median of each row's finite values; NaN where there are none."""
    count = np.count_nonzero(~np.isnan(table), axis=1)
    return np.sort(table, axis=1)[np.arange(len(table)), count // 2]


def running_median(values: Floats, starts: Mask) -> Floats:
    """The median of seven rows, which follows a step but not a spike.

    Near the ends of a stretch the window stops moving. A shorter stretch is returned as it is.
    """
    median = values.copy()
    if len(values) < 7:
        return median
    low, high = _middle_of_six(values)
    np.minimum(np.maximum(values[3:-3], low, out=low), high, out=median[3:-3])
    first = np.flatnonzero(starts)[:, None]
    last = np.append(first[1:], len(values))[:, None] - 1
    ends = np.clip(np.hstack([first + np.arange(3), last - np.arange(3)]), first, last)
    inner = median.take(np.clip(ends, first + 3, last - 3), mode="clip")
    median[ends] = np.where(last - first >= 6, inner, values[ends])
    return median


def _middle_of_six(values: Floats) -> tuple[Floats, Floats]:
    """The two middle values of the three rows before and the three after each row.

    Each triple is sorted once and used twice, which is far faster than sorting every window.
    """
    low, high = np.minimum(values[:-2], values[2:]), np.maximum(values[:-2], values[2:])
    middle = np.minimum(np.maximum(values[1:-1], low), high)
    np.minimum(low, values[1:-1], out=low)
    np.maximum(high, values[1:-1], out=high)
    lower, upper = np.minimum(middle[:-4], middle[4:]), np.maximum(middle[:-4], middle[4:])
    for before, after in ((low[:-4], high[4:]), (high[:-4], low[4:])):
        np.maximum(lower, np.minimum(before, after), out=lower)
        np.minimum(upper, np.maximum(before, after), out=upper)
    return lower, upper


def local_sigma(values: Floats, starts: Mask, rows: Ints) -> Floats:
    """The noise of `values` about each of `rows`, from the median of their differences."""
    window = gather(values, rows[:, None] + np.arange(-_REACH, _REACH + 1), *bounds(starts, rows))
    return row_median(np.abs(np.diff(window, axis=1))) * (MAD_TO_SIGMA / np.sqrt(2))


def departures(values: Floats, starts: Mask, floor: Floats | float, sigmas: float) -> Floats:
    """Each value less its running median, where that exceeds a floor and the noise; else zero."""
    residual = values - running_median(values, starts)
    rows = np.flatnonzero(np.abs(residual) > floor)
    rows = rows[np.abs(residual[rows]) > sigmas * local_sigma(values, starts, rows)]
    found = np.zeros(len(values))
    found[rows] = residual[rows]
    return found
