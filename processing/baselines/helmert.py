"""The seven-parameter transformation between two sets of coordinates of one network."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats


@dataclass(frozen=True, eq=False)
class Helmert:
    """target = source + shift + scale·x + rotation × x, with x counted from the source's centre."""

    shift_m: Floats
    rotation_rad: Floats
    scale: float
    scale_sigma: float
    rms_m: float  # Of a coordinate, after the transformation.


def fit_helmert(source_m: Floats, target_m: Floats) -> Helmert:
    """For three or more points, and small angles. Points in a row do not turn about that row."""
    centred_m, moved_m = source_m - source_m.mean(axis=0), target_m - source_m
    shift_m = moved_m.mean(axis=0)
    turns_m = [np.cross(axis, centred_m).ravel() for axis in np.eye(3)]
    design = np.column_stack([*turns_m, centred_m.ravel()])
    observed_m = (moved_m - shift_m).ravel()
    solved = np.linalg.lstsq(design, observed_m, rcond=1e-9)[0]
    rms_m = float(np.sqrt(np.sum((observed_m - design @ solved) ** 2) / (len(observed_m) - 7)))
    # The scale's column is at right angles to all the others.
    sigma = rms_m / float(np.linalg.norm(centred_m))
    return Helmert(shift_m, solved[:3], float(solved[3]), sigma, rms_m)
