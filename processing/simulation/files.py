"""A simulation as the files that a real receiver and an analysis centre would deliver."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from processing.columns import Floats, Ints
from processing.formats import bias_sinex, indices, rinex_obs, sp3
from processing.formats.contents import SIMULATED_MARK
from processing.gnss.samples import Biases, ClockSamples, OrbitSamples, SpaceWeather
from processing.gnss.signals import system_of
from processing.gnss.time import DAY_S, day_start_s
from processing.simulation.hardware import CODES, published_errors_ns
from processing.simulation.observations import Simulator
from processing.simulation.orbits import Ellipses
from processing.simulation.scenario import Scenario
from processing.simulation.truth import Truth

Progress = Callable[[Sequence[date]], Iterable[date]]

_AGENCY = "SIM"
_COMMENTS = (SIMULATED_MARK,)
_INDEX_HISTORY_DAYS = 81


def simulate(out: Path, scenario: Scenario, progress: Progress | None = None) -> Truth:
    """Write the inputs into `out` and the truth into `out/truth`. `progress` wraps the days."""
    out = Path(out)
    truth = Truth(out / "truth", scenario)
    truth.folder.mkdir(parents=True, exist_ok=True)
    simulator = truth.simulator
    days = progress(scenario.dates) if progress else scenario.dates
    for day, simulated in zip(days, simulator, strict=True):
        stamp = f"{day:%Y%j}0000_01D"
        observations = rinex_obs.write(simulated.observations, comments=_COMMENTS)
        files = {
            f"{scenario.name}00SIM_U_{stamp}_{scenario.interval_s:02}S_MO.rnx": observations,
            f"SIM0MGXFIN_{stamp}_15M_ORB.SP3": orbit_file(simulator.satellites, day, 900, True),
        }
        # Old biases are one file, from before the first day.
        age = timedelta(days=scenario.bias_age_days)
        if not age or day == scenario.first_day:
            name = f"SIM0MGXFIN_{day - age:%Y%j}0000_01D_01D_DCB.BIA"
            files[name] = _bias_file(simulator, day - age)
        if (orbit := simulator.receiver.orbit) is not None:
            files[f"{scenario.name}00SIM_{stamp}_30S_ORB.SP3"] = orbit_file(orbit, day, 30, False)
        for name, data in files.items():
            (out / name).write_bytes(data)
        truth.store(simulated)
    (out / f"SIM_Kp_F107_{scenario.first_day:%Y%j}.txt").write_bytes(_index_file(simulator))
    truth.store_index()
    return truth


def orbit_file(orbits: Ellipses, day: date, step_s: int, with_clocks: bool) -> bytes:
    epochs_s = day_start_s(day) + np.arange(0, DAY_S + 1, step_s)
    row: Ints = np.repeat(np.arange(len(orbits)), len(epochs_s))
    time_s: Floats = np.tile(epochs_s, len(orbits))
    satellite, predicted = orbits.satellite[row], np.zeros(len(row), bool)
    samples = OrbitSamples(satellite, time_s, orbits.position_m(row, time_s), predicted)
    clocks = ClockSamples(satellite, time_s, 1e9 * orbits.clock_s(row, time_s), predicted)
    return sp3.write(samples, clocks if with_clocks else None, _AGENCY, _COMMENTS)


def _bias_file(simulator: Simulator, day: date) -> bytes:
    scenario, satellite = simulator.scenario, simulator.satellites.satellite
    first, second = np.array([CODES[system_of(code)] for code in satellite]).T
    start_s = np.full(len(satellite), day_start_s(day))
    biases = Biases(
        satellite=satellite,
        station=np.full(len(satellite), ""),
        first=first,
        second=second,
        value_ns=simulator.satellite_dcb_ns + published_errors_ns(scenario, satellite, day),
        sigma_ns=np.full(len(satellite), scenario.bias_error_ns),
        start_s=start_s,
        end_s=start_s + DAY_S,
    )
    return bias_sinex.write(biases, _AGENCY, _COMMENTS)


def _index_file(simulator: Simulator) -> bytes:
    scenario, ionosphere = simulator.scenario, simulator.ionosphere
    start_s = scenario.start_s + DAY_S * np.arange(-_INDEX_HISTORY_DAYS, scenario.days + 1)
    kp = ionosphere.kp(start_s[:, None] + 3600 * np.arange(1.5, 24, 3))
    weather = SpaceWeather(start_s, ionosphere.f107_sfu(start_s + DAY_S / 2), np.round(3 * kp) / 3)
    return indices.write(weather, _COMMENTS)
