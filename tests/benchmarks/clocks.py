"""Accuracy and speed of the clock predictions on real data.

python -m tests.benchmarks.clocks [accuracy|kalman|speed]
"""

import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from processing.clocks.densify import densifying_errors_ns
from processing.clocks.fits import FITS
from processing.clocks.forecast import make_forecast, past_issues_s
from processing.clocks.inputs import clock_files
from processing.clocks.kalman import Filter
from processing.clocks.scoring import Scores, score, score_replay, scores_by_group, with_reference
from processing.clocks.series import by_rank
from processing.clocks.settings import ClockSettings, KalmanSettings
from processing.formats.catalog import scan
from processing.gnss.time import DAY_S
from processing.simulation.clocks import simulate_clocks
from processing.simulation.scenario import Scenario

HORIZONS_H = (3, 6, 12, 24)
# The products that shaped the default predictor, and those that were only scored. Each is a pattern
# in the reference data or the field data.
TUNING = {
    "IGS ultra-rapid 2018": ("REFERENCE", "clocks/igu2018/*"),
    "IGS 2004": ("REFERENCE", "clocks/igs2004/*"),
    "IGS 2010": ("REFERENCE", "clocks/igs2010/*"),
    "ESA 2009": ("REFERENCE", "clocks/clk-esa2009/*"),
    "GFZ 2016": ("REFERENCE", "clocks/gbm2016/*"),
    "GFZ 2024": ("REFERENCE", "clocks/gbm2024/*"),
}
HELD_OUT = {
    "CODE 2026": ("FIELD", "clocks/cod2026/*"),
    "CNES 2020": ("FIELD", "pairs/wtzr-wtzz-2m/GRG*SP3*"),
    "ESA 2016": ("REFERENCE", "ground/2016-044-global/*.sp3*"),
    "IGS 2015": ("REFERENCE", "ground/2015-235-zimm/*.sp3*"),
    "IGS 2011": ("FIELD", "ground/2011-284-287-brus/*.sp3*"),
    "IGS 2008": ("FIELD", "ground/2008-148-iberia/*.sp3*"),
    "IGS ultra-rapid 2011": ("REFERENCE", "clocks/igu2011/*"),
}


@cache
def products(name):
    data, pattern = (TUNING | HELD_OUT)[name]
    paths = sorted(Path(os.environ[f"TECWEB_{data}_DATA"]).glob(pattern))
    return by_rank(clock_files(scan(paths).entries))


def hindcast(name, history_days=7, systems="GREC"):
    """The scores of each issue with that history; for a week, of each with two days or more.

    Finals beside ultra-rapids only score.
    """
    every = products(name)
    files = [file for file in every if file.is_forecast] or every
    settings = ClockSettings(history_days=history_days, systems=systems)
    first_s = min(file.observed.time_s[0] for file in files)
    needed_days = 2 if history_days == 7 else history_days
    issues_s = [at for at in past_issues_s(files) if at - first_s >= (needed_days - 0.05) * DAY_S]
    if history_days == 7 and max(issues_s, default=0) - first_s < 4 * DAY_S:
        issues_s = []
    forecasts = (with_reference(make_forecast(files, at, settings), every) for at in issues_s)
    return Scores.concatenate([Scores.from_rows([]), *map(score, forecasts)])


def medians_ns(rows):
    return np.array([rows[h].strict_ns if h in rows else np.nan for h in HORIZONS_H])


def share_of_best_fit(predictors):
    """At each horizon, against whichever plain fit turned out best there."""
    best_ns = np.min([medians_ns(predictors[name]) for name in FITS], axis=0)
    return medians_ns(predictors["adaptive"]) / best_ns


def grouped(scores):
    found = {}
    for row in scores_by_group(scores, "constellation"):
        found.setdefault(row.group, {}).setdefault(row.predictor, {})[row.horizon_h] = row
    return found


def show(title, groups):
    for system, predictors in groups.items():
        for name, rows in predictors.items():
            last = rows[max(rows)]
            medians = " / ".join(f"{row.strict_ns:.3f}" for h, row in rows.items() if h != 9)
            print(
                f"{title:13}{system:8}{name:16}{medians}  p95 {last.strict_p95_ns:5.2f}  "
                f"in band {last.in_band:.3f}  n {last.satellite_days}"
            )


def _table_rows(title, history_days, scores):
    for system, predictors in grouped(scores).items():
        ours = predictors["adaptive"]
        cells = [title, system, history_days, ours[3].satellite_days]
        for values in (medians_ns(ours), share_of_best_fit(predictors)):
            cells.append(" / ".join(f"{value:.2f}" for value in values))
        print("|", " | ".join(map(str, cells)), f"| {100 * ours[max(ours)].in_band:.0f} % |")


def accuracy(_data):
    """The tables of docs/clock-methods.md."""
    everything = {}
    for title, names in {"Held out": HELD_OUT, "Tuning": TUNING}.items():
        print(f"\n{title}: system, days, satellite-days, ns, share of the best plain fit, in band")
        for history_days in (1, 2, 3, 7):
            parts = {name: hindcast(name, history_days) for name in names}
            for name, scores in parts.items():
                _table_rows(name, history_days, scores)
                if "ultra-rapid" in name and len(scores):
                    rows = grouped(scores)["GPS"]
                    ours, igs = rows["adaptive"], rows["IGS ultra-rapid"]
                    shares = (medians_ns(ours) / medians_ns(igs)).round(2)
                    tails = f"{ours[24].strict_p95_ns:.2f} against {igs[24].strict_p95_ns:.2f} ns"
                    print(f"  {shares} of the IGS's {medians_ns(igs).round(3)}, p95 {tails}")
            _table_rows(title, history_days, Scores.concatenate(list(parts.values())))
            everything.setdefault(history_days, []).extend(parts.values())
    print()
    for history_days, parts in everything.items():
        _table_rows("All", history_days, Scores.concatenate(parts))


def hindcast_arguments(_data, scratch, days=15, satellites=81):
    """The command for 14 hindcasts of simulated finals, which it writes; add `--out`."""
    clocks = simulate_clocks(Scenario(days=days, systems="GREC"))
    rows = np.arange(satellites) * len(clocks.satellite) // satellites
    clocks = replace(clocks, orbits=clocks.orbits.take(rows), true_ns=clocks.true_ns[rows])
    (folder := scratch / "simulated-clocks").mkdir(parents=True, exist_ok=True)
    for day in range(days):
        (folder / f"day{day:02}.sp3").write_bytes(clocks.final_sp3(day))
    return ["clocks", str(folder), "--hindcast"]


def kalman(data):
    for file in clock_files(scan([data / "clocks/clk-30s"]).entries):
        print(file.name)
        for noise in ("estimated", "broederbauer"):
            issues = Filter(KalmanSettings(kalman_noise=noise)).feed(file.observed)
            show(noise, grouped(score_replay(issues, [file])))
        for method, errors_ns in densifying_errors_ns(file.observed).items():
            print(f"densified, {method}: median RMS {np.nanmedian(errors_ns):.3f} ns")


def speed(data):
    """CPU seconds of the whole command, from starting Python to the last file written."""
    days = sorted((data / "clocks/gbm2024").iterdir())
    fine = sorted((data / "clocks/clk-30s").glob("GRG*"))
    cases = {"one day": days[-1:], "three days": days, "30 s day": fine}
    cases["ten days"] = [data / "clocks/gbm2016"]
    # Compiled modules are kept, as they are in an installation.
    compiled = tempfile.TemporaryDirectory()
    os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=compiled.name)
    for title, paths in cases.items():
        times_s = []
        for _ in range(3):
            before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            with tempfile.TemporaryDirectory() as out:
                command = [sys.executable, "-m", "tecweb", "clocks", *paths, "--out", out]
                result = subprocess.run(command, check=True, capture_output=True, text=True)
            times_s.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s)
        print(f"{title}: {np.median(times_s):.2f} CPU s, {result.stdout.split()[1]} satellites")


if __name__ == "__main__":
    (study,) = sys.argv[1:] or ["accuracy"]
    studies = {"accuracy": accuracy, "kalman": kalman, "speed": speed}
    studies[study](Path(os.environ["TECWEB_REFERENCE_DATA"]))
