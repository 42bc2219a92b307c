"""Satellites in view and dilution of precision: Rothacher (2005), chapter 11, eqs. 12 to 15."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints
from processing.gnss.geometry import direction


@dataclass(frozen=True, eq=False)
class Dilutions(Columns):
    """One row per epoch. The DOPs are NaN where the satellites give no position."""

    time_s: Floats
    satellites: Ints
    gdop: Floats
    pdop: Floats
    hdop: Floats
    vdop: Floats


def dilutions(time_s: Floats, elevation_deg: Floats, azimuth_deg: Floats) -> Dilutions:
    """From one row per satellite and epoch, with equal weights and one clock for all systems."""
    epochs_s, epoch, count = np.unique(time_s, return_inverse=True, return_counts=True)
    sight = direction(elevation_deg.astype(float), azimuth_deg.astype(float))
    design = np.column_stack([sight, np.ones(len(epoch))])
    cofactor = cofactors(design.T, np.ones(len(epoch)), epoch, len(epochs_s)).diagonal(0, 1, 2)
    cofactor = np.where((count >= 4) & (cofactor[:, 0] > 0), cofactor.T, np.nan).T
    parts = (slice(4), slice(3), slice(2), slice(2, 3))
    return Dilutions(epochs_s, count, *(np.sqrt(cofactor[:, part].sum(axis=1)) for part in parts))


def cofactors(design: Floats, weight: Floats, epoch: Ints, epochs: int) -> Floats:
    """(AᵀPA)⁻¹ of each epoch, or zeros for a rank defect. `design` has a row per unknown."""
    normal = np.empty((epochs, len(design), len(design)))
    for i, j in zip(*np.triu_indices(len(design)), strict=True):
        normal[:, i, j] = normal[:, j, i] = np.bincount(
            epoch, weight * design[i] * design[j], epochs
        )
    regular = np.linalg.det(normal) > 1e-9
    inverse = np.zeros_like(normal)
    inverse[regular] = np.linalg.inv(normal[regular])
    return inverse
