"""What each multipath method gains on real days, and what it does to simulated arc levels.

python -m tests.benchmarks.multipath    needs TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA
"""

import os
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from processing.columns import group_mean, rms, run_starts
from processing.formats.catalog import scan
from processing.simulation import Scenario, simulate
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.levelling import LevellingSettings, level_to_code
from processing.tec.links.forming import read_links
from processing.tec.multipath import (
    MultipathSettings,
    combine_skies,
    estimate_multipath,
    satellites,
)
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


def five_days_of_gras(data):
    """G01 is SVN49 here. The second map shows what its code error would do."""
    plans = plan_days(scan([data / DAYS["GRAS"][0]]).entries)
    days = [mended(read_links(p, TecSettings().links))[0] for p in plans if p.receiver == "GRAS"]
    for largest_m in (satellites._LARGEST_TREND_M, np.inf):
        with patch.object(satellites, "_LARGEST_TREND_M", largest_m):
            sky = combine_skies(estimate_multipath(arcs, MultipathSettings()) for arcs in days)["G"]
        grid = sky.on_grid()
        peak_tecu = np.nanmax(np.abs(grid.code2_m - grid.code1_m)) * sky.tecu_per_metre
        print(f"GRAS without {sky.satellites_left_out or 'none'}: up to {peak_tecu:.1f} TECU")


def halves(data):
    """Level each half of an arc on its own. Real arcs have no true level, but halves share one."""
    for receiver in DAYS:
        arcs, _ = mended(real_links(data, receiver, systems="G"))
        first, count = np.flatnonzero(run_starts(arcs.arc)), np.bincount(arcs.arc)
        long, starts = count >= 40, run_starts(arcs.arc)
        starts[(first + count // 2)[long]] = True
        cut = replace(arcs, arc=arc_numbers(starts))
        relative = level_to_code(
            cut, estimate_multipath(cut, MultipathSettings()), LevellingSettings()
        )
        ends = np.array([first, first + count - 1])[:, long]
        [apart] = np.diff((relative.tec_tecu - relative.phase_tecu)[ends], axis=0)
        covered = np.mean(np.abs(apart) < 2 * np.hypot(*relative.sigma_tecu[ends]))
        print(
            f"{receiver}: halves of {long.sum()} arcs, {rms(apart):.2f} TECU, {covered:.0%} in 2σ"
        )


def neighbours(field):
    """Arcs above 30° at two Dutch stations. WSRA has other codes, and so other biases."""
    stations, sigmas = {}, []
    for plan in plan_days(scan([field / "ground/2021-001-netherlands"]).entries):
        if plan.receiver != "WSRA":
            arcs, _ = mended(read_links(plan, TecSettings().links))
            sky = estimate_multipath(arcs, MultipathSettings())
            relative, high = level_to_code(arcs, sky, LevellingSettings()), arcs.elevation_deg > 30
            stations[plan.receiver] = replace(relative.take(high), links=arcs.take(high))
    for (name1, one), (name2, two) in combinations(stations.items(), 2):
        keys = (r.links.satellite * 1e10 + np.round(r.links.time_s) for r in (one, two))
        _, i, j = np.intersect1d(*keys, return_indices=True)
        pair = arc_numbers(run_starts(one.links.arc[i], two.links.arc[j]))
        apart = group_mean(pair, one.tec_tecu[i] - two.tec_tecu[j])
        sigma = group_mean(pair, np.hypot(one.sigma_tecu[i], two.sigma_tecu[j]))
        sigmas.append((apart - np.median(apart)) / sigma)
        print(f"{name1} less {name2}: {np.mean(np.abs(sigmas[-1]) < 2):.0%} within 2σ")
    print(f"all pairs: {np.mean(np.abs(np.hstack(sigmas)) < 2):.0%}")


def level_errors(arcs, sky, true_tecu):
    """Each arc's error less its satellite's mean, which holds the code biases; and its sigma."""
    relative, first = level_to_code(arcs, sky, LevellingSettings()), run_starts(arcs.arc)
    error, sigma = group_mean(arcs.arc, relative.tec_tecu - true_tecu), relative.sigma_tecu[first]
    satellite = np.unique(arcs.satellite[first], return_inverse=True)[1]
    error -= group_mean(satellite, error, sigma**-2)[satellite]
    return np.array([error * np.sqrt(len(error) / (len(error) - satellite.max() - 1)), sigma])


def simulated_days(receiver):
    with TemporaryDirectory() as folder:
        truth = simulate(Path(folder), Scenario(days=5, seed=5000, receiver=receiver))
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
    five_days_of_gras(Path(os.environ["TECWEB_REFERENCE_DATA"]))
    halves(Path(os.environ["TECWEB_REFERENCE_DATA"]))
    neighbours(Path(os.environ["TECWEB_FIELD_DATA"]))
    simulated_days("leo")
    simulated_days("station")
