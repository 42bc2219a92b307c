"""Broadcast orbits from Keplerian elements: GPS, Galileo, BeiDou, QZSS and NavIC.

The algorithm is that of the GPS interface specification, as Rothacher (2005), chapter 7, tabulates
it. His table has the constants of WGS 72; here each system has its own.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.gnss.constants import EARTH_GM_M3_S2, EARTH_ROTATION_RAD_S
from processing.gnss.geometry import rotate_z
from processing.gnss.signals import in_system

_GPS_GM_M3_S2 = 3.986005e14  # QZSS and NavIC use it too.
_BEIDOU_ROTATION_RAD_S = 7.292115e-5
_BEIDOU_TILT_RAD = np.radians(5.0)


@dataclass(frozen=True, eq=False)
class KeplerRecords(Columns):
    """One row per message. `time_s` is the elements' epoch; angles are in radians.

    `clock` holds offset, drift and half the drift rate at `time_s`, for the ionosphere-free code.
    The harmonic corrections each hold the amplitude of the sine, then that of the cosine.
    """

    satellite: Ints
    time_s: Floats
    healthy: Mask
    clock: Floats
    second_of_week: Floats  # Of `time_s`, in the system's own time.
    axis_m: Floats
    axis_rate_m_s: Floats
    eccentricity: Floats
    mean_anomaly: Floats
    extra_motion: Floats
    extra_motion_rate: Floats
    perigee: Floats
    inclination: Floats
    inclination_rate: Floats
    node: Floats
    node_rate: Floats
    latitude_harmonic: Floats
    radius_harmonic_m: Floats
    inclination_harmonic: Floats

    def position_m(self, since_s: Floats) -> Floats:
        """Earth-fixed, at times after each record's epoch; the last axis is that of the records."""
        beidou = in_system(self.satellite, "C")
        rotation_rad_s = np.where(beidou, _BEIDOU_ROTATION_RAD_S, EARTH_ROTATION_RAD_S)
        radius_m, latitude, inclination = self._in_plane(since_s)
        along_node_m, across_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
        from_node_m = np.stack(
            [along_node_m, across_m * np.cos(inclination), across_m * np.sin(inclination)], axis=-1
        )
        node = self.node + self.node_rate * since_s - rotation_rad_s * self.second_of_week
        turned = rotation_rad_s * since_s
        position_m = rotate_z(from_node_m, node - turned)

        # BeiDou gives geostationary elements in a tilted frame, in which their node is defined.
        # The orbit tells which these are: satellite numbers get reassigned.
        tilted = beidou & (self.axis_m > 4e7) & (self.inclination < np.radians(20))
        if tilted.any():
            at_epoch_m = _untilt(rotate_z(from_node_m[..., tilted, :], node[..., tilted]))
            position_m[..., tilted, :] = rotate_z(at_epoch_m, -turned[..., tilted])
        return position_m

    def _in_plane(self, since_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Radius, argument of latitude and inclination."""
        modern = in_system(self.satellite, "E") | in_system(self.satellite, "C")
        motion = np.sqrt(np.where(modern, EARTH_GM_M3_S2, _GPS_GM_M3_S2) / self.axis_m**3)
        motion = motion + self.extra_motion + self.extra_motion_rate * since_s / 2
        eccentricity = self.eccentricity
        anomaly = _eccentric_anomaly(self.mean_anomaly + motion * since_s, eccentricity)
        cos = np.cos(anomaly)
        latitude = self.perigee + np.arctan2(
            np.sqrt(1 - eccentricity**2) * np.sin(anomaly), cos - eccentricity
        )
        radius_m = (self.axis_m + self.axis_rate_m_s * since_s) * (1 - eccentricity * cos)
        inclination = self.inclination + self.inclination_rate * since_s
        sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)

        def harmonic(amplitudes: Floats) -> Floats:
            return amplitudes[:, 0] * sin2 + amplitudes[:, 1] * cos2

        return (
            radius_m + harmonic(self.radius_harmonic_m),
            latitude + harmonic(self.latitude_harmonic),
            inclination + harmonic(self.inclination_harmonic),
        )


def _eccentric_anomaly(mean: Floats, eccentricity: Floats) -> Floats:
    """Three Newton steps reach rounding level for any navigation satellite."""
    anomaly = mean + eccentricity * np.sin(mean)
    for _ in range(3):
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean) / (
            1 - eccentricity * np.cos(anomaly)
        )
    return anomaly


def _untilt(position_m: Floats) -> Floats:
    x, y, z = np.moveaxis(position_m, -1, 0)
    cos, sin = np.cos(_BEIDOU_TILT_RAD), np.sin(_BEIDOU_TILT_RAD)
    return np.stack([x, cos * y - sin * z, sin * y + cos * z], axis=-1)
