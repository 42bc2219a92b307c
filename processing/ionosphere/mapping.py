"""Mapping functions between slant and vertical TEC: a shell on the ground, a slab in orbit."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import dot, unit

_MODIFIED_HEIGHT_M = 506_700.0
_MODIFIED_ALPHA = 0.9782


@dataclass(frozen=True)
class Layer:
    """All electrons in one thin shell: where a ray pierces it, and how much longer its path is.

        slant = vertical / cos z′,   sin z′ = R / (R + H) · sin(α·z)

    The plain mapping has α = 1 and the shell's own height: Wild and Beutler (1991), 5.1, eq. 3 and
    figure 4. The modified one (Schaer, at second hand) has α = 0.9782 and H = 506.7 km, which
    imitates a thick layer; its pierce points stay on the shell.
    """

    height_m: float = 450_000.0
    modified: bool = True

    def vertical_factor(self, elevation_deg: Floats) -> Floats:
        """Vertical TEC is slant TEC times this."""
        height_m = _MODIFIED_HEIGHT_M if self.modified else self.height_m
        zenith_rad = np.radians(90 - elevation_deg) * (_MODIFIED_ALPHA if self.modified else 1)
        sin = np.sin(zenith_rad) * (EARTH_MEAN_RADIUS_M / (EARTH_MEAN_RADIUS_M + height_m))
        return np.sqrt(1 - sin**2)

    def pierce(self, receiver_m: Floats, satellite_m: Floats) -> Floats:
        """Earth-fixed unit vectors to the pierce points."""
        radius_m = EARTH_MEAN_RADIUS_M + self.height_m
        heading = unit(satellite_m - receiver_m)
        outwards_m = dot(heading, receiver_m)
        reach_m = np.sqrt(outwards_m**2 + radius_m**2 - dot(receiver_m, receiver_m)) - outwards_m
        return (receiver_m + reach_m[..., None] * heading) / radius_m


def slab_factor(elevation_deg: Floats, radius_m: Floats | float, thickness_m: float) -> Floats:
    """Vertical TEC is slant TEC times this, if all electrons fill a slab on top of the receiver.

    Foelsche and Kirchengast's mapping, as given by Noja (2010), 3.5, eq. 36. Noja prints the ratio
    of the Earth's radius to the orbit's; it is properly that of the orbit's to the slab's top.
    """
    sin = np.sin(np.radians(elevation_deg))
    ratio = 1 + thickness_m / radius_m
    return (sin + np.sqrt(ratio**2 - 1 + sin**2)) / (1 + ratio)
