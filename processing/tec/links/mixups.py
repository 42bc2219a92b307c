"""Columns that a file's writer mixed up: a copy of another band's, or two codes exchanged.

A sample of each file is tested, and all of it only if the sample fails.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.merge import values_at
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import bands_apart, frequency_hz, has_band
from processing.tec.links.carriers import slope_within_arcs

_SAMPLES = 300
# Two values, each rounded to a thousandth of a metre or cycle. A signal's own noise is larger.
_ROUNDING_M = {"C": 0.0021, "L": 0.0005}
_FEWEST_ROWS, _SHORTEST_S = 10, 600.0
_PASS_GAP_S = 300.0
_LARGEST_CHANGE_M = 10.0  # More than this is mostly a slip.
_SUSPECT_SIGMAS, _CERTAIN_SIGMAS = 2.0, 5.0
# A third code on one of the bands gives a slope of 0, and smoothed codes one somewhat below 1.
_SLOPES = -1.5, -0.6


def without_copies(
    system: str, observed: SystemObservations
) -> tuple[SystemObservations, list[str]]:
    """A writer may fill a lost signal with another band's, which would pass for a constant TEC.

    Nothing tells the copy from its original, so both are left out for as long as they agree.
    """
    blanked: dict[str, Floats] = {}
    notes = []
    for names in _suspected_copies(system, observed):
        first_m, second_m = (observed.values[name] * _unit_m(system, name) for name in names)
        copied = _constant(observed, first_m - second_m, _ROUNDING_M[names[0][0]])
        if copied.any():
            for name in names:
                blanked[name] = np.where(copied, np.nan, blanked.get(name, observed.values[name]))
            notes.append(
                f"{' and '.join(names)} are copies of each other in {copied.sum():,} observations, "
                "where they show no ionosphere and are left out."
            )
    if blanked:
        observed = observed.with_columns({**observed.values, **blanked}, observed.lost_lock)
    return observed, notes


def _unit_m(system: str, name: str) -> float:
    """GLONASS channels scale both bands alike, so a constant difference stays one."""
    return SPEED_OF_LIGHT_M_S / frequency_hz(system, name[1]) if name[0] == "L" else 1.0


def _suspected_copies(system: str, observed: SystemObservations) -> list[tuple[str, str]]:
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
        and bands_apart(system, first[1], second[1])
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


def with_codes_in_place(
    system: str, observed: SystemObservations
) -> tuple[SystemObservations, list[str]]:
    """P2 − P1 follows L1 − L2, so with the codes exchanged the two run against each other."""
    notes = []
    for codes in _suspected_exchanges(system, observed):
        values = observed.values
        first_m, second_m = (_phase_m(system, observed, code, values.__getitem__) for code in codes)
        code_m = values[codes[1]] - values[codes[0]]
        slope, sigma = slope_within_arcs(observed, first_m - second_m, code_m)
        if _SLOPES[0] < slope < _SLOPES[1] and slope < -_CERTAIN_SIGMAS * sigma:
            exchanged = {codes[0]: values[codes[1]], codes[1]: values[codes[0]]}
            observed = replace(observed, values={**values, **exchanged})
            notes.append(
                f"{codes[0]} and {codes[1]} show each other's ionospheric delay, "
                "so they were exchanged."
            )
    return observed, notes


def _suspected_exchanges(system: str, observed: SystemObservations) -> list[tuple[str, str]]:
    bands = {name[1] for name in observed.values if name[0] == "L" and has_band(system, name[1])}
    size = len(observed.time_s)
    if len(bands) < 2 or not size:
        return []
    starts = run_starts(observed.satellite)
    starts[1:] |= np.diff(observed.time_s) > _PASS_GAP_S
    stops = np.append(np.flatnonzero(starts)[1:], size)
    rows = np.arange(0, size, size // _SAMPLES + 1)
    halfway = (rows + stops[np.searchsorted(stops, rows, side="right")]) // 2
    change = column_changes(observed, rows, halfway)
    suspects = []
    codes = [name for name in observed.values if name[0] == "C" and name[1] in bands]
    for first, second in combinations(codes, 2):
        if bands_apart(system, first[1], second[1]):
            x_m, y_m = (_phase_m(system, observed, code, change) for code in (first, second))
            x_m, y_m = x_m - y_m, change(second) - change(first)
            usable = (np.abs(x_m) < _LARGEST_CHANGE_M) & (np.abs(y_m) < _LARGEST_CHANGE_M)
            products = np.clip(x_m[usable], -1, 1) * y_m[usable]
            if products.sum() < -_SUSPECT_SIGMAS * np.linalg.norm(products):
                suspects.append((first, second))
    return suspects


def column_changes(
    observed: SystemObservations, rows: Ints, later: Ints
) -> Callable[[str], Floats]:
    """Gives a column's change from `rows` to `later`, and decodes only those rows."""
    both = np.append(later, rows)
    return cache(lambda name: np.subtract(*np.split(values_at(observed.values, name, both), 2)))


def _phase_m(
    system: str, observed: SystemObservations, code: str, cycles: Callable[[str], Floats]
) -> Floats:
    """On the code's band. GLONASS channels scale both bands alike, by too little to matter."""
    phases = (name for name in observed.values if name[:2] == f"L{code[1]}")
    phase = min(phases, key=lambda name: name[2:] != code[2:])
    return cycles(phase) * _unit_m(system, phase)
