"""Many days, many stations and large files, as ratios of one run. Release 2 is taken from git.

    python -m tests.benchmarks.many_days [--quick] [--rounds N] [--data FOLDER] [PART...]

The simulated inputs are kept in FOLDER for the next time. --quick makes them smaller, so its
ratios show a trend and its memory figures little.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from tests.benchmarks.costs import apart, heading, least, measure, row

ROOT = Path(__file__).parents[2]
RELEASE_2 = "01ddf64"
ONE_DAY = "--from", "2020-03-01", "--to", "2020-03-01"
REAL_DAYS = {"GRACE-B": "leo/grace-b-2010-208/*", "BELE": "ground/2024-010-bele-dgar/[BC]*"}


class Bench:
    def __init__(self, data, scratch, quick, rounds):
        self.data, self.out, self.quick, self.rounds = data, scratch / "out", quick, rounds
        self.release = scratch / "release"
        self.release.mkdir()
        packages = ["processing", "tecweb"]
        git = subprocess.run(
            ["git", "archive", RELEASE_2, *packages], cwd=ROOT, stdout=subprocess.PIPE
        )
        if git.returncode:
            sys.exit("release 2 is not in this clone: git fetch --unshallow")
        subprocess.run(["tar", "-x"], input=git.stdout, cwd=self.release, check=True)
        for tree in (ROOT, self.release):  # As an installation has them.
            for package in packages:
                compileall.compile_dir(tree / package, quiet=1)

    def inputs(self, maker, *arguments):
        """The folder that a function of large_inputs.py fills."""
        words = (getattr(one, "name", str(one)).strip("*") for one in arguments)
        folder = self.data / "-".join([maker, *words]).replace("*", "")
        if not folder.exists():
            shutil.rmtree(partial := self.data / "partial", ignore_errors=True)
            partial.mkdir(parents=True)
            apart(_fill, maker, partial, *arguments)
            partial.rename(folder)
        return folder

    def run(self, *arguments, released=False, **more):
        shutil.rmtree(self.out, ignore_errors=True)
        command = [sys.executable, "-m", "tecweb", *arguments, "--out", self.out]
        return measure(command, self.release if released else ROOT, **more)

    def best(self, *works):
        """Interleaved, so that a busy spell of the machine hits all alike."""
        rounds = [[work() for work in works] for _ in range(self.rounds)]
        return [least(costs) for costs in zip(*rounds, strict=True)]

    def both(self, *arguments):
        return self.best(lambda: self.run(*arguments), lambda: self.run(*arguments, released=True))


def _fill(maker, *arguments):
    getattr(import_module("tests.benchmarks.large_inputs"), maker)(*arguments)


def days(bench):
    count = 8 if bench.quick else 30
    ours, released = bench.both("tec", bench.inputs("orbit_days", count))
    row(f"{count} days in orbit, wall s, against release 2", ours.wall_s, released.wall_s)
    row("  CPU s", ours.cpu_s, released.cpu_s, 1.1)
    row("  MB of the largest process", ours.peak_mb, released.peak_mb)


def one_day(bench):
    for packed, form in ((False, "plain"), (True, "Hatanaka and gzip")):
        count = 90 if bench.quick else 365
        year = bench.inputs("around_a_day", count, packed)
        alone = bench.inputs("linked", year, "*_20200610000_*", "*.txt")
        among, single = bench.best(
            lambda year=year: bench.run("tec", year, *ONE_DAY),
            lambda alone=alone: bench.run("tec", alone),
        )
        row(f"One day of {count}, {form}, wall s, against alone", among.wall_s, single.wall_s, 3)
        row("  CPU s", among.cpu_s, single.cpu_s, 3)


def size(bench):
    cases = {"a simulated day in orbit": [bench.inputs("orbit_days", 1)]}
    if real := os.environ.get("TECWEB_REFERENCE_DATA"):
        cases |= {name: sorted(Path(real).absolute().glob(one)) for name, one in REAL_DAYS.items()}
    for name, paths in cases.items():
        sizes_mb = []
        for released in (False, True):
            bench.run("tec", *paths, released=released)
            sizes_mb.append(sum(path.stat().st_size for path in bench.out.glob("*.nc")) / 1e6)
        row(f"netCDF of {name}, MB, against release 2", *sizes_mb)


def fast_day(bench):
    hours = 3 if bench.quick else 24
    cost = bench.run("tec", bench.inputs("fast_station", hours))
    row(f"{hours} h of four systems at 1 Hz ({cost.cpu_s:.1f} CPU s), MB", cost.peak_mb, 600, 1)


def limit(bench):
    for path in sorted(bench.inputs("past_the_limit").glob("a.gz" if bench.quick else "*")):
        row(f"Refusing {path.name}, MB", bench.run("tec", path, status=2).peak_mb, 300, 1)


def network(bench):
    count = 40 if bench.quick else 300
    every = bench.inputs("stations", count)
    tenth = bench.inputs("linked", every, "S??0*.rnx", "SIM*")
    formats = [f"--format={name}" for name in ("netcdf", "ionex", "bias-sinex")]
    large, small = (bench.run("tec", one, *formats, together=True) for one in (every, tenth))
    row(f"{count} stations, wall s, against {count // 10}", large.wall_s, small.wall_s, 11)
    row("  CPU s", large.cpu_s, small.cpu_s, 11)
    row("  MB of all processes", large.peak_mb, 1000, 1)


def grouping(bench):
    """Places alone, all over the Earth. Twice the stations may take four times as long."""
    large, small = map(_grouping_s, (1300, 650))
    row("Grouping 1,300 stations into networks, CPU s, against 650", large, small, 4)


def _grouping_s(count):
    import numpy as np

    from processing.gnss.geometry import unit
    from processing.tec.station.network import group_networks

    places_m = 6371e3 * unit(np.random.default_rng(1).normal(size=(count, 3)))
    members = [
        SimpleNamespace(name=n, day=0, simulated=True, position_m=place_m)
        for n, place_m in enumerate(places_m)
    ]
    start_s = time.process_time()
    group_networks(members)
    return time.process_time() - start_s


def clocks(bench):
    ours, released = bench.both("clocks", bench.inputs("clocks"), "--hindcast")
    row("14 hindcasts of 81 clocks, wall s, against release 2", ours.wall_s, released.wall_s)
    row("  CPU s", ours.cpu_s, released.cpu_s)


def baseline(bench):
    if not (field := os.environ.get("TECWEB_FIELD_DATA")) or not shutil.which("rnx2rtkp"):
        print("The baseline needs TECWEB_FIELD_DATA and RTKLIB's rnx2rtkp.")
        return
    folder = Path(field, "ground/2021-001-netherlands").absolute()
    files = [folder / name for name in ("delf0010.21d.gz", "zegv0010.21d.gz", "brdc0010.21n.gz")]
    command = [sys.executable, "-m", "tests.benchmarks.baselines", "speed", *files]
    print("A day of the baseline DELF-ZEGV:", measure(command, ROOT).printed, sep="\n", end="")


PARTS = {
    part.__name__: part
    for part in (days, one_day, size, fast_day, limit, network, grouping, clocks, baseline)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--rounds", type=int)
    parser.add_argument("--data", type=Path, default=ROOT / "build" / "many-days")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    os.environ.pop("PYTHONPATH", None)  # Each command runs the tree that it starts in.
    with TemporaryDirectory() as scratch:
        rounds = given.rounds or (1 if given.quick else 3)
        bench = Bench(given.data.absolute(), Path(scratch), given.quick, rounds)
        heading()
        for name in given.parts or PARTS:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
