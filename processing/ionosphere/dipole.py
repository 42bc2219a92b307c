"""The Earth's magnetic field as a centred dipole."""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import direction, norm

DIPOLE_AXIS = direction(79.74, -71.78)  # The geomagnetic pole that NTCM-G prescribes.


def magnetic_shell(position_m: Floats) -> Floats:
    """McIlwain's L: where the dipole's field line through a point crosses the equator."""
    radius_m = norm(position_m)
    cos2 = np.maximum(1 - (position_m @ DIPOLE_AXIS / radius_m) ** 2, 1e-3)
    return radius_m / EARTH_MEAN_RADIUS_M / cos2
