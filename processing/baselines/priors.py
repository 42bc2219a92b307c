"""What is assumed of the errors before the data speak. docs/baselines.md gives the reasons."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Priors:
    # One band's single difference in the zenith. Long sessions measure these themselves.
    phase_m: float = 0.002
    code_m: float = 0.3
    # After so long, an error counts as a new one.
    phase_memory_s: float = 300.0
    code_memory_s: float = 120.0
    ionosphere_memory_s: float = 2400.0
    # What stays through a whole arc: the site's multipath, and the receivers' unlike filters.
    arc_phase_m: float = 0.0015
    lasting_code_share: float = 0.05
    # The ionosphere's single difference on L1 in the zenith, per length of the line.
    ionosphere: float = 1e-6
    wildest_ionosphere: float = 15e-6
    weather_s: float = 3 * 3600.0
    # What no session averages out, to the north, east and up.
    site_m: tuple[float, float, float] = (0.0007, 0.0007, 0.0015)
    unknown_antenna_m: tuple[float, float, float] = (0.002, 0.002, 0.02)
    # Ocean loading, between places this far apart. It averages out over some hours.
    loading_m: tuple[float, float, float] = (0.002, 0.002, 0.008)
    loading_reach_m: float = 500e3
    loading_s: float = 4 * 3600.0
    # An error of the orbits, or of the fixed station, enters by the line's length over this.
    orbit_lever_m: float = 25_000e3
    broadcast_orbit_m: float = 1.0
    precise_orbit_m: float = 0.05

    def troposphere_m(self, length_m: float, rise_m: float) -> tuple[float, float, float]:
        """The error of the model's zenith delay: between the stations, at both, and its gradient."""
        km = length_m / 1e3
        relative_m = np.hypot(min(0.001 * km**0.7, 0.08), 3e-5 * rise_m)
        return float(relative_m), 0.1, 0.0007 * min(km / 50, 1.0) ** 0.5


PRIORS = Priors()
