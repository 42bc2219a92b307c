"""Accuracy and speed of the clock predictions on real data.

python -m tests.benchmarks.clocks [accuracy|kalman|speed] [HISTORY_DAYS]
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from processing.clocks.densify import densifying_errors_ns
from processing.clocks.forecast import make_forecast, past_issues_s
from processing.clocks.inputs import clock_files
from processing.clocks.kalman import Filter
from processing.clocks.scoring import Scores, score, score_replay, scores_by_group, with_reference
from processing.clocks.series import by_rank
from processing.clocks.settings import ClockSettings, KalmanSettings
from processing.formats.catalog import scan

# Each set with the number of its first issues to leave out: one, so that 48 h lie behind the rest.
SETS = {"igu2018": 1, "igs2010": 1, "gbm2016": 1}
SETS |= {"igs2004": 0, "clk-esa2009": 0, "igu2011": 0, "gbm2024": 0}


def hindcast(data, name, history_days=7.0):
    """By constellation, predictor and horizon. Finals beside ultra-rapids only score."""
    every = by_rank(clock_files(scan([data / "clocks" / name]).entries))
    files = [file for file in every if file.is_forecast] or every
    settings = ClockSettings(history_days=history_days, systems="GREC")
    issues_s = past_issues_s(files)[SETS[name] :]
    forecasts = (with_reference(make_forecast(files, at, settings), every) for at in issues_s)
    return grouped(Scores.concatenate([score(forecast) for forecast in forecasts]))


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


def accuracy(data, history_days=7.0):
    for name in SETS:
        show(name, hindcast(data, name, float(history_days)))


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
    cache = tempfile.TemporaryDirectory()
    os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=cache.name)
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
    study, *arguments = sys.argv[1:] or ["accuracy"]
    studies = {"accuracy": accuracy, "kalman": kalman, "speed": speed}
    studies[study](Path(os.environ["TECWEB_REFERENCE_DATA"]), *arguments)
