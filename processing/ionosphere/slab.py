"""All electrons in a uniform slab on top of a receiver in orbit."""

import numpy as np

from processing.columns import Floats


def slab_factor(elevation_deg: Floats, radius_m: Floats | float, thickness_m: float) -> Floats:
    """Vertical TEC is slant TEC times this.

    Foelsche and Kirchengast's mapping, as given by Noja (2010), 3.5, eq. 36. Noja prints the ratio
    of the Earth's radius to the orbit's; it is properly that of the orbit's to the slab's top.
    """
    sin = np.sin(np.radians(elevation_deg))
    ratio = 1 + thickness_m / radius_m
    return (sin + np.sqrt(ratio**2 - 1 + sin**2)) / (1 + ratio)
