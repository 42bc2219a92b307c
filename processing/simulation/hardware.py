"""The receiver: where it is, its clock, its code biases and what its antenna reflects."""

from datetime import date

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.geometry import direction, flight_frame, from_geodetic, north_frame
from processing.gnss.signals import in_system, system_of
from processing.gnss.time import DAY_S
from processing.simulation.orbits import low_orbit
from processing.simulation.scenario import Scenario

# The two codes of each system; phases and strengths share their band and attribute.
CODES = {
    "G": ("C1W", "C2W"),
    "R": ("C1P", "C2P"),
    "E": ("C1C", "C5Q"),
    "C": ("C2I", "C6I"),
    "J": ("C1C", "C2L"),
}
STATION_HEIGHT_M = 300.0

# By slot. Satellites on opposite sides of a plane share a channel.
_CHANNELS = np.array([[1, -4, 5, 6] * 2, [-2, -7, 0, -1] * 2, [4, -3, 3, 2] * 2]).ravel()
_RIPPLES = 14
_DRIFT_NS_PER_ROOT_DAY = 0.03


def glonass_channel(satellite: Ints) -> Ints:
    """0 for the satellites of other systems."""
    return np.where(in_system(satellite, "R"), _CHANNELS[(satellite % 100 - 1) % 24], 0)


def satellite_dcbs_ns(scenario: Scenario, satellite: Ints) -> Floats:
    """With a mean of zero in each system, as the IGS has them."""
    dcb_ns = np.zeros(len(satellite))
    for system in scenario.systems:
        members = in_system(satellite, system)
        drawn_ns = scenario.random("satellite biases", system).normal(0, 4, members.sum())
        dcb_ns[members] = drawn_ns - drawn_ns.mean()
    return dcb_ns


def bad_biases_ns(scenario: Scenario, satellite: Ints) -> Floats:
    """The gross error of each published DCB, the same on all days; zero for most."""
    error_ns = np.zeros(len(satellite))
    for system in scenario.systems:
        random = scenario.random("bad biases", system)
        bad = random.permutation(np.flatnonzero(in_system(satellite, system)))
        bad = bad[: scenario.bad_biases]
        error_ns[bad] = scenario.bad_bias_ns * random.choice([-1, 1], len(bad))
    return error_ns


def published_errors_ns(scenario: Scenario, satellite: Ints, day: date) -> Floats:
    """What the day's bias file has beyond the truth: noise, drift since its date, and blunders."""
    error_ns = scenario.random("published biases", day).normal(
        0, scenario.bias_error_ns, len(satellite)
    )
    # Most satellites keep their DCB for months and a few do not, hence Student's t.
    drift = scenario.random("bias drift").standard_t(3, len(satellite))
    error_ns += _DRIFT_NS_PER_ROOT_DAY * np.sqrt(scenario.bias_age_days) * drift
    return error_ns + bad_biases_ns(scenario, satellite)


class Receiver:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.orbit = low_orbit(scenario) if scenario.spaceborne else None
        self.site_m = from_geodetic(scenario.latitude_deg, scenario.longitude_deg, STATION_HEIGHT_M)
        random = scenario.random("antenna", scenario.name)
        # Ripples 12° to 60° long: a reflector near the antenna makes broad ones, a far one fine.
        heading = random.normal(size=(2, _RIPPLES, 3))
        number = 360 / np.geomspace(12, 60, _RIPPLES)[:, None]
        self._ripples = heading / np.linalg.norm(heading, axis=2, keepdims=True) * number
        self._ripple_phase_rad = random.uniform(0, 2 * np.pi, (2, _RIPPLES, 1))

    def position_m(self, time_s: Floats, delay_s: Floats | float = 0.0) -> Floats:
        if self.orbit is None:
            return np.tile(self.site_m, (len(time_s), 1))
        return self.orbit.position_m(np.zeros(len(time_s), int), time_s, delay_s)

    def frame(self, time_s: Floats) -> Floats:
        """Rows forward (north on the ground), right and up of the antenna."""
        if self.orbit is None:
            return np.tile(north_frame(self.site_m), (len(time_s), 1, 1))
        velocity_m_s = self.position_m(time_s + 0.5) - self.position_m(time_s - 0.5)
        return flight_frame(self.position_m(time_s), velocity_m_s)

    def clock_s(self, time_s: Floats) -> Floats:
        """Steered to GPS time within a microsecond."""
        return 2e-7 + 4e-7 * np.sin(time_s / 9000) + 3e-8 * np.sin(time_s / 700)

    def dcb_ns(self, system: str, time_s: Floats) -> Floats:
        """Drifts as the receiver's temperature would: over months, over days and within one."""
        random = self._scenario.random("receiver bias", self._scenario.name, system)
        level_ns, phase_rad = random.uniform(-15, 15), random.uniform(0, 2 * np.pi, 3)
        turns = time_s[:, None] / (DAY_S * np.array([160.0, 17.0, 1.0]))
        return level_ns + np.sin(2 * np.pi * turns + phase_rad) @ [0.8, 0.12, 0.03]

    def channel_dcbs_ns(self, satellite: Ints) -> Floats:
        """What each GLONASS satellite's channel adds to the receiver's bias; zero on average."""
        random = self._scenario.random("channel biases", self._scenario.name)
        by_channel_ns = random.uniform(-0.4, 0.4) * np.arange(-7, 7) + random.normal(0, 0.5, 14)
        by_channel_ns -= by_channel_ns[_CHANNELS + 7].mean()
        glonass = np.array([system_of(code) == "R" for code in satellite])
        return glonass * by_channel_ns[glonass_channel(satellite) + 7]

    def multipath_m(self, elevation_deg: Floats, azimuth_deg: Floats) -> Floats:
        """The error of both codes, shaped (2, n), for directions in the antenna's frame."""
        towards = direction(elevation_deg, azimuth_deg).T.astype(np.float32)
        angle = self._ripples.astype(np.float32) @ towards + self._ripple_phase_rad.astype("f4")
        pattern = np.sin(angle).sum(axis=1) * (2 / _RIPPLES) ** 0.5
        size_m = (0.035 if self.orbit else 0.06) / (0.2 + 0.8 * np.abs(towards[2]))
        return (self._scenario.multipath * size_m * pattern).astype(float)
