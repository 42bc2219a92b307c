"""Vertical TEC from a map series, at any place and time."""

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.samples import TecMaps
from processing.gnss.time import DAY_S

_LONGEST_STEP_S = 6 * 3600.0


def vertical_tec_tecu(
    maps: TecMaps, time_s: Floats, latitude_deg: Floats | float, longitude_deg: Floats | float
) -> Floats:
    """NaN outside the maps. Between their epochs, global maps turn with the Sun."""
    before, after, share = _bracket(maps.time_s, time_s)
    step_deg = abs(maps.longitude_deg[-1] - maps.longitude_deg[0]) / max(
        len(maps.longitude_deg) - 1, 1
    )
    is_global = np.ptp(maps.longitude_deg) + step_deg >= 360
    turn_deg_s = 360 / DAY_S if is_global else 0.0
    latitude_deg = np.broadcast_to(latitude_deg, time_s.shape)
    if is_global and np.abs(maps.latitude_deg).max() >= 85:  # The last row serves the pole.
        latitude_deg = np.clip(latitude_deg, maps.latitude_deg.min(), maps.latitude_deg.max())
    early, late = (
        _sample(
            maps,
            index,
            latitude_deg,
            longitude_deg + turn_deg_s * (time_s - maps.time_s[index]),
            is_global,
        )
        for index in (before, after)
    )
    covered = maps.time_s[after] - maps.time_s[before] <= _LONGEST_STEP_S
    return np.where(covered, early + share * (late - early), np.nan)


def _sample(
    maps: TecMaps, index: Ints, latitude_deg: Floats, longitude_deg: Floats, is_global: bool
) -> Floats:
    west_deg, axis_deg = maps.longitude_deg.min(), maps.longitude_deg
    if is_global and np.ptp(axis_deg) < 360:  # Close the circle with the first column.
        axis_deg = np.append(axis_deg, 2 * axis_deg[-1] - axis_deg[-2])
        west_deg = axis_deg.min()
    left, right, across = _bracket(axis_deg, west_deg + (longitude_deg - west_deg) % 360)
    right = right % len(maps.longitude_deg)
    low, high, up = _bracket(maps.latitude_deg, latitude_deg)
    first, second = (
        maps.vtec_tecu[index, row, left] * (1 - across) + maps.vtec_tecu[index, row, right] * across
        for row in (low, high)
    )
    return first + up * (second - first)


def _bracket(axis: Floats, values: Floats) -> tuple[Ints, Ints, Floats]:
    """The nodes on either side of each value, and its share of the way; NaN beyond the axis."""
    order = slice(None, None, 1 if axis[0] <= axis[-1] else -1)
    place = np.interp(values, axis[order], np.arange(len(axis))[order], np.nan, np.nan)
    known = np.nan_to_num(place)
    first = known.astype(int)
    return first, np.ceil(known).astype(int), place - first
