"""The a priori errors. docs/baselines.md gives the reasons."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Priors:
    # One band's single difference in the zenith. Long sessions measure these themselves.
    phase_m: float = 0.002
    code_m: float = 0.3
    # Correlation times: after so long, an error counts as independent.
    phase_memory_s: float = 300.0
    code_memory_s: float = 120.0
    ionosphere_memory_s: float = 2400.0
    # These last through a whole arc. They come from multipath and the receivers' code filters.
    arc_phase_m: float = 0.0015
    lasting_code_share: float = 0.05
    # The ionosphere's single difference on L1 in the zenith, per length of the line.
    ionosphere: float = 1e-6
    largest_ionosphere: float = 15e-6
    moist_air_m: float = 0.0025  # The wet delay that zenith delays and gradients cannot model.
    weather_s: float = 3 * 3600.0
    # Errors that no session averages out, to the north, east and up.
    site_m: tuple[float, float, float] = (0.0007, 0.0007, 0.0015)
    unknown_antenna_m: tuple[float, float, float] = (0.003, 0.003, 0.02)
    # Ocean loading, between places this far apart. It averages out over some hours.
    loading_m: tuple[float, float, float] = (0.002, 0.002, 0.008)
    loading_reach_m: float = 500e3
    loading_s: float = 4 * 3600.0
    # An error of the orbits, or of the fixed station, enters by the line's length over this.
    orbit_lever_m: float = 25_000e3
    broadcast_orbit_m: float = 1.0
    precise_orbit_m: float = 0.05

    def troposphere_m(self, length_m: float, rise_m: float) -> tuple[float, float, float]:
        """The error of the model's zenith delay: between the stations, at both, its gradient."""
        km = length_m / 1e3
        relative_m = math.hypot(min(0.001 * km**0.7, 0.08), 3e-5 * rise_m)
        return relative_m, 0.1, 0.0007 * min(km / 50, 1.0) ** 0.5

    def slow_m(self, length_m: float, orbit_m: float, unknown_antennas: bool) -> float:
        """Errors that bend an arc within an hour, so that a float solution takes them for signal.

        They come from the orbits, from moist air and from uncalibrated antennas. The result is the
        noise that would do as much harm.
        """
        orbits_m = orbit_m * length_m / self.orbit_lever_m
        air_m = self.moist_air_m * min(length_m / 30e3, 1.0) ** 0.5
        return 2 * math.hypot(orbits_m, air_m, self.unknown_antenna_m[0] * unknown_antennas)


PRIORS = Priors()
