"""The default slip detector on real days, and the cost of each step from arcs to levelling.

python -m tests.benchmarks.slips rates    needs TECWEB_REFERENCE_DATA
python -m tests.benchmarks.slips speed    likewise; the days at 1 Hz are made up
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import numpy as np

from processing.tec.arcs.splitting import ArcSettings
from processing.tec.levelling import LevellingSettings, level_to_code
from processing.tec.multipath import MultipathSettings, estimate_multipath
from processing.tec.slips import RepairSettings
from processing.tec.slips.study import InjectionSettings, run_study
from tests.processing.tec.made_links import make_links
from tests.reference.real_links import mended, real_links


def rates(data):
    report("GRACE B from its codes", real_links(data, "GRACE B", own_orbit=False))
    with patch("processing.tec.slips.free_change_m", lambda links: np.full(len(links), np.nan)):
        report("GRACE B without the ionosphere-free phase", real_links(data, "GRACE B"))
    for station in ("GRAS", "DGAR", "NYA1", "BELE"):
        report(station, real_links(data, station, elevation_limit=10))


def report(name, links):
    study = run_study(links, ArcSettings(), RepairSettings(), InjectionSettings(40, "two_sided"))
    arcs, slips = mended(links)
    print(
        f"{name} ({''.join(links.signals)}): {len(slips)} slips, {slips.repaired.sum()} repaired, "
        f"{len(arcs) / len(links):.1%} of links kept"
    )
    print("  " + ", ".join(f"{key} {rate:.5g}" for key, rate in study.rates("two_sided").items()))


def levelled(arcs):
    return level_to_code(arcs, estimate_multipath(arcs, MultipathSettings()), LevellingSettings())


def cost(step, links):
    seconds = []
    for _ in range(3 if len(links) > 100_000 else 15):
        start = time.process_time()
        step(links)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    step(links)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{min(seconds):.3f} s, {peak / 1e6:.0f} MB"


def speed(data):
    days = {"GRACE B": real_links(data, "GRACE B"), "BELE": real_links(data, "BELE", systems="GC")}
    for length in (1800, 8000):
        made, _ = make_links(360, length, 1, correlation_s=20, roughness_tecu=0.002)
        days[f"1 Hz, arcs of {length} s"] = made
    for name, links in days.items():
        print(
            f"{name}, {len(links):,} links: arcs and slips {cost(mended, links)}; "
            f"multipath and levelling {cost(levelled, mended(links)[0])}"
        )


if __name__ == "__main__":
    {"rates": rates, "speed": speed}[sys.argv[1]](Path(os.environ["TECWEB_REFERENCE_DATA"]))
