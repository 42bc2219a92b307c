"""Motion about an oblate, turning Earth: enough for minutes in low orbit, an hour in a high one."""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_GM_M3_S2, EARTH_ROTATION_RAD_S, WGS84_SEMI_MAJOR_AXIS_M

_J2 = 1.08262575e-3


def acceleration_m_s2(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Gravity with J2, centrifugal and Coriolis terms, in Earth-fixed axes."""
    x, y, z = position_m[..., 0], position_m[..., 1], position_m[..., 2]
    radius_m2 = x * x + y * y + z * z
    central = -EARTH_GM_M3_S2 / (radius_m2 * np.sqrt(radius_m2))
    oblate = central * (1.5 * _J2 * WGS84_SEMI_MAJOR_AXIS_M**2) / radius_m2
    gravity = central + oblate * (1 - 5 * z * z / radius_m2)
    outward = gravity + EARTH_ROTATION_RAD_S**2
    return np.stack(
        [
            outward * x + 2 * EARTH_ROTATION_RAD_S * velocity_m_s[..., 1],
            outward * y - 2 * EARTH_ROTATION_RAD_S * velocity_m_s[..., 0],
            (gravity + 2 * oblate) * z,
        ],
        axis=-1,
    )
