"""Baselines held against simulated truth, and against the solution of a longer session."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.baselines.day import solve_day
from processing.baselines.ionosphere import Ionospheres
from processing.baselines.line import form_line
from processing.baselines.plan import plan_networks
from processing.baselines.settings import BaselineSettings
from processing.baselines.solution import solve_line
from processing.baselines.stations import read_station
from processing.columns import nearest_row
from processing.errors import InputError
from processing.formats.catalog import load, scan
from processing.formats.contents import Role
from processing.gnss.geometry import north_frame
from processing.gnss.merge import merge_observations
from processing.gnss.piecewise import sort_key
from processing.settings import build
from processing.simulation import Scenario
from processing.simulation.network import Network, Site, simulate_network


def planned(paths, **values):
    settings = build(BaselineSettings, values)
    return plan_networks(scan(paths).entries, settings), settings


def solve(*paths, **values):
    plans, settings = planned(paths, **values)
    return solve_day(plans[0], settings)


def errors_m(baseline, true_m):
    """North, east and up: the error, and the σ that was stated."""
    frame = north_frame(baseline.line.markers_m[0])
    return frame @ (baseline.vector_m - true_m), np.sqrt(
        np.diag(frame @ baseline.covariance_m2 @ frame.T)
    )


def true_vector_m(network, baseline):
    sites = {site.name: site for site in network.sites}
    start_m, end_m = (network.marker_m(sites[name]) for name in baseline.line.names)
    return end_m - start_m


def wrong_ambiguities(baseline, truth, day):
    """Fixed arcs that are off against most of their cluster, or that hold an undetected slip."""
    rows, fix = baseline.line.rows, baseline.adjustment.fix
    true = []
    for name in baseline.line.names:
        own = truth[name, day]
        at = nearest_row(sort_key(own.satellite, own.time_s), sort_key(rows.satellite, rows.time_s))
        true.append(own.cycles[at, : fix.cycles.shape[1]])
    off = fix.cycles[rows.arc] - (true[1] - true[0])
    off = off[:, :1] - off[:, 1:] if baseline.combination == "L5" else off
    wrong = set()
    for cluster in set(fix.cluster[fix.fixed]):
        own = fix.cluster[rows.arc] == cluster
        _, which, counts = np.unique(off[own], axis=0, return_inverse=True, return_counts=True)
        wrong |= set(rows.arc[own][which.ravel() != counts.argmax()])
    return len(wrong)


def sessions(plan, settings, baseline, length_s, step_s=None):
    """The line again, from parts of its day."""
    stations = [
        read_station(own)
        for name in baseline.line.names
        for own in plan.receivers
        if own.receiver == name
    ]
    antennas = [one for entry in plan.files(Role.ANTENNAS) for one in load(entry).antennas]
    precise, time_s = bool(plan.files(Role.GNSS_ORBITS)), baseline.line.rows.time_s
    ionospheres = Ionospheres(plan, stations, settings.systems)
    for first_s in np.arange(time_s.min() - 1, time_s.max() - length_s + 900, step_s or length_s):
        parts = [
            merge_observations([s.observations], first_s, first_s + length_s) for s in stations
        ]
        if all(part.systems for part in parts):
            cut = tuple(replace(s, observations=p) for s, p in zip(stations, parts, strict=True))
            with suppress(InputError):
                line = form_line(cut, baseline.line.markers_m[0], antennas, precise, settings)
                yield solve_line(line, ionospheres, 0.0, settings)


def small_network(*sites, **scenario):
    """An hour at noon under a strong Sun, with slips."""
    usual = {"receiver": "station", "systems": "GE", "hours": 1, "f107": 170, "longitude_deg": 170}
    return Network(sites, Scenario(**usual | {"slips_per_day": 150} | scenario))


@cache
def network_files():
    """Two days of three stations, by file name."""
    sites = Site("SIMA"), Site("SIMB", 1, 2), Site("SIMC", 30, -40)
    with TemporaryDirectory() as folder:
        simulate_network(folder, small_network(*sites, days=2, systems="G"))
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
