"""A code or phase that only repeats another band's, as a writer may fill in for a lost signal.

The two then differ by a constant, which would pass for a bias under an ionosphere that never
changes. A sample of each file is tested, and all of it only if the sample fails.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from processing.columns import Floats, Mask, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.merge import values_at
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import frequency_hz, has_band

_SAMPLES = 300
# Two values, each rounded to a thousandth of a metre or cycle. A signal's own noise is larger.
_ROUNDING_M = {"C": 0.0021, "L": 0.0005}
_FEWEST_ROWS, _SHORTEST_S = 10, 600.0


def without_copies(
    system: str, observed: SystemObservations
) -> tuple[SystemObservations, list[str]]:
    """Nothing tells the copy from its original, so both are left out for as long as they agree."""
    blanked: dict[str, Floats] = {}
    notes = []
    for names in _suspects(system, observed):
        first_m, second_m = (observed.values[name] * _unit_m(system, name) for name in names)
        copied = _constant(observed, first_m - second_m, _ROUNDING_M[names[0][0]])
        if copied.any():
            for name in names:
                blanked[name] = np.where(copied, np.nan, blanked.get(name, observed.values[name]))
            notes.append(
                f"{' and '.join(names)} are copies of each other in {copied.sum():,} observations, "
                "where they show no ionosphere and are left out."
            )
    if not blanked:
        return observed, []
    values = {n: x for n, x in {**observed.values, **blanked}.items() if np.isfinite(x).any()}
    lost_lock = {name: lost for name, lost in observed.lost_lock.items() if name in values}
    return replace(observed, values=values, lost_lock=lost_lock), notes


def _unit_m(system: str, name: str) -> float:
    """GLONASS channels scale both bands alike, so a constant difference stays one."""
    return SPEED_OF_LIGHT_M_S / frequency_hz(system, name[1]) if name[0] == "L" else 1.0


def _suspects(system: str, observed: SystemObservations) -> list[tuple[str, str]]:
    size = len(observed.time_s)
    starts = np.arange(0, size - _FEWEST_ROWS, size // _SAMPLES + 1)
    rows = (starts + np.array([[0], [_FEWEST_ROWS // 2], [_FEWEST_ROWS]])).ravel()
    sample_m = {
        name: values_at(observed.values, name, rows).reshape(3, -1) * _unit_m(system, name)
        for name in (observed.values if len(rows) else ())
        if name[0] in _ROUNDING_M and has_band(system, name[1])
    }
    return [
        (first, second)
        for first, second in combinations(sample_m, 2)
        if first[0] == second[0]
        and abs(frequency_hz(system, first[1]) / frequency_hz(system, second[1]) - 1) > 0.1
        and (np.ptp(sample_m[first] - sample_m[second], axis=0) <= _ROUNDING_M[first[0]]).any()
    ]


def _constant(observed: SystemObservations, apart_m: Floats, rounding_m: float) -> Mask:
    """The rows of long stretches in which a satellite's value does not move."""
    moves = ~(np.abs(np.diff(apart_m, prepend=np.nan)) <= rounding_m)
    first = np.flatnonzero(moves | run_starts(observed.satellite))
    count = np.diff(first, append=len(apart_m))
    range_m = np.maximum.reduceat(apart_m, first) - np.minimum.reduceat(apart_m, first)
    span_s = observed.time_s[first + count - 1] - observed.time_s[first]
    long = (count >= _FEWEST_ROWS) & (span_s >= _SHORTEST_S)
    return np.repeat(long & (range_m <= rounding_m), count)
