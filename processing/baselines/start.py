"""The differential code solution, from which the phases start: Rothacher (2005), chapter 11."""

import numpy as np

from processing.baselines.differences import Sources, distance_m
from processing.baselines.pairing import Pairs
from processing.columns import MAD_TO_SIGMA, Floats, group_mean, group_median
from processing.gnss.geometry import norm, unit

_EPOCHS = 60
_MOST_STEPS = 12


def code_solution_m(pairs: Pairs, sources: Sources, first_m: Floats) -> Floats | None:
    """The second station, to a few metres; None if the satellites are too few.

    It starts at the first station, so that no header can mislead it.
    """
    rows = np.flatnonzero(pairs.epoch % -(-(np.ptp(pairs.epoch) + 1) // _EPOCHS) == 0)
    pairs, sources = pairs.take(rows), sources.take(rows)
    first_range_m, sight = distance_m(sources.position_m[:, 0], first_m)
    corrected_m = pairs.code_m[:, :, 0] + sources.clock_m
    observed_m = corrected_m[:, 1] - corrected_m[:, 0] + first_range_m
    _, clock = np.unique(pairs.epoch * 256 + pairs.satellite // 100, return_inverse=True)
    by_elevation = np.maximum(sight @ unit(first_m), 0.02) ** 2
    position_m = first_m
    for attempt in range(_MOST_STEPS if len(pairs) else 0):
        range_m, sight = distance_m(sources.position_m[:, 1], position_m)
        left_m = observed_m - range_m
        left_m -= group_median(clock, left_m)[clock]
        typical_m = max(MAD_TO_SIGMA * np.sort(np.abs(left_m))[len(left_m) * 2 // 3], 1.0)
        weight = by_elevation / (1 + (left_m / (3 * typical_m)) ** 2)
        *design, left_m = (v - group_mean(clock, v, weight)[clock] for v in (*-sight.T, left_m))
        normal = (np.array(design) * weight) @ np.array(design).T
        if np.linalg.eigvalsh(normal)[0] < 1e-3:
            return None
        step_m = np.linalg.solve(normal, np.array(design) @ (weight * left_m))
        position_m = position_m + step_m
        if attempt and norm(step_m) < 0.3:
            break
    return position_m if len(pairs) and 6.3e6 < norm(position_m) < 6.4e6 else None
