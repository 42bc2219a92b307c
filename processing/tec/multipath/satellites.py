"""Satellites whose code has an error of its own, which is not the receiving antenna's.

Such an error follows the nadir angle, and so the elevation: on GPS SVN49 it grows by about 2 m
towards the zenith (Hauschild and others, 2011). What the antenna adds is common to all satellites.
"""

import numpy as np

from processing.columns import Floats, Ints
from processing.tec.arcs.code_noise import about_arc_mean
from processing.tec.links.tables import Links

# On 44 real days, other satellites stay below 0.6 m or below 4.5 robust standard deviations.
_LARGEST_TREND_M = 1.0
_SIGNIFICANT = 6.0
_FEWEST_SATELLITES = 8


def with_own_code_error(links: Links, arc: Ints, codes_m: list[Floats], weights: Floats) -> Ints:
    """Those whose MP1 or MP2 changes from horizon to zenith unlike that of the others."""
    satellites, index = np.unique(links.satellite, return_inverse=True)
    anomalous = np.zeros(len(satellites), bool)
    design = about_arc_mean(arc, np.sin(np.radians(links.elevation_deg, dtype=float)) ** 2, weights)
    normal = np.bincount(index, weights * design**2) + 1e-9
    for code_m in codes_m if len(satellites) >= _FEWEST_SATELLITES else ():
        trend_m = np.bincount(index, weights * design * code_m) / normal
        apart_m = np.abs(trend_m - np.median(trend_m))
        test = apart_m * np.sqrt(normal)
        anomalous |= (apart_m > _LARGEST_TREND_M) & (test > _SIGNIFICANT * 1.4826 * np.median(test))
    return satellites[anomalous]
