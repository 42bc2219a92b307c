"""The delay of the neutral atmosphere, to the few decimetres that code positioning needs."""

import numpy as np

from processing.columns import Floats

# Saastamoinen's 2.277 mm per hPa, at 1013.25 hPa: Rothacher (2005), chapter 8, eq. 60.
_DRY_AT_SEA_LEVEL_M = 2.307
_WET_AT_SEA_LEVEL_M = 0.1
_WET_SCALE_HEIGHT_M = 2000.0


def slant_delay_m(height_m: Floats, sin_elevation: Floats) -> Floats:
    """A standard atmosphere with Black and Eisner's mapping (second-hand); nothing above 44 km."""
    height_m = np.maximum(height_m, -1000.0)
    pressure_ratio = np.maximum(1 - 2.26e-5 * height_m, 0) ** 5.225
    wet_m = _WET_AT_SEA_LEVEL_M * np.exp(-height_m / _WET_SCALE_HEIGHT_M)
    mapping = 1.001 / np.sqrt(0.002001 + sin_elevation**2)
    return (_DRY_AT_SEA_LEVEL_M * pressure_ratio + wet_m) * mapping
