"""The differential code solution, from which the phases start: Rothacher (2005), chapter 11."""

import numpy as np

from processing.baselines.design import POSITION
from processing.baselines.differences import Sources
from processing.baselines.pairing import Pairs
from processing.columns import Floats, group_median
from processing.estimation import Normals, outlier_weights
from processing.gnss.geometry import norm, signal_path_m, unit

_EPOCHS = 60
_MOST_STEPS = 12
_OUTLIER_SIGMAS, _LEAST_SIGMA_M = 3.0, 1.0


def code_solution_m(pairs: Pairs, sources: Sources, first_m: Floats) -> Floats | None:
    """The second station, to a few metres; None if the satellites are too few.

    It starts at the first station, so that no header can mislead it.
    """
    rows = np.flatnonzero(pairs.epoch % -(-(np.ptp(pairs.epoch) + 1) // _EPOCHS) == 0)
    pairs, sources = pairs.take(rows), sources.take(rows)
    first_range_m, sight = signal_path_m(sources.position_m[:, 0], first_m)
    corrected_m = pairs.code_m[:, :, 0] + sources.clock_m
    observed_m = corrected_m[:, 1] - corrected_m[:, 0] + first_range_m
    _, clock = np.unique(pairs.epoch * 256 + pairs.satellite // 100, return_inverse=True)
    by_elevation = np.maximum(sight @ unit(first_m), 0.02) ** 2
    position_m = first_m
    for attempt in range(_MOST_STEPS if len(pairs) else 0):
        range_m, sight = signal_path_m(sources.position_m[:, 1], position_m)
        residual_m = observed_m - range_m
        residual_m -= group_median(clock, residual_m)[clock]
        weight = by_elevation * outlier_weights(residual_m, _OUTLIER_SIGMAS, _LEAST_SIGMA_M)
        normals = Normals.of(POSITION, -sight, residual_m, weight, clock)
        if np.linalg.eigvalsh(normals.matrix)[0] < 1e-3:  # The satellites leave a direction open.
            return None
        step_m = normals.solve().values
        position_m = position_m + step_m
        if attempt and norm(step_m) < 0.3:
            break
    return position_m if len(pairs) and 6.3e6 < norm(position_m) < 6.4e6 else None
