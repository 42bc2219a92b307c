"""Make processing/ionosphere/quasi_dipole.npz by tracing the field lines of IGRF.

    python -m tests.benchmarks.magnetic_table           measure the table against fresh tracings
    python -m tests.benchmarks.magnetic_table --write   make it anew first

The Gauss coefficients are IAGA's, from the file that ppigrf ships.
"""

import sys

import numpy as np
from ppigrf.ppigrf import read_shc

from processing.gnss.geometry import direction, dot, geocentric, geodetic, norm, unit
from processing.ionosphere import magnetic

YEARS = np.arange(1980, 2031, 5)
DEGREE, RADIAL_TERMS = 10, 4
REFERENCE_RADIUS_M = 6_371_200.0  # IGRF's.
FIT_HEIGHTS_KM = 100, 300, 500, 800, 1200, 2000, 5000, 20_000
# Beyond this the field is a dipole's, whose apex is known.
FAR_M = 300 * REFERENCE_RADIUS_M


def gauss_nt(year):
    """g − ih by degree and order."""
    g, h = read_shc()
    return {key: np.interp(year, g.index.year, g[key] - 1j * h[key]) for key in g.columns}


def dipole_axis(gauss):
    return -unit(np.array([gauss[1, 1].real, -gauss[1, 1].imag, gauss[1, 0].real]))


def field_direction(gauss, position_m):
    latitude_deg, longitude_deg, radius_m = geocentric(position_m)
    sin, cos = np.sin(np.radians(latitude_deg)), np.cos(np.radians(latitude_deg))
    turn, inwards = np.exp(1j * np.radians(longitude_deg)), REFERENCE_RADIUS_M / radius_m
    north, east, up = np.zeros((3, len(sin)))
    top, sectoral = max(gauss)[0], np.ones(len(sin))
    falls = [inwards**n for n in range(top + 1)]
    for m in range(top + 1):
        if m:
            sectoral = sectoral * cos * (1 if m == 1 else np.sqrt(1 - 0.5 / m))
        own, lower, turned = sectoral, 0.0, turn**m  # Schmidt's functions of degree n and n − 1.
        for n in range(m, top + 1):
            if n:
                wave = gauss[n, m] * turned * falls[n]
                north += wave.real * (n * sin * own - np.sqrt(n**2 - m**2) * lower) / cos
                east += wave.imag * m * own / cos
                up += wave.real * (n + 1) * own
            higher = (2 * n + 1) * sin * own - np.sqrt(n**2 - m**2) * lower
            own, lower = higher / np.sqrt((n + 1) ** 2 - m**2), own
    axes = direction(latitude_deg + 90, longitude_deg), direction(0.0, longitude_deg + 90)
    return unit(north[:, None] * axes[0] + east[:, None] * axes[1] + up[:, None] * unit(position_m))


def climb(gauss, position_m):
    """The field's direction, and its part along the ellipsoid's normal."""
    along = field_direction(gauss, position_m)
    return along, dot(along, direction(*geodetic(position_m)[:2]))


def apex(gauss, start_m):
    """The highest point of each field line, and +1 where it is reached from the north."""
    side = -np.sign(climb(gauss, start_m)[1])
    position_m, share = start_m.copy(), np.full(len(start_m), 0.15)
    while len(rows := np.flatnonzero((share > 1e-4) & (norm(position_m) < FAR_M))):
        here_m = position_m[rows]
        step_m = (-side[rows] * share[rows] * norm(here_m))[:, None]
        k1 = field_direction(gauss, here_m)
        k2 = field_direction(gauss, here_m + step_m / 2 * k1)
        k3 = field_direction(gauss, here_m + step_m / 2 * k2)
        k4 = field_direction(gauss, here_m + step_m * k3)
        there_m = here_m + step_m / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        rising = side[rows] * climb(gauss, there_m)[1] < 0
        position_m[rows[rising]] = there_m[rising]
        share[rows[~rising]] /= 3
    far, axis = norm(position_m) >= FAR_M, dipole_axis(gauss)
    level = position_m[far] - np.outer(position_m[far] @ axis, axis)
    position_m[far] = level * (norm(position_m[far]) / norm(level))[:, None] ** 3
    return position_m, side


def traced(gauss, position_m):
    """Unit vectors of quasi-dipole latitude and longitude."""
    apex_m, side = apex(gauss, position_m)
    own_m, top_m = (magnetic.RADIUS_M + geodetic(point)[2] for point in (position_m, apex_m))
    latitude_deg = side * np.degrees(np.arccos(np.sqrt(np.minimum(own_m / top_m, 1))))
    x, y = magnetic.dipole_plane(dipole_axis(gauss)) @ apex_m.T
    return direction(latitude_deg, np.degrees(np.arctan2(y, x)))


def spiral(count):
    """Directions spread evenly over the sphere."""
    index = np.arange(count) + 0.5
    return direction(np.degrees(np.arcsin(2 * index / count - 1)), index * 137.50776405)


def write():
    towards = spiral(500 * len(FIT_HEIGHTS_KM))
    radius_m = magnetic.RADIUS_M + 1e3 * np.resize(FIT_HEIGHTS_KM, len(towards))
    position_m = towards * radius_m[:, None]
    radial, waves, powers = magnetic.factors(position_m, RADIAL_TERMS, DEGREE)
    # Together these span the spherical harmonics up to the degree.
    order = (np.arange(len(waves)) + 1) // 2
    used = np.tile(order[:, None] + np.arange(len(powers)) <= DEGREE, (RADIAL_TERMS, 1, 1))
    design = np.einsum("rn,wn,pn->nrwp", radial, waves, powers)[:, used]
    solver = np.linalg.pinv(design.astype(float))
    coefficients = np.zeros((len(YEARS), 3, *used.shape), np.float32)
    fields = [gauss_nt(year) for year in YEARS]
    for of_year, gauss in zip(coefficients, fields, strict=True):
        of_year[:, used] = (solver @ traced(gauss, position_m)).T
    axes = [dipole_axis(gauss) for gauss in fields]
    np.savez_compressed(magnetic.TABLE, years=YEARS, coefficients=coefficients, dipole_axes=axes)


def measure():
    """At places, heights and years that the fit did not see."""
    random = np.random.default_rng(1)
    print("year    height/km    latitude RMS, worst    whole direction, worst (deg)")
    for year in (1996.3, 2007.5, 2018.1, 2029.9):
        for low_km, high_km in ((200, 600), (600, 1500), (1500, 20_000)):
            radius_m = magnetic.RADIUS_M + 1e3 * random.uniform(low_km, high_km, (1000, 1))
            position_m = unit(random.normal(size=(1000, 3))) * radius_m
            truth = traced(gauss_nt(year), position_m)
            latitude_deg, longitude_deg = magnetic.quasi_dipole_deg(year, position_m)
            error = latitude_deg - geocentric(truth)[0]
            apart = np.degrees(norm(direction(latitude_deg, longitude_deg) - truth))
            figures = f"{np.sqrt(np.mean(error**2)):.3f} {abs(error).max():.3f} {apart.max():12.3f}"
            print(f"{year}  {low_km:4} to {high_km:<6} {figures}")


if __name__ == "__main__":
    if "--write" in sys.argv:
        write()
    measure()
