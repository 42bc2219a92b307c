"""Codes and phases, day after day.

    code  = range + c·(receiver clock − satellite clock) + troposphere + I + bias + multipath
    phase = range + c·(receiver clock − satellite clock) + troposphere − I + λ·N

plus noise, with I = 40.3·TEC/f². The range runs from where the satellite was when the signal
left it. The biases cancel in the ionosphere-free code, as the IGS defines its clocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, look_angles_deg, norm, unit
from processing.gnss.observations import Observations, ReceiverInfo, SystemObservations
from processing.gnss.signals import frequency_hz, in_system, system_of, tecu_per_metre
from processing.gnss.time import day_start_s
from processing.simulation import faults
from processing.simulation.faults import TrueOutliers, TrueSlips
from processing.simulation.hardware import CODES, Receiver, glonass_channel, satellite_dcbs_ns
from processing.simulation.ionosphere import Ionosphere
from processing.simulation.orbits import constellation
from processing.simulation.scenario import Scenario

_HORIZON_DEG = 5.0
_VISIBILITY_STEP_S = 60
_PASS_GAP_S = 900
# Noise in the zenith, as {correlation time (s): sigma (m)}.
_CODE_NOISE_IN_ORBIT = {1.0: 0.04, 30.0: 0.025, 600.0: 0.008}
_CODE_NOISE_ON_GROUND = {1.0: 0.12, 90.0: 0.09, 900.0: 0.025}
_PHASE_NOISE = {1.0: 0.0007, 120.0: 0.0007}


@dataclass(frozen=True, eq=False)
class TrueLinks(Columns):
    """Sorted by satellite and time. The angles are those of the antenna's frame."""

    satellite: Ints
    time_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    stec_tecu: Floats


@dataclass(frozen=True, eq=False)
class SimulatedDay:
    day: date
    observations: Observations
    links: TrueLinks
    slips: TrueSlips
    outliers: TrueOutliers


class Simulator:
    """Yields the days in order: each takes over the ambiguities with which the last one ended."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.satellites = constellation(scenario)
        self.receiver = Receiver(scenario)
        self.ionosphere = Ionosphere(scenario)
        codes = self.satellites.satellite
        self.satellite_dcb_ns = satellite_dcbs_ns(scenario, codes)
        self._channel = glonass_channel(codes)
        self._frequency_hz = np.array(
            [
                [frequency_hz(system_of(code), name[1], channel) for name in CODES[system_of(code)]]
                for code, channel in zip(codes, self._channel, strict=True)
            ]
        ).T
        self._ambiguity = np.zeros((2, len(codes)), int)
        self._last_tracked_s = np.full(len(codes), -np.inf)

    def __iter__(self) -> Iterator[SimulatedDay]:
        self._ambiguity[:], self._last_tracked_s[:] = 0, -np.inf
        return map(self._day, self.scenario.dates)

    def _day(self, day: date) -> SimulatedDay:
        scenario = self.scenario
        random = scenario.random("day", scenario.name, day)
        epochs_s = day_start_s(day) + np.arange(0, scenario.hours * 3600, scenario.interval_s)
        tracked = self._visible(epochs_s)
        faults.cut_gaps(random, tracked, scenario.interval_s, self._share(scenario.gaps_per_day))
        row, epoch = np.nonzero(tracked)
        links, common_m = self._trace(row, epoch, epochs_s)

        weakness = 1 / (0.12 + 0.88 * np.sin(np.radians(np.maximum(links.elevation_deg, 0))))
        frequency = self._frequency_hz[:, row]
        delay_m = IONOSPHERE_M_HZ2_PER_TECU * links.stec_tecu / frequency**2
        code_noise = _CODE_NOISE_IN_ORBIT if scenario.spaceborne else _CODE_NOISE_ON_GROUND
        code_m = common_m + delay_m + self._bias_m(row, epoch, epochs_s)
        code_m += self.receiver.multipath_m(links.elevation_deg, links.azimuth_deg)
        code_m += self._noise(random, code_noise, weakness)
        code_m[1] += self._pass_errors_tecu(day, links) / tecu_per_metre(*frequency)
        phase_m = common_m - delay_m + self._noise(random, _PHASE_NOISE, weakness)
        cycles, lost_lock, slips = self._ambiguities(random, row, links, weakness)
        strength_dbhz = np.array([[51.0], [47.0]]) - 20 * np.log10(weakness)
        strength_dbhz += random.normal(0, 0.3, code_m.shape)

        hit = faults.pick_links(random, weakness, self._share(scenario.outliers_per_day))
        error_m = faults.outliers_m(random, len(hit))
        code_m[:, hit] += error_m
        outliers = TrueOutliers(links.satellite[hit], links.time_s[hit], *error_m)

        phase = phase_m * frequency / SPEED_OF_LIGHT_M_S + cycles
        recorded = self._record(links, {"C": code_m, "L": phase, "S": strength_dbhz}, lost_lock)
        return SimulatedDay(day, recorded, links, slips, outliers)

    def _share(self, per_day: int) -> int:
        return round(per_day * self.scenario.hours / 24)

    def _pass_errors_tecu(self, day: date, links: TrueLinks) -> Floats:
        scenario = self.scenario
        starts = run_starts(links.satellite) | (np.diff(links.time_s, prepend=0) > _PASS_GAP_S)
        random = scenario.random("passes", scenario.name, day)
        bad_passes = self._share(scenario.bad_arcs_per_day)
        return faults.pass_errors_tecu(random, starts, bad_passes, scenario.arc_error_tecu)

    def _visible(self, epochs_s: Floats) -> Mask:
        """By satellite and epoch."""
        coarse_s = np.arange(epochs_s[0], epochs_s[-1] + _VISIBILITY_STEP_S, _VISIBILITY_STEP_S)
        rows = np.arange(len(self.satellites))[:, None]
        receiver_m = self.receiver.position_m(coarse_s)
        sight = unit(self.satellites.position_m(rows, coarse_s) - receiver_m)
        height = dot(sight, unit(receiver_m)) - np.sin(np.radians(_HORIZON_DEG))
        return np.array([np.interp(epochs_s, coarse_s, one) > 0 for one in height])

    def _trace(self, row: Ints, epoch: Ints, epochs_s: Floats) -> tuple[TrueLinks, Floats]:
        """Each ray, and the part of its length that all signals share."""
        # An epoch is the reading of the receiver's clock, so the signal came that much earlier.
        clock_s = self.receiver.clock_s(epochs_s)
        receiver_m = self.receiver.position_m(epochs_s, clock_s)[epoch]
        time_s, clock_s = epochs_s[epoch], clock_s[epoch]
        range_m = np.full(len(row), 2.3e7)
        for _ in range(2):  # Leaves a millimetre or so, and that only for the highest orbits.
            delay_s = clock_s + range_m / SPEED_OF_LIGHT_M_S
            satellite_m = self.satellites.position_m(row, time_s, delay_s)
            range_m = norm(satellite_m - receiver_m)
        frame = self.receiver.frame(epochs_s)[epoch]
        elevation_deg, azimuth_deg = look_angles_deg(frame, satellite_m - receiver_m)
        clock_s -= self.satellites.clock_s(row, time_s) + self.satellites.relativity_s(row, time_s)
        common_m = range_m + SPEED_OF_LIGHT_M_S * clock_s
        if not self.scenario.spaceborne:
            common_m += _troposphere_m(time_s, elevation_deg)
        stec_tecu = self.ionosphere.slant_tec_tecu(time_s, receiver_m, satellite_m)
        satellite = self.satellites.satellite[row]
        return TrueLinks(satellite, time_s, elevation_deg, azimuth_deg, stec_tecu), common_m

    def _bias_m(self, row: Ints, epoch: Ints, epochs_s: Floats) -> Floats:
        codes = self.satellites.satellite
        dcb_ns = (self.satellite_dcb_ns + self.receiver.channel_dcbs_ns(codes))[row]
        for system in set(self.scenario.systems):
            dcb_ns += in_system(codes, system)[row] * self.receiver.dcb_ns(system, epochs_s)[epoch]
        squared = self._frequency_hz**2
        share = squared[::-1] / (squared[1] - squared[0])
        return share[:, row] * dcb_ns * (1e-9 * SPEED_OF_LIGHT_M_S)

    def _noise(
        self, random: np.random.Generator, parts: dict[float, float], weakness: Floats
    ) -> Floats:
        noise_m = faults.coloured_noise(random, len(weakness), self.scenario.interval_s, parts)
        return self.scenario.noise * weakness * noise_m

    def _ambiguities(
        self, random: np.random.Generator, row: Ints, links: TrueLinks, weakness: Floats
    ) -> tuple[Ints, Mask, TrueSlips]:
        """Whole cycles on both carriers: new after every interruption, and changed by slips."""
        first = run_starts(row)
        before_s = np.where(first, self._last_tracked_s[row], np.roll(links.time_s, 1))
        acquired = links.time_s - before_s > 1.5 * self.scenario.interval_s
        steps = np.zeros((2, len(row)), int)
        steps[:, acquired] = random.integers(-5000, 5000, (2, acquired.sum()))
        count = self._share(self.scenario.slips_per_day)
        hit = faults.pick_links(random, weakness * ~acquired, count)
        steps[:, hit] = faults.slip_cycles(random, len(hit))
        flagged = random.random(len(hit)) < 0.3
        slips = TrueSlips(
            links.satellite[hit], links.time_s[hit], steps[0, hit], steps[1, hit], flagged
        )
        lost_lock = acquired.copy()
        lost_lock[hit[flagged]] = True

        total = steps.cumsum(axis=1)
        earlier = (total - steps)[:, first][:, first.cumsum() - 1]
        cycles = self._ambiguity[:, row] + total - earlier
        last = np.roll(first, -1)
        self._ambiguity[:, row[last]] = cycles[:, last]
        self._last_tracked_s[row[last]] = links.time_s[last]
        return cycles, lost_lock, slips

    def _record(self, links: TrueLinks, values: dict[str, Floats], lost_lock: Mask) -> Observations:
        systems = {}
        for system, codes in CODES.items():
            if (rows := in_system(links.satellite, system)).any():
                systems[system] = SystemObservations(
                    links.satellite[rows],
                    links.time_s[rows],
                    {
                        kind + code[1:]: both[band, rows]
                        for band, code in enumerate(codes)
                        for kind, both in values.items()
                    },
                    {"L" + code[1:]: lost_lock[rows] for code in codes},
                )
        x, y, z = self.receiver.site_m.tolist()
        spaceborne = self.scenario.spaceborne
        position_m = None if spaceborne else (x, y, z)
        info = ReceiverInfo(
            self.scenario.name, "SIMULATED", "SIMULATED", spaceborne, position_m, True
        )
        channels = zip(self.satellites.satellite.tolist(), self._channel.tolist(), strict=True)
        return Observations(info, systems, {s: k for s, k in channels if system_of(s) == "R"})


def _troposphere_m(time_s: Floats, elevation_deg: Floats) -> Floats:
    """A dry 2.22 m and a changing wet part in the zenith, mapped as Black and Eisner do."""
    zenith_m = 2.22 + 0.12 + 0.05 * np.sin(time_s / 40_000)
    return zenith_m * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)
