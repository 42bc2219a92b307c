"""tecweb beside pygnss-tec and pytecgg on one real station-day, as ratios of one run."""

import argparse
import gzip
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import hatanaka

from tests.benchmarks import peer_jobs
from tests.benchmarks.costs import apart, heading, least, measure, row

BELE_FILES = (
    "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz",
    "BRDC00IGS_R_20240100000_01D_MN.rnx.gz",
    "CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz",
)


def least_of(commands, rounds):
    """Interleaved, so that a busy spell of the machine hits all alike."""
    runs = [{name: measure(command) for name, command in commands.items()} for _ in range(rounds)]
    found = {name: vars(least([run[name] for run in runs])) for name in commands}
    for name, command in commands.items():
        if peer_jobs.__file__ in command:
            work_s = min(float(run[name].printed.split()[-2]) for run in runs)
            found[name] = found[name] | {"work_cpu_s": work_s}
    return found


def unpack(paths, folder):
    folder.mkdir()
    targets = [folder / path.name.replace(".crx", ".rnx").removesuffix(".gz") for path in paths]
    apart(_unpack, paths, targets)
    return targets


def _unpack(paths, targets):
    for path, target in zip(paths, targets, strict=True):
        packed = path.read_bytes()
        is_compact = "crx" in path.name or path.name.endswith("D.gz")
        plain = gzip.decompress(packed) if path.suffix == ".gz" else packed
        target.write_bytes(hatanaka.crx2rnx(plain) if is_compact else plain)


def commands_for(data, scratch, peer_python):
    def job(python, name, *paths):
        return [python, peer_jobs.__file__, name, *paths]

    bele = unpack([data / "ground/2024-010-bele-dgar" / name for name in BELE_FILES], scratch / "b")
    grace = unpack(sorted((data / "leo/grace-b-2010-208").iterdir()), scratch / "g")
    tecweb = [sys.executable, "-m", "tecweb"]
    for interval_s in (10, 1):
        simulate = ["simulate", "--days", 1, "--interval", interval_s]
        measure([*tecweb, *simulate, "--out", scratch / f"{interval_s}s"])
    tec = [*tecweb, "tec", "--out", scratch / "out"]
    limit = f"elevation_limit={peer_jobs.ELEVATION_LIMIT_DEG}"
    return {
        "our read": job(sys.executable, "our_read", *bele),
        "our GC": job(sys.executable, "our_tec_gc", *bele),
        "our GREC": job(sys.executable, "our_tec_four", *bele),
        "our GRACE": job(sys.executable, "our_tec_defaults", *grace),
        "our process": [*tec, *bele, "--set", "systems=GC", "--set", limit],
        "10 s": job(sys.executable, "our_tec_defaults", scratch / "10s"),
        "1 Hz": job(sys.executable, "our_tec_defaults", scratch / "1s"),
        "1 Hz process": [*tec, scratch / "1s"],
        "pygnss read": job(peer_python, "pygnss_read", *bele),
        "pygnss": job(peer_python, "pygnss_tec", *bele),
        "pytecgg": job(peer_python, "pytecgg_tec", *bele),
    }


def report(cost):
    rows = [
        ("Reading, against pygnss-tec", "our read", "pygnss read", "work_cpu_s", 0.4),
        ("To calibrated TEC, against pygnss-tec", "our GC", "pygnss", "work_cpu_s", 0.35),
        ("To calibrated TEC, against pytecgg", "our GREC", "pytecgg", "work_cpu_s", 0.1),
        ("Whole process, CPU, against pygnss-tec", "our process", "pygnss", "cpu_s", 0.7),
        ("Whole process, wall", "our process", "pygnss", "wall_s", 0.7),
        ("Whole process, peak MB", "our process", "pygnss", "peak_mb", 1),
        ("GRACE-B, against pygnss-tec on BELE", "our GRACE", "pygnss", "work_cpu_s", 1),
        ("A 1 Hz day, against a 10 s day", "1 Hz", "10 s", "work_cpu_s", 12),
    ]
    heading()
    for title, ours, other, figure, target in rows:
        row(title, cost[ours][figure], cost[other][figure], target)
    row("A 1 Hz day in orbit, MB", cost["1 Hz process"]["peak_mb"], 1000, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", required=True, help="Python of the peers' environment")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if not (data := os.environ.get("TECWEB_REFERENCE_DATA")):
        sys.exit("real data needed: set TECWEB_REFERENCE_DATA")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with TemporaryDirectory() as scratch:
        commands = commands_for(Path(data), Path(scratch), arguments.peer_python)
        report(least_of(commands, arguments.rounds))


if __name__ == "__main__":
    main()
