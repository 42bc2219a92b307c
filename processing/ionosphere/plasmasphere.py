"""The plasmasphere, for the density models and for the DCB methods in orbit and on the ground.

At the magnetic equator it is Carpenter and Anderson's (1992), and falls at their plasmapause to the
trough of Sheeley et al. (2001). Both are cited at second hand. Along the field lines of a dipole
the density follows a power of the radius, which is a judgement.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import direction, norm
from processing.gnss.time import day_of
from processing.ionosphere.activity import Activity

DIPOLE_AXIS = direction(79.74, -71.78)  # The geomagnetic pole that NTCM-G prescribes.
_PER_CM3 = 1e6
_BASE_WIDTH_RADII = 0.04


@dataclass(frozen=True)
class Plasmasphere:
    """Inside the plasmapause, log10 of the density in cm⁻³ is `log_density` − `log_slope`·L."""

    plasmapause_radii: float
    plasmapause_width_radii: float = 0.15
    log_density: float = 3.9043
    log_slope: float = 0.3145
    log_inner_excess: float = 0.0  # The season's and the solar cycle's, fading beyond L = 2.
    trough_cm3: float = 124.0  # At L = 3.
    base_radii: float = 0.0  # Plasma below is left to another model.

    @classmethod
    def of_day(cls, time_s: Floats, activity: Activity) -> Self:
        season = 2 * np.pi * (day_of_year(time_s) + 9) / 365
        sunspots = max(0.0, (activity.f107_sfu - 63.7) / 0.85)
        excess = 0.15 * (np.cos(season) - 0.5 * np.cos(2 * season)) + 0.00127 * sunspots - 0.0635
        return cls(max(2.0, 5.6 - 0.46 * activity.kp), log_inner_excess=float(excess))

    @classmethod
    def above_layer(cls, plasmapause_radii: float, width_radii: float, base_radii: float) -> Self:
        """Only the shape, for a fit to scale: no season, no trough, and rounded coefficients."""
        rounded = math.log10(8000), 0.724 / math.log(10)
        return cls(plasmapause_radii, width_radii, *rounded, trough_cm3=0.0, base_radii=base_radii)

    def density_m3(self, position_m: Floats) -> Floats:
        shell, radius = magnetic_shell(position_m), norm(position_m) / EARTH_MEAN_RADIUS_M
        down_the_line = shell / radius
        inner = self.log_inner_excess * np.exp(-np.maximum(shell - 2, 0) / 1.5)
        filled = 10 ** (self.log_density - self.log_slope * shell + inner) * down_the_line
        trough = self.trough_cm3 * (3 / shell) ** 4 * down_the_line**2.5
        outside = _soft_step((shell - self.plasmapause_radii) / self.plasmapause_width_radii)
        above_base = _soft_step((radius - self.base_radii) / _BASE_WIDTH_RADII)
        return (filled + outside * (trough - filled)) * above_base * _PER_CM3


def plasmasphere(time_s: Floats, position_m: Floats, activity: Activity) -> Floats:
    """The day's climatology as a `Density`."""
    return Plasmasphere.of_day(time_s, activity).density_m3(position_m)


def magnetic_shell(position_m: Floats) -> Floats:
    """McIlwain's L: where the dipole's field line through a point crosses the equator."""
    radius_m = norm(position_m)
    cos2 = np.maximum(1 - (position_m @ DIPOLE_AXIS / radius_m) ** 2, 1e-3)
    return radius_m / EARTH_MEAN_RADIUS_M / cos2


def day_of_year(time_s: Floats) -> int:
    return day_of(float(np.mean(time_s))).timetuple().tm_yday


# Shapes of high plasma that the climatology lacks, for a fit to scale. They are our own, with round
# numbers, and of order one at 1.08 Earth radii (500 km). Arguments are in Earth radii.


def polar_wind_shape(radius: Floats) -> Floats:
    """Thin plasma that is everywhere, also over the poles. It looks most like a bias."""
    return radius**-5


def light_ions_shape(radius: Floats, shell: Floats) -> Floats:
    """Hydrogen ions in diffusive equilibrium on closed field lines."""
    closed = _soft_step((4 - shell) / 0.6)
    return np.exp(-4.6 * (1 - 1.08 / radius)) * closed / np.sqrt(shell)


def broad_belt_shape(radius: Floats, shell: Floats) -> Floats:
    """High plasma that fades with latitude but ignores the field lines."""
    return np.exp(-(radius - 1.08) / 0.6) * radius / shell


def _soft_step(value: Floats) -> Floats:
    return (1 + np.tanh(value)) / 2
