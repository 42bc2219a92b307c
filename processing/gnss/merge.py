"""One receiver's observations from several files: hourly, overlapping, repeated or multi-day."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.gnss.hardware import merge_setups
from processing.gnss.observations import Observations, SystemObservations

# A part's columns, the rows wanted from it, where those go, and whether they are few.
Share = tuple[Mapping[str, np.ndarray], Ints, Ints, bool]


class LazyColumns(Mapping[str, np.ndarray]):
    """Columns that are computed each time they are asked for, and take no memory until then."""

    def __init__(
        self,
        makers: Mapping[str, Callable[[], np.ndarray]],
        samplers: Mapping[str, Callable[[Ints], np.ndarray]] | None = None,
    ) -> None:
        self._makers = makers
        self.samplers = samplers or {}  # They compute only the rows that they are given.

    def __getitem__(self, name: str) -> np.ndarray:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def values_at(columns: Mapping[str, np.ndarray], name: str, rows: Ints) -> np.ndarray:
    """A few rows of a column, as cheaply as its source allows."""
    if isinstance(columns, LazyColumns) and name in columns.samplers:
        return columns.samplers[name](rows)
    return columns[name][rows]


def with_times(system: SystemObservations, time_s: Floats) -> SystemObservations:
    """The observations under other time tags, in order and without repeats."""
    everything = np.arange(len(time_s))
    # Only a merge of several parts sorts.
    return _merge([(replace(system, time_s=time_s), rows) for rows in (everything, everything[:0])])


def merge_observations(
    parts: Sequence[Observations], start_s: float = -np.inf, end_s: float = np.inf
) -> Observations:
    """The rows from `start_s` up to but not including `end_s`; earlier parts win an overlap.

    The receiver is described by the part with the most rows in that span, so that the edge of a
    neighbouring day does not speak for the day.
    """
    rows = [
        sum(len(_within(system, start_s, end_s)) for system in part.systems.values())
        for part in parts
    ]
    ranked = [parts[index] for index in np.argsort(np.negative(rows), kind="stable")]
    positions = [part.receiver.position_m for part in ranked if part.receiver.position_m]
    receiver = replace(ranked[0].receiver, position_m=positions[0] if positions else None)
    channels = {key: value for part in ranked[::-1] for key, value in part.glonass_channels.items()}
    systems = merge_systems([part.systems for part in parts], start_s, end_s)
    setups = tuple(setup for part in parts for setup in part.setups)
    if len(setups) > 1 and systems:
        setups = merge_setups(setups, np.sort(np.concatenate([s.time_s for s in systems.values()])))
    return Observations(receiver, systems, channels, setups)


def merge_systems(
    parts: Sequence[Mapping[str, SystemObservations]],
    start_s: float = -np.inf,
    end_s: float = np.inf,
) -> dict[str, SystemObservations]:
    merged = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        spans = [(part[key], _within(part[key], start_s, end_s)) for part in parts if key in part]
        if spans := [(system, rows) for system, rows in spans if len(rows)]:
            merged[key] = _merge(spans)
    return merged


def _within(system: SystemObservations, start_s: float, end_s: float) -> Ints:
    return np.flatnonzero((system.time_s >= start_s) & (system.time_s < end_s))


def _merge(spans: list[tuple[SystemObservations, Ints]]) -> SystemObservations:
    if len(spans) == 1 and len(spans[0][1]) == len(spans[0][0].time_s):
        return spans[0][0]
    satellite = np.concatenate([system.satellite[rows] for system, rows in spans])
    time_s = np.concatenate([system.time_s[rows] for system, rows in spans])
    order = np.lexsort((time_s, satellite))
    first = run_starts(satellite[order], time_s[order])
    target = np.empty(len(order), np.intp)
    target[order] = np.cumsum(first) - 1
    targets = np.split(target, np.cumsum([len(rows) for _, rows in spans])[:-1])
    values: list[Share] = []
    lost_lock: list[Share] = []
    for (system, rows), to in zip(spans, targets, strict=True):
        few = len(rows) < len(system.time_s) / 2  # As at the edge of a neighbouring day.
        values.append((system.values, rows, to, few))
        lost_lock.append((system.lost_lock, rows, to, few))
    kept = order[first]
    return SystemObservations(
        satellite[kept],
        time_s[kept],
        _lazy(values, len(kept), np.nan),
        _lazy(lost_lock, len(kept), False),
    )


def _lazy(shares: list[Share], size: int, missing: float | bool) -> LazyColumns:
    names = dict.fromkeys(name for columns, *_ in shares for name in columns)
    return LazyColumns({name: partial(_gather, shares, name, size, missing) for name in names})


def _gather(shares: list[Share], name: str, size: int, missing: float | bool) -> np.ndarray:
    column = np.full(size, missing)
    for columns, rows, to, few in reversed(shares):
        if name in columns:
            column[to] = values_at(columns, name, rows) if few else columns[name][rows]
    return column
