"""Electron density above a satellite in low orbit, and its integral along rays.

The built-in model is a climatology in two parts:

- The F layer takes its vertical TEC from NTCM-G, with F10.7 as the ionisation level. Above the
  peak it is NeQuick's Epstein layer, whose scale height grows with height.
- The plasmasphere is that of `plasmasphere`.

The peak height, the scale height at the peak and the slab thickness are round typical values.
NTCM-G and NeQuick are cited at second hand.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import geocentric, local_time_h, norm
from processing.ionosphere.activity import Activity
from processing.ionosphere.plasmasphere import DIPOLE_AXIS, day_of_year, plasmasphere

# Electrons per cubic metre at times (...) of one day and Earth-fixed positions (..., 3).
Density = Callable[[Floats, Floats, Activity], Floats]

_SLAB_THICKNESS_M = 300e3
_PEAK_SCALE_HEIGHT_M = 50e3
_FIRST_STEPS_M = 300e3


def slant_tec_tecu(
    density: Density, time_s: Floats, start_m: Floats, end_m: Floats, activity: Activity
) -> Floats:
    point_m, step_m = ray_points(start_m, end_m)
    return np.sum(density(time_s[:, None], point_m, activity) * step_m, axis=1) / ELECTRONS_PER_TECU


def ray_points(start_m: Floats, end_m: Floats, count: int = 16) -> tuple[Floats, Floats]:
    """Points and steps that integrate along rising rays; the steps grow with distance."""
    node, weight = leggauss(count)
    length_m = norm(end_m - start_m)[:, None]
    stretch = np.log1p(length_m / _FIRST_STEPS_M)
    distance_m = _FIRST_STEPS_M * np.expm1(stretch * (node + 1) / 2)
    step_m = (distance_m + _FIRST_STEPS_M) * stretch * weight / 2
    point_m = start_m[:, None] + (end_m - start_m)[:, None] * (distance_m / length_m)[..., None]
    return point_m, step_m


def builtin_density(time_s: Floats, position_m: Floats, activity: Activity) -> Floats:
    return _f_layer(time_s, position_m, activity) + plasmasphere(time_s, position_m, activity)


def epstein_layer(above_peak_m: Floats, scale_height_m: Floats | float) -> Floats:
    """Density over peak density, with NeQuick's growth of the topside scale height."""
    growth_m = 0.125 * np.maximum(above_peak_m, 0)
    scale_m = scale_height_m * (1 + 100 * growth_m / (100 * scale_height_m + growth_m))
    decay = np.exp(-np.abs(above_peak_m) / scale_m)
    return 4 * decay / (1 + decay) ** 2


def ntcm_vtec_tecu(
    day: int, hour: Floats, latitude_deg: Floats, magnetic_deg: Floats, level_sfu: float
) -> Floats:
    """Vertical TEC from the ground by NTCM-G, by day of the year, local time and latitudes."""
    latitude = np.radians(latitude_deg)
    declination = np.radians(23.44 * np.sin(np.radians(0.9856 * (day - 80.7))))
    noon = np.cos(latitude - declination)
    turn = 2 * np.pi * hour / 24
    daily = noon + 0.4 + (noon - 2 / np.pi * latitude * np.sin(declination)) * (
        0.92519 * np.cos(turn - 2 * np.pi * 14 / 24)
        + 0.16951 * np.cos(2 * turn)
        + 0.00443 * np.sin(2 * turn)
        + 0.06626 * np.cos(3 * turn)
        + 0.00899 * np.sin(3 * turn)
    )  # fmt: skip
    year = 2 * np.pi / 365.25
    seasonal = 1 + 0.21289 * np.cos(year * (day - 18))
    seasonal -= 0.15414 * np.cos(2 * year * (day - 6))
    magnetic = 1 - 0.38439 * np.cos(np.radians(magnetic_deg))
    crests = 1 + 1.14023 * np.exp(-(((magnetic_deg - 16) / 12) ** 2) / 2)
    crests += 1.20556 * np.exp(-(((magnetic_deg + 10) / 13) ** 2) / 2)
    return daily * seasonal * magnetic * crests * (1.41808 + 0.13985 * level_sfu)


def _f_layer(time_s: Floats, position_m: Floats, activity: Activity) -> Floats:
    latitude_deg, longitude_deg, radius_m = geocentric(position_m)
    magnetic_deg = np.degrees(np.arcsin(np.clip(position_m @ DIPOLE_AXIS / radius_m, -1, 1)))
    hour = local_time_h(time_s, longitude_deg)
    vtec_tecu = ntcm_vtec_tecu(
        day_of_year(time_s), hour, latitude_deg, magnetic_deg, activity.f107_sfu
    )
    peak = np.maximum(vtec_tecu, 0) * ELECTRONS_PER_TECU / _SLAB_THICKNESS_M
    peak_height_m = 300e3 + 600 * (activity.f107_sfu - 70)
    above_peak_m = radius_m - EARTH_MEAN_RADIUS_M - peak_height_m
    return peak * epstein_layer(above_peak_m, _PEAK_SCALE_HEIGHT_M)
