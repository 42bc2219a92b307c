"""Two codes that have changed places while their phases are right.

The ionosphere moves P2 − P1 as it moves L1 − L2, so with the codes exchanged the two run against
each other. A sample of each file is tested, and all of it only if the sample fails.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from processing.columns import Floats, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.merge import values_at
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import frequency_hz, has_band
from processing.tec.links.dispersion import slope_within_arcs

_SAMPLES = 300
_PASS_GAP_S = 300.0
_LARGEST_CHANGE_M = 10.0  # More than this is mostly a slip.
_SUSPECT_SIGMAS, _CERTAIN_SIGMAS = 2.0, 5.0
# A third code on one of the bands gives a slope of 0, and smoothed codes one somewhat below 1.
_SLOPES = -1.5, -0.6


def with_codes_in_place(
    system: str, observed: SystemObservations
) -> tuple[SystemObservations, list[str]]:
    notes = []
    for codes in _suspects(system, observed):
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


def _suspects(system: str, observed: SystemObservations) -> list[tuple[str, str]]:
    bands = {name[1] for name in observed.values if name[0] == "L" and has_band(system, name[1])}
    size = len(observed.time_s)
    if len(bands) < 2 or not size:
        return []
    starts = run_starts(observed.satellite)
    starts[1:] |= np.diff(observed.time_s) > _PASS_GAP_S
    stops = np.append(np.flatnonzero(starts)[1:], size)
    rows = np.arange(0, size, size // _SAMPLES + 1)
    both = np.append(rows, (rows + stops[np.searchsorted(stops, rows, side="right")]) // 2)

    @cache
    def change(name: str) -> Floats:
        values = values_at(observed.values, name, both)
        return values[len(rows) :] - values[: len(rows)]

    suspects = []
    codes = [name for name in observed.values if name[0] == "C" and name[1] in bands]
    for first, second in combinations(codes, 2):
        if abs(frequency_hz(system, first[1]) / frequency_hz(system, second[1]) - 1) > 0.1:
            x_m, y_m = (_phase_m(system, observed, code, change) for code in (first, second))
            x_m, y_m = x_m - y_m, change(second) - change(first)
            usable = (np.abs(x_m) < _LARGEST_CHANGE_M) & (np.abs(y_m) < _LARGEST_CHANGE_M)
            products = np.clip(x_m[usable], -1, 1) * y_m[usable]
            if products.sum() < -_SUSPECT_SIGMAS * np.linalg.norm(products):
                suspects.append((first, second))
    return suspects


def _phase_m(
    system: str, observed: SystemObservations, code: str, cycles: Callable[[str], Floats]
) -> Floats:
    """On the code's band. GLONASS channels scale both bands alike, by too little to matter."""
    phases = (name for name in observed.values if name[:2] == f"L{code[1]}")
    phase = min(phases, key=lambda name: name[2:] != code[2:])
    return cycles(phase) * SPEED_OF_LIGHT_M_S / frequency_hz(system, code[1])
