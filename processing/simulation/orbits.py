"""Kepler ellipses whose nodes drift with the Earth's flattening, and the clocks on board."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints
from processing.gnss.constants import (
    EARTH_GM_M3_S2,
    EARTH_ROTATION_RAD_S,
    SPEED_OF_LIGHT_M_S,
    WGS84_SEMI_MAJOR_AXIS_M,
)
from processing.gnss.signals import satellite_code
from processing.simulation.scenario import Scenario

_J2 = 1.08263e-3
_GEOSYNCHRONOUS_M = 42_164_170.0

# System, first number, satellites, planes, semi-major axis (m), inclination (deg), eccentricity.
_SHELLS = (
    ("C", 1, 3, 3, _GEOSYNCHRONOUS_M, 1.0, 0.0005),
    ("C", 6, 3, 3, _GEOSYNCHRONOUS_M, 55.0, 0.005),
    ("C", 19, 24, 3, 27_906_100.0, 55.0, 0.001),
    ("E", 1, 24, 3, 29_599_800.0, 56.0, 0.0004),
    ("G", 1, 30, 6, 26_560_000.0, 55.0, 0.015),
    ("J", 2, 3, 3, _GEOSYNCHRONOUS_M, 41.0, 0.075),
    ("R", 1, 24, 3, 25_508_000.0, 64.8, 0.001),
)
_EAST_ASIA_RAD = np.radians(120.0)


@dataclass(frozen=True, eq=False)
class Ellipses(Columns):
    """One row per satellite, with its elements and its clock at `epoch_s`."""

    satellite: Ints
    axis_m: Floats
    eccentricity: Floats
    inclination_rad: Floats
    node_rad: Floats  # Earth-fixed longitude.
    perigee_rad: Floats
    anomaly_rad: Floats
    clock_offset_s: Floats
    clock_rate: Floats
    epoch_s: float

    def position_m(self, row: Ints, time_s: Floats, delay_s: Floats | float = 0.0) -> Floats:
        """The place at `time_s − delay_s`, in the Earth-fixed axes of `time_s`."""
        elapsed_s = time_s - self.epoch_s
        anomaly = self._eccentric_anomaly(row, elapsed_s - delay_s)
        axis_m, eccentricity = self.axis_m[row], self.eccentricity[row]
        along = axis_m * (np.cos(anomaly) - eccentricity)
        across = axis_m * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
        cos, sin = np.cos(self.perigee_rad)[row], np.sin(self.perigee_rad)[row]
        x, y = cos * along - sin * across, sin * along + cos * across
        y, z = y * np.cos(self.inclination_rad)[row], y * np.sin(self.inclination_rad)[row]
        node = self.node_rad[row] + (self._node_drift_rad_s[row] - EARTH_ROTATION_RAD_S) * elapsed_s
        cos, sin = np.cos(node), np.sin(node)
        return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)

    def clock_s(self, row: Ints, time_s: Floats) -> Floats:
        """As orbit files give it: without the periodic relativistic term."""
        return self.clock_offset_s[row] + self.clock_rate[row] * (time_s - self.epoch_s)

    def relativity_s(self, row: Ints, time_s: Floats) -> Floats:
        size_s = np.sqrt(EARTH_GM_M3_S2 * self.axis_m) * self.eccentricity / SPEED_OF_LIGHT_M_S**2
        return -2 * size_s[row] * np.sin(self._eccentric_anomaly(row, time_s - self.epoch_s))

    @property
    def motion_rad_s(self) -> Floats:
        return np.sqrt(EARTH_GM_M3_S2 / self.axis_m**3)

    @property
    def _node_drift_rad_s(self) -> Floats:
        flattening = _J2 * (WGS84_SEMI_MAJOR_AXIS_M / self.axis_m) ** 2
        return -1.5 * flattening * self.motion_rad_s * np.cos(self.inclination_rad)

    def _eccentric_anomaly(self, row: Ints, elapsed_s: Floats) -> Floats:
        """To second order in the eccentricity; what is left only reshapes the orbit a little."""
        mean = self.anomaly_rad[row] + self.motion_rad_s[row] * elapsed_s
        eccentricity = self.eccentricity[row]
        return mean + eccentricity * np.sin(mean + eccentricity * np.sin(mean))


def constellation(scenario: Scenario) -> Ellipses:
    shells = [_shell(scenario, *shell) for shell in _SHELLS if shell[0] in scenario.systems]
    return Ellipses.concatenate(shells)


def _shell(
    scenario: Scenario,
    system: str,
    first: int,
    count: int,
    planes: int,
    axis_m: float,
    inclination_deg: float,
    eccentricity: float,
) -> Ellipses:
    random = scenario.random("orbits", system, first)
    plane, slot = np.divmod(np.arange(count), count // planes)
    node_rad = 2 * np.pi * (plane / planes + random.random())
    if axis_m == _GEOSYNCHRONOUS_M:
        from_node_rad = _EAST_ASIA_RAD + 0.4 * (plane - 1) - node_rad
    else:
        from_node_rad = 2 * np.pi * (slot * planes + plane) / count + random.normal(0, 0.1, count)
    perigee_rad = random.uniform(0, 2 * np.pi, count)
    return Ellipses(
        satellite=(satellite_code(f"{system}{first}") + np.arange(count)).astype(np.int16),
        axis_m=np.full(count, axis_m),
        eccentricity=eccentricity * random.uniform(0.2, 1, count),
        inclination_rad=np.radians(inclination_deg + random.normal(0, 0.3, count)),
        node_rad=node_rad,
        perigee_rad=perigee_rad,
        anomaly_rad=from_node_rad - perigee_rad,
        clock_offset_s=random.normal(0, 2e-4, count),
        clock_rate=random.normal(0, 3e-12, count),
        epoch_s=scenario.start_s,
    )


def low_orbit(scenario: Scenario) -> Ellipses:
    perigee_rad, anomaly_rad = scenario.random("orbit", scenario.name).uniform(0, 2 * np.pi, (2, 1))
    return Ellipses(
        satellite=np.array([satellite_code("L01")], np.int16),
        axis_m=np.array([WGS84_SEMI_MAJOR_AXIS_M + 1e3 * scenario.altitude_km]),
        eccentricity=np.array([0.0015]),
        inclination_rad=np.radians([scenario.inclination_deg]),
        node_rad=np.radians([15 * scenario.local_time_h]),  # At midnight in Greenwich.
        perigee_rad=perigee_rad,
        anomaly_rad=anomaly_rad,
        clock_offset_s=np.zeros(1),
        clock_rate=np.zeros(1),
        epoch_s=scenario.start_s,
    )
