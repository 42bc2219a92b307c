"""Where an antenna receives or sends, by frequency and direction: Rothacher (2005), chapter 9."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from processing.columns import Floats
from processing.gnss.signals import frequency_hz, has_band


@dataclass(frozen=True, eq=False)
class PhaseCentre:
    """`offset_m` is north, east and up of a receiver's reference point, or x, y, z on a satellite.

    `variation_m` has a column for each angle from the boresight, and rows for even steps of
    azimuth from 0° to 360°. A single row holds for all azimuths.
    """

    offset_m: Floats
    angle_deg: Floats
    variation_m: Floats

    def variation_at_m(self, angle_deg: Floats, azimuth_deg: Floats) -> Floats:
        """What the phase is longer than the distance to the mean phase centre."""
        column = np.interp(angle_deg, self.angle_deg, np.arange(len(self.angle_deg)))
        row = azimuth_deg % 360 / 360 * (len(self.variation_m) - 1)
        return map_coordinates(self.variation_m, [row, column], order=1, mode="nearest")


@dataclass(frozen=True, eq=False)
class Antenna:
    """One calibration. A file has thousands, so `read` decodes the numbers only on demand."""

    model: str
    radome: str
    number: str  # A satellite's name, the serial number of one antenna, or empty for the type.
    first_s: float
    last_s: float
    read: Callable[[], Mapping[str, PhaseCentre]]  # By system and band, as `G1`.


def nearest_band(centres: Mapping[str, PhaseCentre], system: str, band: str) -> PhaseCentre:
    """Older calibrations have only GPS L1 and L2, and the nearer one stands in for other bands."""
    if system + band in centres:
        return centres[system + band]
    wanted_hz = frequency_hz(system, band)
    return centres[
        min(centres, key=lambda key: abs(frequency_hz(*key) - wanted_hz) if has_band(*key) else 1e9)
    ]
