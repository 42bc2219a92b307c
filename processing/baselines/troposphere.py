"""The neutral atmosphere's delay: a standard atmosphere, a zenith model and Niell's mapping."""

from collections.abc import Callable

import numpy as np

from processing.columns import Floats
from processing.gnss.time import day_of

# Niell (1996), tables 3 and 4, second-hand: a, b and c at these latitudes.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_DRY_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_DRY_SWING = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_PER_KM = (2.53e-5, 5.49e-3, 1.14e-3)


def standard_weather(height_m: float) -> tuple[float, float, float]:
    """Pressure (hPa), temperature (K) and vapour pressure (hPa).

    Rothacher (2005), chapter 8, eqs. 61 and 62, with Magnus's formula for saturation.
    """
    height_m = min(max(height_m, -1000.0), 10_000.0)
    celsius = 18 - 0.0065 * height_m
    saturated_hpa = 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))
    vapour_hpa = 0.5 * np.exp(-0.0006396 * height_m) * saturated_hpa
    return 1013.25 * (1 - 2.26e-5 * height_m) ** 5.225, celsius + 273.15, float(vapour_hpa)


def saastamoinen_m(latitude_deg: float, height_m: float) -> tuple[float, float]:
    """Dry and wet zenith delay: Rothacher (2005), chapter 8, eq. 60, with local gravity."""
    pressure_hpa, kelvin, vapour_hpa = standard_weather(height_m)
    gravity = 1 - 0.00266 * np.cos(np.radians(2 * latitude_deg)) - 2.8e-7 * height_m
    return 2277e-6 * pressure_hpa / gravity, 2277e-6 * (1255 / kelvin + 0.05) * vapour_hpa


def hopfield_m(latitude_deg: float, height_m: float) -> tuple[float, float]:
    """Refractivity that falls with the fourth power of height: Hopfield (1969), second-hand."""
    pressure_hpa, kelvin, vapour_hpa = standard_weather(height_m)
    dry = 77.64 * pressure_hpa / kelvin
    wet = (3.718e5 / kelvin - 12.96) * vapour_hpa / kelvin
    return 1e-6 / 5 * dry * (40_136 + 148.72 * (kelvin - 273.16)), 1e-6 / 5 * wet * 11_000


ZENITH_MODELS: dict[str, Callable[[float, float], tuple[float, float]]] = {
    "saastamoinen": saastamoinen_m,
    "hopfield": hopfield_m,
}


def niell(
    latitude_deg: float, height_m: float, time_s: float, sin_elevation: Floats
) -> tuple[Floats, Floats]:
    """Slant over zenith delay, dry and wet."""
    mean, swing, wet = (
        np.array([np.interp(abs(latitude_deg), _LATITUDES_DEG, row) for row in table])
        for table in (_DRY_MEAN, _DRY_SWING, _WET)
    )
    years = (day_of(time_s).timetuple().tm_yday - 28) / 365.25 + 0.5 * (latitude_deg < 0)
    dry = _fraction(sin_elevation, *(mean - swing * np.cos(2 * np.pi * years)))
    per_km = 1 / sin_elevation - _fraction(sin_elevation, *_PER_KM)
    return dry + per_km * height_m / 1e3, _fraction(sin_elevation, *wet)


def _fraction(sin: Floats, a: float, b: float, c: float) -> Floats:
    return (1 + a / (1 + b / (1 + c))) / (sin + a / (sin + b / (sin + c)))
