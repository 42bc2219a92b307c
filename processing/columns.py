"""Tables as frozen dataclasses of numpy arrays, and arithmetic on groups of their rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

MAD_TO_SIGMA = 1.4826  # For normal noise.

_LONG_RUN = 16


@dataclass(frozen=True, eq=False)
class Columns:
    """A table: every array field is a column, any other field describes the whole."""

    def columns(self) -> dict[str, np.ndarray]:
        values = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        return {name: value for name, value in values if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        values = (getattr(self, name) for name in self.__dataclass_fields__)
        return len(next(value for value in values if isinstance(value, np.ndarray)))

    def take(self, rows: Ints | Mask | slice) -> Self:
        columns = self.columns().items()
        if isinstance(rows, slice):
            return replace(self, **{name: column[rows] for name, column in columns})
        # A mask would be searched again for every column, so it becomes indices first.
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(self, **{name: column.take(index, axis=0) for name, column in columns})

    @classmethod
    def concatenate(cls, tables: Sequence[Self]) -> Self:
        """Stack tables; the first one gives the fields that are not columns."""
        first = tables[0]
        if len(tables) == 1:
            return first
        stacked = {
            name: np.concatenate([getattr(table, name) for table in tables])
            for name in first.columns()
        }
        return replace(first, **stacked)


def run_starts(*keys: np.ndarray) -> Mask:
    """Mark each row where any key differs from the row before."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def run_slices(key: np.ndarray) -> list[slice]:
    """The stretches of rows over which a key stays the same."""
    edges = [*np.flatnonzero(run_starts(key)).tolist(), len(key)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


def first_of_each(*keys: np.ndarray) -> Ints:
    """The rows in the order of the keys. Of those with equal keys, only the first is kept."""
    order = np.lexsort(keys[::-1])
    return order[run_starts(*(key[order] for key in keys))]


def distinct(values: np.ndarray) -> np.ndarray:
    """As np.unique, and seven times as fast on a column that ascends in stretches, as time does."""
    values = np.sort(values, kind="stable")
    return values[run_starts(values)]


def group_sum(group: Ints, values: Floats) -> Floats:
    """As np.bincount, and three times as fast where the groups come in long runs, as arcs do."""
    starts = run_starts(group)
    if not 0 < _LONG_RUN * np.count_nonzero(starts) < len(group):
        return np.asarray(np.bincount(group, values), float)
    first = np.flatnonzero(starts)
    return np.asarray(np.bincount(group[first], np.add.reduceat(values, first, dtype=float)), float)


def group_mean(group: Ints, values: Floats, weights: Floats | None = None) -> Floats:
    """The weighted mean of each group 0..max; NaN for a group without weight."""
    total = group_sum(group, values if weights is None else values * weights)
    with np.errstate(invalid="ignore", divide="ignore"):
        return total / (np.bincount(group) if weights is None else group_sum(group, weights))


def group_median(group: Ints, values: Floats) -> Floats:
    """The median of each group 0..max; NaN for an empty group."""
    count = np.bincount(group)
    by_value = np.argsort(values)
    # A stable sort of 16-bit keys is a radix sort, several times faster than lexsort.
    keys = group[by_value].astype(np.uint16 if len(count) < 2**16 else np.int64)
    ordered = np.append(values[by_value[np.argsort(keys, kind="stable")]], np.nan)
    first = np.cumsum(count) - count
    middle = (ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2
    return np.where(count > 0, middle, np.nan)


def robust_sigma(values: Floats) -> float:
    """The standard deviation that the median absolute deviation implies for normal noise."""
    return MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def nearest_row(keys: Floats, wanted: Floats) -> Ints:
    """The row of the closest of some sorted keys; halfway, the later one."""
    return np.searchsorted((keys[:-1] + keys[1:]) / 2, wanted, side="right")


def steady(place: Floats, verdict: Floats, shortest_run: int) -> Floats:
    """For each row the verdict of the nearest long run of equal ones; NaN if there is no such run.

    `place` ascends, and `verdict` is NaN where a row gives none.
    """
    judged: Ints = np.flatnonzero(np.isfinite(verdict))
    run = np.cumsum(run_starts(verdict[judged]))
    firm = judged[np.bincount(run)[run] >= shortest_run]
    if not len(firm):
        return np.full(len(place), np.nan)
    return verdict[firm[nearest_row(place[firm], place)]]
