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
    normal = np.zeros((len(epochs_s), 4, 4))
    np.add.at(normal, epoch, design[:, :, None] * design[:, None, :])
    regular = (count >= 4) & (np.linalg.det(normal) > 1e-12)
    cofactor = np.full((len(epochs_s), 4), np.nan)
    cofactor[regular] = np.diagonal(np.linalg.inv(normal[regular]), axis1=1, axis2=2)
    parts = (slice(4), slice(3), slice(2), slice(2, 3))
    return Dilutions(epochs_s, count, *(np.sqrt(cofactor[:, part].sum(axis=1)) for part in parts))
