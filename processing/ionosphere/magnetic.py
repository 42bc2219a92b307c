"""Quasi-dipole coordinates, magnetic local time and the dip equator.

A point at height h lies on a field line whose highest point, the apex, has the height hA:

    cos²(latitude) = (R + h) / (R + hA)
    longitude      = that of the apex about the axis of the centred dipole
    local time     = 12 h + (longitude − the Sun's longitude about that axis) / 15°

These are the definitions of Richmond (1995) and of Laundal and Richmond (2017), cited at second
hand. Tracing takes too long for every link. So the table holds, for every fifth year of IGRF-14
(IAGA), polynomials fitted to traced lines; tests/benchmarks/magnetic_table.py makes it.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyvander

from processing.columns import Floats
from processing.gnss.geometry import direction, norm, sun_direction, unit
from processing.gnss.time import DAY_S

RADIUS_M = 6_371_009.0
TABLE = Path(__file__).with_name("quasi_dipole.npz")

_GPS_EPOCH_YEAR = 1980 + 5 / 366
_POINTS_PER_BATCH = 2048  # Their terms stay in the processor's cache.
_SUN_STEP_S = 300.0


def decimal_year(time_s: float) -> float:
    return _GPS_EPOCH_YEAR + time_s / DAY_S / 365.25


def quasi_dipole_deg(year: float, position_m: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude of Earth-fixed positions, shaped (n, 3), from 100 km height up."""
    coefficients = _of_year("coefficients", year).astype(np.float32)
    _, radial_terms, _, power_terms = coefficients.shape
    by_power = coefficients.reshape(-1, power_terms)
    x, y, z = vector = np.empty((3, len(position_m)), np.float32)
    for first in range(0, len(position_m), _POINTS_PER_BATCH):
        rows = slice(first, first + _POINTS_PER_BATCH)
        radial, waves, powers = factors(position_m[rows], radial_terms, power_terms - 1)
        terms = (by_power @ powers).reshape(3, radial_terms, len(waves), -1)
        vector[:, rows] = (np.einsum("crwn,wn->crn", terms, waves) * radial).sum(axis=1)
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def magnetic_local_time_h(year: float, time_s: Floats, qd_longitude_deg: Floats) -> Floats:
    """For GPS times that lie within some days of each other."""
    if not len(time_s):
        return np.empty(0)
    steps = np.arange(time_s.min() // _SUN_STEP_S, time_s.max() // _SUN_STEP_S + 2)
    x, y = dipole_plane(_of_year("dipole_axes", year)) @ sun_direction(steps * _SUN_STEP_S).T
    sun_deg = np.interp(time_s, steps * _SUN_STEP_S, np.degrees(np.unwrap(np.arctan2(y, x))))
    return (12 + (qd_longitude_deg - sun_deg) / 15) % 24


def dip_equator_deg(
    year: float, height_m: float = 450_000.0, qd_latitude_deg: float = 0.0
) -> tuple[Floats, Floats]:
    """Geocentric latitudes, and the longitudes −180° to 180°, where the field is horizontal.

    Another `qd_latitude_deg`, within ±60°, gives that parallel instead.
    """
    longitude_deg = np.linspace(-180, 180, 181)
    latitude_deg, step_deg = np.zeros(len(longitude_deg)), 45.0
    while step_deg > 1e-3:
        position_m = direction(latitude_deg, longitude_deg) * (RADIUS_M + height_m)
        latitude_deg += step_deg * np.sign(qd_latitude_deg - quasi_dipole_deg(year, position_m)[0])
        step_deg /= 2
    return latitude_deg, longitude_deg


def dipole_plane(axis: Floats) -> Floats:
    """The directions of the centred dipole's longitudes 0° and 90°."""
    east = unit(np.cross([0.0, 0.0, 1.0], axis))
    return np.stack([unit(np.cross(east, axis)), east])


def factors(position_m: Floats, radial_terms: int, degree: int) -> tuple[Floats, Floats, Floats]:
    """Each term of the polynomials is a product of one row from each of these three.

    With (x, y, z) the unit vector, they are the powers of 1 − R / r, the real and imaginary parts
    of the powers of x + iy, and the powers of z.
    """
    radius_m = norm(position_m)
    x, y, z = (position_m.T / radius_m).astype(np.float32)
    turns = polyvander(x + 1j * y, degree).T
    waves = np.empty((2 * degree + 1, len(z)), np.float32)
    waves[::2], waves[1::2] = turns.real, turns[1:].imag
    outwards = (1 - RADIUS_M / radius_m).astype(np.float32)
    return polyvander(outwards, radial_terms - 1).T, waves, polyvander(z, degree).T


def _of_year(name: str, year: float) -> Floats:
    """After the table's last year, the field goes on changing as it did before."""
    years, values = _table()["years"], _table()[name]
    later = int(np.clip(np.searchsorted(years, year), 1, len(years) - 1))
    share = (year - years[later - 1]) / (years[later] - years[later - 1])
    return values[later - 1] + share * (values[later] - values[later - 1])


@cache
def _table() -> dict[str, np.ndarray]:
    with np.load(TABLE) as stored:
        return dict(stored)
