"""Satellite clocks with known truth, written as daily products.

A clock is a quadratic, power-law frequency noise, occasional steps in frequency, and a thermal
response to each orbit that is not a sinusoid and grows as the Sun nears the orbit plane. Each
product adds its own reference clock, an orbit error per satellite, and measurement noise.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints
from processing.formats import rinex_clock, sp3
from processing.formats.contents import SIMULATED_MARK
from processing.gnss.geometry import dot, sun_direction, unit
from processing.gnss.samples import ClockSamples, OrbitSamples
from processing.gnss.signals import satellite_name, system_of
from processing.gnss.time import DAY_S
from processing.simulation.orbits import Ellipses, constellation
from processing.simulation.scenario import Scenario

_SP3_STEP_S = 900


@dataclass(frozen=True)
class ClockType:
    """Each noise is the phase wander that it causes in a day, in ns."""

    block: str
    white_ns: float
    flicker_ns: float
    walk_ns: float
    drift_ns_day2: float
    thermal_ns: float


_RUBIDIUM = ClockType("SIM-RUBIDIUM", 0.7, 0.3, 0.3, 1.0, 0.25)
_NEW_RUBIDIUM = ClockType("SIM-NEW-RB", 0.15, 0.2, 0.3, 1.0, 0.3)
_CAESIUM = ClockType("SIM-CAESIUM", 3.0, 0.3, 0.1, 0.05, 0.5)
_MASER = ClockType("SIM-MASER", 0.1, 0.2, 0.1, 0.05, 0.15)
_TYPES = {
    "G": (_RUBIDIUM, _NEW_RUBIDIUM, _RUBIDIUM, _NEW_RUBIDIUM, _CAESIUM),
    "R": (_CAESIUM,),
    "E": (_MASER, _MASER, _MASER, _NEW_RUBIDIUM),
    "C": (_RUBIDIUM, _MASER),
    "J": (_NEW_RUBIDIUM,),
}


@dataclass(frozen=True, eq=False)
class SimulatedClocks:
    scenario: Scenario
    orbits: Ellipses
    time_s: Floats
    true_ns: Floats  # A row per satellite.

    @property
    def satellite(self) -> Ints:
        return self.orbits.satellite

    def observed(self, day: int, product: str = "final") -> tuple[Floats, Floats]:
        """One day's epochs, and the offsets that a product gives for them."""
        random = self.scenario.random("clock product", product, day)
        columns = (self.time_s - self.scenario.start_s) // DAY_S == day
        time_s, count = self.time_s[columns], len(self.satellite)
        days = (time_s - time_s[0]) / DAY_S
        rough = 1.0 if product == "final" else 3.0
        datum_ns = rough * (random.normal(0, 0.7) + random.normal(0, 0.5) * days)
        turns = np.outer(self.orbits.motion_rad_s * DAY_S / (2 * np.pi), days)
        wave = np.sin(2 * np.pi * (turns + random.random((count, 1))))
        orbit_ns = random.normal(0, 0.04, (count, 1)) + random.normal(0, 0.05, (count, 1)) * wave
        noise_ns = random.normal(0, 0.005 * rough, (count, len(time_s)))
        return time_s, self.true_ns[:, columns] + datum_ns + orbit_ns + noise_ns

    def final_sp3(self, day: int) -> bytes:
        return self._sp3(*_quarter_hourly(*self.observed(day)), np.inf, "FINAL")

    def ultra_rapid_sp3(self, day: int) -> bytes:
        """A day observed, and the next predicted by a line through it."""
        time_s, offset_ns = _quarter_hourly(*self.observed(day, "ultra-rapid"))
        rate = np.polyfit(time_s - time_s[-1], offset_ns.T, 1)[0]
        ahead_ns = offset_ns[:, -1:] + np.outer(rate, time_s + DAY_S - time_s[-1])
        both_s, both_ns = np.append(time_s, time_s + DAY_S), np.hstack([offset_ns, ahead_ns])
        return self._sp3(both_s, both_ns, time_s[-1], "ULTRA")

    def clock_rinex(self, day: int) -> bytes:
        samples = self._samples(*self.observed(day), np.inf)
        return rinex_clock.write(samples, agency="SIM", comments=[SIMULATED_MARK, "FINAL"])

    def vehicle_table(self) -> bytes:
        """As the IGS satellite metadata, with the type of clock for a block."""
        names = [satellite_name(code) for code in self.satellite]
        vehicles = [f"{name[0]}9{name[1:]}" for name in names]
        blocks = [_type_of(code).block for code in self.satellite]
        lines = [
            "%=SNX 2.02 SIM",
            f"* {SIMULATED_MARK}",
            "+SATELLITE/IDENTIFIER",
            *(f" {svn}{'':18}{block}" for svn, block in zip(vehicles, blocks, strict=True)),
            "-SATELLITE/IDENTIFIER",
            "+SATELLITE/PRN",
            *(
                f" {svn} 1990:001:00000 0000:000:00000 {name}"
                for svn, name in zip(vehicles, names, strict=True)
            ),
            "-SATELLITE/PRN",
            "%ENDSNX\n",
        ]
        return "\n".join(lines).encode()

    def _samples(self, time_s: Floats, offset_ns: Floats, last_observed_s: float) -> ClockSamples:
        times_s = np.tile(time_s, len(self.satellite))
        satellite = np.repeat(self.satellite, len(time_s))
        return ClockSamples(satellite, times_s, offset_ns.ravel(), times_s > last_observed_s)

    def _sp3(self, time_s: Floats, offset_ns: Floats, last_observed_s: float, grade: str) -> bytes:
        clocks = self._samples(time_s, offset_ns, last_observed_s)
        rows = np.repeat(np.arange(len(self.satellite)), len(time_s))
        position_m = self.orbits.position_m(rows, clocks.time_s)
        orbits = OrbitSamples(clocks.satellite, clocks.time_s, position_m, clocks.predicted)
        return sp3.write(orbits, clocks, "SIM", [SIMULATED_MARK, grade])


def simulate_clocks(scenario: Scenario, interval_s: int = _SP3_STEP_S) -> SimulatedClocks:
    """Clocks for the scenario's days and systems. The interval must divide 15 minutes."""
    orbits = constellation(scenario)
    time_s = scenario.start_s + np.arange(0, scenario.days * DAY_S, interval_s)
    rows = [_true_clock(scenario, orbits, row, time_s) for row in range(len(orbits))]
    return SimulatedClocks(scenario, orbits, time_s, np.array(rows))


def _type_of(code: int) -> ClockType:
    types = _TYPES[system_of(code)]
    return types[code % 100 % len(types)]


def _quarter_hourly(time_s: Floats, offset_ns: Floats) -> tuple[Floats, Floats]:
    return time_s[time_s % _SP3_STEP_S == 0], offset_ns[:, time_s % _SP3_STEP_S == 0]


def _true_clock(scenario: Scenario, orbits: Ellipses, row: int, time_s: Floats) -> Floats:
    kind = _type_of(orbits.satellite[row])
    random = scenario.random("clock", satellite_name(orbits.satellite[row]))
    count, step = len(time_s), (time_s[1] - time_s[0]) / DAY_S
    white, flicker, walk, thermal = random.lognormal(0, 0.3, 4)

    rate_ns_day = white * kind.white_ns * random.normal(0, step**-0.5, count)
    rate_ns_day += flicker * kind.flicker_ns * _flicker(random, count)
    rate_ns_day += walk * kind.walk_ns * np.cumsum(random.normal(0, (3 * step) ** 0.5, count))
    steps = (random.random(count) < step / 10) * random.normal(0, 3 * kind.walk_ns, count)
    wander_ns = np.cumsum(rate_ns_day + np.cumsum(steps)) * step

    rows = np.full(count, row)
    drift_ns = random.normal(0, kind.drift_ns_day2) * (np.arange(count) * step) ** 2
    towards_sun = dot(unit(orbits.position_m(rows, time_s)), sun_direction(time_s))
    thermal_ns = thermal * kind.thermal_ns * (towards_sun + 0.6 * np.abs(towards_sun) ** 3)
    return orbits.clock_s(rows, time_s) * 1e9 + drift_ns + wander_ns + thermal_ns


def _flicker(random: np.random.Generator, count: int) -> Floats:
    """Noise with a 1/f spectrum and an Allan deviation of about 0.7."""
    spectrum = np.fft.rfft(random.normal(size=4 * count))
    spectrum[1:] /= np.sqrt(2 * np.pi * np.fft.rfftfreq(4 * count)[1:])
    return np.fft.irfft(spectrum)[:count]
