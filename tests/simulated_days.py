"""Short simulated inputs, made once per test process, and ways to spoil them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from processing.formats import rinex_obs
from processing.formats.catalog import load, scan, scan_bytes
from processing.formats.contents import SIMULATED_MARK, Role
from processing.gnss.geometry import unit
from processing.settings import build
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings

_SCRATCH = TemporaryDirectory(prefix="tecweb-test-")

LEO = Scenario(days=1, seed=3, interval_s=10, hours=4)
STATION = Scenario(days=1, seed=3, receiver="station", systems="GRE", interval_s=60, hours=8)


@cache
def simulated(scenario):
    """The folder, its entries and the truth."""
    folder = Path(_SCRATCH.name, str(len(list(Path(_SCRATCH.name).iterdir()))))
    truth = simulate(folder, scenario)
    return folder, scan([folder]).entries, truth


@cache
def result_of(scenario):
    return run(simulated(scenario)[1])


def run(entries, index=0, **values):
    return process_day(plan_days(entries)[index], build(TecSettings, values))


def having(entries, role):
    return [entry for entry in entries if role in entry.summary.roles]


def without(entries, role):
    return [entry for entry in entries if role not in entry.summary.roles]


def observation_file(entries, change):
    """The bytes of the first observation file after `change(observations)`."""
    observations = load(having(entries, Role.OBSERVATIONS)[0]).observations
    return rinex_obs.write(change(observations), comments=[SIMULATED_MARK])


def with_observations(entries, change):
    changed = scan_bytes("changed.rnx", observation_file(entries, change)).entries
    return [*without(entries, Role.OBSERVATIONS), *changed]


def with_values(observations, change):
    """`change` maps one system's dict of columns to another."""
    systems = {
        key: replace(system, values=change(dict(system.values)))
        for key, system in observations.systems.items()
    }
    return replace(observations, systems=systems)


def with_receiver(observations, **fields):
    return replace(observations, receiver=replace(observations.receiver, **fields))


def true_vtec_tecu(ionosphere, time_s, position_m):
    """From a place straight up to the height of GPS."""
    return ionosphere.slant_tec_tecu(time_s, position_m, 26_560e3 * unit(position_m))
