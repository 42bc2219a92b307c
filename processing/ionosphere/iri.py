"""The International Reference Ionosphere as a `Density`, through the optional package PyIRI.

PyIRI gives the F2 peak on a grid, which is interpolated. It has no plasmasphere, so the built-in
one is added.
"""

from datetime import date
from functools import lru_cache
from importlib.util import find_spec

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import geocentric
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere.activity import Activity
from processing.ionosphere.density import epstein_layer
from processing.ionosphere.plasmasphere import plasmasphere

_HOURS = np.arange(0.0, 25.0, 2.0)
_LATITUDES_DEG = np.arange(-90.0, 91.0, 5.0)
_LONGITUDES_DEG = np.arange(-180.0, 181.0, 15.0)


def iri_installed() -> bool:
    return find_spec("PyIRI") is not None


def iri_density(time_s: Floats, position_m: Floats, activity: Activity) -> Floats:
    from scipy.interpolate import interpn

    latitude_deg, longitude_deg, radius_m = geocentric(position_m)
    where = np.broadcast_arrays(time_s % DAY_S / 3600, latitude_deg, longitude_deg)
    grid = _peak_grid(day_of(float(np.mean(time_s))), activity.f107_sfu)
    found = interpn((_HOURS, _LATITUDES_DEG, _LONGITUDES_DEG), grid, np.stack(where, axis=-1))
    peak, height_km, scale_height_km = np.moveaxis(found, -1, 0)
    above_peak_m = radius_m - EARTH_MEAN_RADIUS_M - height_km * 1e3
    layer = peak * epstein_layer(above_peak_m, scale_height_km * 1e3)
    return layer + plasmasphere(time_s, position_m, activity)


@lru_cache(maxsize=2)
def _peak_grid(day: date, f107_sfu: float) -> Floats:
    """Peak density, peak height (km) and topside scale height (km), by hour and place."""
    import PyIRI
    from PyIRI.main_library import IRI_density_1day

    latitude_deg, longitude_deg = np.meshgrid(_LATITUDES_DEG, _LONGITUDES_DEG, indexing="ij")
    f2, *_ = IRI_density_1day(
        *(day.year, day.month, day.day, _HOURS % 24),
        *(longitude_deg.ravel(), latitude_deg.ravel(), np.array([500.0])),
        *(f107_sfu, PyIRI.coeff_dir),
    )
    grid = np.stack([f2["Nm"], f2["hm"], f2["B_top"]], axis=-1)
    return grid.reshape(len(_HOURS), *latitude_deg.shape, 3)
