"""GPS's broadcast ionosphere: half a cosine by day, and a constant by night.

The algorithm is that of IS-GPS-200, 20.3.3.5.2.5 (second-hand). Its angles are in semicircles.
"""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.gnss.signals import frequency_hz
from processing.gnss.time import DAY_S

_TECU_PER_S = SPEED_OF_LIGHT_M_S * frequency_hz("G", "1") ** 2 / IONOSPHERE_M_HZ2_PER_TECU


def slant_tec_tecu(
    coefficients: Floats,
    time_s: Floats,
    place_deg: tuple[float, float],
    elevation_deg: Floats,
    azimuth_deg: Floats,
) -> Floats:
    """`coefficients` has the rows alpha and beta; `place_deg` is latitude and longitude."""
    elevation, azimuth_rad = elevation_deg / 180, np.radians(azimuth_deg)
    reach = 0.0137 / (elevation + 0.11) - 0.022
    latitude = np.clip(place_deg[0] / 180 + reach * np.cos(azimuth_rad), -0.416, 0.416)
    longitude = place_deg[1] / 180 + reach * np.sin(azimuth_rad) / np.cos(np.pi * latitude)
    magnetic = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    amplitude_s = np.maximum(np.polyval(coefficients[0, ::-1], magnetic), 0)
    period_s = np.maximum(np.polyval(coefficients[1, ::-1], magnetic), 72_000)
    phase = 2 * np.pi * ((DAY_S / 2 * longitude + time_s) % DAY_S - 50_400) / period_s
    by_day = np.where(np.abs(phase) < 1.57, 1 - phase**2 / 2 + phase**4 / 24, 0)
    return _TECU_PER_S * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + amplitude_s * by_day)
