"""What each multipath method gains on real days, and what it does to simulated arc levels.

python -m tests.benchmarks.multipath    needs TECWEB_REFERENCE_DATA
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.columns import group_mean, rms, run_starts
from processing.formats.catalog import scan
from processing.simulation import Scenario, simulate
from processing.tec.levelling import LevellingSettings, level_to_code
from processing.tec.links.forming import read_links
from processing.tec.multipath import MultipathSettings, combine_skies, estimate_multipath
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from tests.reference.real_links import DAYS, mended, real_links


def real_days(data):
    for receiver in DAYS:
        arcs, _ = mended(real_links(data, receiver, systems="G"))
        for method in ("smooth", "grid"):
            sky = estimate_multipath(arcs, MultipathSettings(method))["G"]
            print(
                f"{receiver} {method}: {sky.rms_before_tecu:.2f} TECU before, "
                f"{sky.rms_own_tecu:.2f} on own arcs, {sky.rms_left_out_tecu:.2f} left out"
            )


def level_errors(arcs, sky, true_tecu):
    """Each arc's error less its satellite's mean, which holds the code biases; and its sigma."""
    relative, first = level_to_code(arcs, sky, LevellingSettings()), run_starts(arcs.arc)
    error, sigma = group_mean(arcs.arc, relative.tec_tecu - true_tecu), relative.sigma_tecu[first]
    satellite = np.unique(arcs.satellite[first], return_inverse=True)[1]
    error -= group_mean(satellite, error, sigma**-2)[satellite]
    return np.array([error * np.sqrt(len(error) / (len(error) - satellite.max() - 1)), sigma])


def simulated_days(receiver):
    with TemporaryDirectory() as folder:
        truth = simulate(Path(folder), Scenario(days=5, seed=1, receiver=receiver))
        days = []
        for plan in plan_days(scan([Path(folder)]).entries):
            links = read_links(plan, TecSettings().links)
            arcs, _ = mended(links.keep(links.in_day, "other_day"))
            days.append((arcs, truth.stec_tecu(plan.day, arcs.satellite, arcs.time_s)))
    for method in ("none", "grid", "smooth"):
        skies = [estimate_multipath(arcs, MultipathSettings(method)) for arcs, _ in days]
        for scope, used in (("day", skies), ("run", [combine_skies(skies)] * len(days))):
            error, sigma = np.hstack(
                [level_errors(arcs, sky, tec) for (arcs, tec), sky in zip(days, used, strict=True)]
            )
            covered = np.mean(np.abs(error) < 2 * sigma)
            print(f"{receiver} {method} {scope}: {rms(error):.2f} TECU, {covered:.0%} within 2σ")


if __name__ == "__main__":
    real_days(Path(os.environ["TECWEB_REFERENCE_DATA"]))
    simulated_days("leo")
    simulated_days("station")
