"""The tide of the solid Earth, of degree 2: IERS Conventions (2010), eq. 7.5, second-hand.

The terms left out reach a centimetre at a station, but under a millimetre between two that are
500 km apart. The permanent tide is removed too, as in the ITRF.
"""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import WGS84_SEMI_MAJOR_AXIS_M
from processing.gnss.geometry import direction, rotate_z, sidereal_angle_rad, sun_direction, unit
from processing.gnss.time import DAY_S

_LOVE, _SHIDA = 0.6078, 0.0847
_MOON_EARTH_MASSES, _SUN_EARTH_MASSES = 0.0123000371, 332_946.0
_SUN_DISTANCE_M = 1.495979e11
_J2000_DAYS = 7300.5


def solid_tide_m(position_m: Floats, time_s: Floats) -> Floats:
    """The displacement of one place at each time."""
    up, total_m = unit(position_m), np.zeros((len(time_s), 3))
    sun = sun_direction(time_s), np.full(len(time_s), _SUN_DISTANCE_M)
    for masses, (towards, distance_m) in (
        (_SUN_EARTH_MASSES, sun),
        (_MOON_EARTH_MASSES, _moon(time_s)),
    ):
        size_m = (masses * WGS84_SEMI_MAJOR_AXIS_M**4 / distance_m**3)[:, None]
        cos = (towards @ up)[:, None]
        total_m += size_m * (
            _LOVE * (1.5 * cos**2 - 0.5) * up + 3 * _SHIDA * cos * (towards - cos * up)
        )
    return total_m


def _moon(time_s: Floats) -> tuple[Floats, Floats]:
    """Earth-fixed direction and distance, from the largest terms of its motion (0.3°)."""
    days = time_s / DAY_S - _J2000_DAYS
    anomaly = np.radians(134.963 + 13.064993 * days)
    elongation = np.radians(297.850 + 12.190749 * days)
    from_node = np.radians(93.272 + 13.229350 * days)
    evection = 2 * elongation - anomaly
    ahead_deg = 6.289 * np.sin(anomaly) + 1.274 * np.sin(evection) + 0.658 * np.sin(2 * elongation)
    latitude_deg = 5.128 * np.sin(from_node + np.radians(ahead_deg))
    x, y, z = direction(latitude_deg, 218.316 + 13.176396 * days + ahead_deg).T
    cos, sin = np.cos(np.radians(23.439)), np.sin(np.radians(23.439))
    of_date = np.stack([x, cos * y - sin * z, sin * y + cos * z], axis=-1)
    nearer_km = 20_905 * np.cos(anomaly) + 3699 * np.cos(evection) + 2956 * np.cos(2 * elongation)
    return rotate_z(of_date, -sidereal_angle_rad(time_s)), 1e3 * (385_001 - nearer_km)
