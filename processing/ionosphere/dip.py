"""The dip latitude, along whose contours the ionosphere is arranged.

    tan(dip latitude) = ½ · tan(inclination)

A dipole misplaces the magnetic equator by up to 18° over the Atlantic. The field here is that of
IGRF-14 (IAGA) up to degree 6, changing steadily between its values of 2000 and 2025.
"""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M

_EPOCHS = 2000, 2025
# Degree, order, and g and h in nT at each epoch.
_GAUSS = (
    (1, 0, -29619, 0, -29350, 0),
    (1, 1, -1728, 5186, -1410, 4546),
    (2, 0, -2268, 0, -2556, 0),
    (2, 1, 3068, -2482, 2951, -3134),
    (2, 2, 1671, -458, 1649, -814),
    (3, 0, 1340, 0, 1361, 0),
    (3, 1, -2288, -228, -2404, -57),
    (3, 2, 1252, 293, 1244, 238),
    (3, 3, 714, -491, 453, -550),
    (4, 0, 932, 0, 895, 0),
    (4, 1, 787, 273, 800, 279),
    (4, 2, 250, -232, 56, -134),
    (4, 3, -403, 120, -281, 212),
    (4, 4, 111, -304, 12, -375),
    (5, 0, -219, 0, -233, 0),
    (5, 1, 351, 44, 369, 45),
    (5, 2, 222, 172, 187, 220),
    (5, 3, -130, -133, -139, -123),
    (5, 4, -169, -39, -142, 43),
    (5, 5, -13, 106, 21, 106),
    (6, 0, 72, 0, 64, 0),
    (6, 1, 68, -17, 64, -18),
    (6, 2, 74, 64, 77, 17),
    (6, 3, -161, 65, -116, 49),
    (6, 4, -6, -61, -41, -60),
    (6, 5, 17, 1, 15, 11),
    (6, 6, -90, 44, -61, 73),
)


def dip_latitude_deg(
    year: float, latitude_deg: Floats, longitude_deg: Floats, height_m: float
) -> Floats:
    """At geocentric latitudes and longitudes."""
    latitude, longitude = np.radians(np.clip(latitude_deg, -89.9, 89.9)), np.radians(longitude_deg)
    sin, cos = np.sin(latitude), np.cos(latitude)
    share = (year - _EPOCHS[0]) / (_EPOCHS[1] - _EPOCHS[0])
    inwards = EARTH_MEAN_RADIUS_M / (EARTH_MEAN_RADIUS_M + height_m)
    turns = np.cumprod([np.ones(len(sin)), *[np.exp(1j * longitude)] * _GAUSS[-1][0]], axis=0)
    legendre: dict[tuple[int, int], Floats] = {(0, 0): np.ones(len(sin))}  # Schmidt's.
    north, east, up = np.zeros((3, len(sin)))
    for n, m, g0, h0, g1, h1 in _GAUSS:
        lower = np.sqrt(n**2 - m**2) * legendre.get((n - 1, m), 0.0)
        if m == n:
            own = cos * legendre[n - 1, n - 1] * (1 if n == 1 else np.sqrt(1 - 0.5 / n))
        else:
            lowest = np.sqrt((n - 1) ** 2 - m**2) * legendre.get((n - 2, m), 0.0)
            own = ((2 * n - 1) * sin * legendre[n - 1, m] - lowest) / np.sqrt(n**2 - m**2)
        legendre[n, m] = own
        wave = complex(g0 + share * (g1 - g0), -h0 - share * (h1 - h0)) * inwards**n * turns[m]
        north += wave.real * (n * sin * own - lower)
        east += wave.imag * (m * own)
        up += wave.real * ((n + 1) * own)
    return np.degrees(np.arctan2(-up * cos, 2 * np.hypot(north, east)))
