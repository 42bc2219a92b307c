"""From slant to vertical TEC."""

import numpy as np

from processing.columns import Floats
from processing.tec.dcb.ground.day import layer_factor
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.tables import Links


def slab_factor(elevation_deg: Floats, radius_m: Floats | float, thickness_m: float) -> Floats:
    """Vertical over slant path through a slab on top of the receiver (Foelsche-Kirchengast)."""
    sin = np.sin(np.radians(elevation_deg))
    ratio = 1 + thickness_m / radius_m
    return (sin + np.sqrt(ratio**2 - 1 + sin**2)) / (1 + ratio)


def vertical_factor(links: Links, settings: DcbSettings) -> Floats:
    """Vertical TEC = slant TEC × this."""
    if not links.track.spaceborne:
        return layer_factor(links, settings.ground)
    radius_m = links.track.radius_m[links.epoch]
    return slab_factor(links.elevation_deg, radius_m, settings.slab_thickness_km * 1e3)
