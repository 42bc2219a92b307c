"""The figures of docs/baselines.md.

python -m tests.benchmarks.baselines simulated [FIRST_SEED] [NETWORKS]
python -m tests.benchmarks.baselines sessions FOLDER...
python -m tests.benchmarks.baselines speed FIRST SECOND NAVIGATION
"""

import resource
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.baselines.day import solve_day
from processing.formats.catalog import load, scan, text
from processing.formats.compact import expand
from processing.simulation.network import Network, Site, simulate_network
from processing.simulation.scenario import Scenario
from tests.baseline_truth import errors_m, planned, sessions, true_vector_m, wrong_ambiguities

MINUTES = (5, 20, 60, 240)


def _rms(values):
    return " ".join(f"{x:6.1f}" for x in np.sqrt(np.mean(np.square(values), axis=0)))


def _table(found):
    print("session, solution, count; RMS north, east, up in mm; the same over σ; worst over σ")
    for key, rows in sorted(found.items()):
        error_m, sigma_m = np.array(rows).transpose(1, 0, 2)
        ratio = error_m / sigma_m
        head = " ".join(f"{part!s:>6}" for part in (*key, len(rows)))
        print(f"{head} | {_rms(1e3 * error_m)} | {_rms(ratio)} | {np.abs(ratio).max():.1f}")


def _state(baseline):
    return "fixed" if baseline.adjustment.fix.count else "float"


def random_network(seed):
    """Lines of 0.1 to 500 km, anywhere, under a strong Sun; every other one in a storm."""
    random = np.random.default_rng(seed)
    sites = [Site("SIM0")]
    for n, km in enumerate((0.1, 3, 15, 60, 250) * random.uniform(0.7, 2, 5), 1):
        turn, height_m = random.uniform(0, 7), 400 + min(20 * km, 400) * random.uniform(-1, 1)
        bands = 1 if n == 1 + seed % 4 and n < 3 else 2
        sites.append(Site(f"SIM{n}", km * np.cos(turn), km * np.sin(turn), height_m, bands=bands))
    scenario = Scenario(
        seed=seed,
        receiver="station",
        systems="GE" if seed % 3 else "G",
        hours=4,
        latitude_deg=random.uniform(-60, 70),
        longitude_deg=random.uniform(0, 360),
        f107=random.uniform(120, 220),
        storm=0.8 * (seed % 2),
        slips_per_day=200,
    )
    return Network(tuple(sites), scenario, irregularities_tecu=random.uniform(0.1, 1.0))


def simulated(first_seed=1000, networks=20):
    found, counts = defaultdict(list), defaultdict(lambda: np.zeros(3, int))
    for seed in range(int(first_seed), int(first_seed) + int(networks)):
        network = random_network(seed)
        with TemporaryDirectory() as folder:
            truth = simulate_network(folder, network)
            (plan,), settings = planned([Path(folder)], study=False, ionosphere="none")
            for whole in solve_day(plan, settings).baselines:
                parts = [(240, whole)]
                for minutes in MINUTES[:-1]:
                    parts += [
                        (minutes, b) for b in sessions(plan, settings, whole, 60 * minutes, 5400)
                    ]
                for minutes, own in parts:
                    found[minutes, _state(own)].append(errors_m(own, true_vector_m(network, own)))
                    wrong = wrong_ambiguities(own, truth, plan.day)
                    counts[minutes] += own.resolution.ambiguities, own.adjustment.fix.count, wrong
                    if wrong:
                        print(
                            f"seed {seed}, {own.line.length_m:.0f} m, {minutes} min: {wrong} wrong"
                        )
    _table(found)
    for minutes, (total, fixed, wrong) in [*sorted(counts.items()), ("all", sum(counts.values()))]:
        print(f"{minutes} min: {total} ambiguities, {fixed} fixed, {wrong} wrong")


def real_sessions(*paths):
    """Parts of each day against the whole day."""
    plans, settings = planned(map(Path, paths), study=False)
    found = defaultdict(list)
    for plan in (plan for plan in plans if not plan.missing):
        for whole in solve_day(plan, settings).baselines:
            fix, (start, end) = whole.adjustment.fix, whole.line.names
            print(
                plan.day,
                start,
                end,
                whole.vector_m.round(4),
                fix.count,
                whole.resolution.ambiguities,
            )
            for minutes in MINUTES:
                for own in sessions(plan, settings, whole, 60 * minutes, max(60 * minutes, 3600)):
                    found[minutes, _state(own)].append(errors_m(own, whole.vector_m))
    _table(found)


def _cpu_s(command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed(*paths):
    """Whole commands on the same plain files, against `rnx2rtkp` of Debian's rtklib."""
    with TemporaryDirectory() as folder:
        entries = [scan([Path(path)]).entries[0] for path in paths]
        files = [Path(folder, name) for name in ("base.obs", "rover.obs", "orbits.nav")]
        for entry, file in zip(entries, files, strict=True):
            source = text(entry)
            if b"COMPACT RINEX" in source.data[:80]:
                expand(source)
            file.write_bytes(source.data)
        base = load(entries[0]).observations.receiver
        ours = [sys.executable, "-m", "tecweb", "baselines", *files, "--out", Path(folder, "out")]
        ours += ["--set", "systems=G", "--set", f"fixed_station={base.name}"]
        options = ["-p", 3, "-f", 2, "-sys", "G", "-m", 10, "-r", *base.position_m]
        commands = {
            "RTKLIB": ["rnx2rtkp", *options, files[1], files[0], files[2]],
            "tecweb": [*ours, "--set", "study=false"],
            "tecweb with the study": ours,
        }
        times_s = np.median([list(map(_cpu_s, commands.values())) for _ in range(3)], axis=0)
    for name, time_s in zip(commands, times_s, strict=True):
        print(f"{name}: {time_s:.2f} s of CPU, {time_s / times_s[0]:.2f} of RTKLIB's")


if __name__ == "__main__":
    {"simulated": simulated, "sessions": real_sessions, "speed": speed}[sys.argv[1]](*sys.argv[2:])
