"""The usual shape of vertical TEC above the ground: NTCM-G, with crests of our own.

NTCM-G merges the two crests of the equatorial anomaly into one hump around the dipole's equator.
That is good for a range error, but its curvature across a station's sky is no better than none.
Here the crests lie on either side of the dip equator.
"""

from typing import NamedTuple

import numpy as np

from processing.columns import Floats
from processing.ionosphere.density import ntcm_vtec_tecu

_POLE_DEG = np.array(90.0)
_TOWARDS_THE_EQUATOR = -0.38439  # NTCM-G's k8.


class Crests(NamedTuple):
    """Fitted to the curvature of global maps: `python -m tests.benchmarks.ground crests`."""

    height: float = 0.49
    latitude_deg: float = 11.5
    width_deg: float = 8.4


CRESTS = Crests()


def usual_vtec_tecu(
    day: int,
    hour: Floats,
    latitude_deg: Floats,
    dip_deg: Floats,
    level_sfu: float,
    crests: Crests = CRESTS,
) -> Floats:
    """By day of the year, local time, latitude and dip latitude. The solar level is a factor."""
    # At the magnetic pole, both of NTCM-G's magnetic factors are 1.
    sunlit_tecu = np.maximum(ntcm_vtec_tecu(day, hour, latitude_deg, _POLE_DEG, level_sfu), 0)
    bells = sum(
        np.exp(-(((dip_deg - side * crests.latitude_deg) / crests.width_deg) ** 2) / 2)
        for side in (-1, 1)
    )
    magnetic = 1 + _TOWARDS_THE_EQUATOR * np.cos(np.radians(dip_deg))
    return sunlit_tecu * magnetic * (1 + crests.height * bells)
