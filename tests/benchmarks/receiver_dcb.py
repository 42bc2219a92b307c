"""Accuracy and cost of the receiver DCB methods in orbit.

python -m tests.benchmarks.receiver_dcb study [SEED]   one simulated day per kind of orbit
python -m tests.benchmarks.receiver_dcb month [SEED]   30 simulated days in a row
python -m tests.benchmarks.receiver_dcb grace          needs TECWEB_REFERENCE_DATA
"""

import os
import sys
import time
from collections import defaultdict
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from processing.columns import rms
from processing.formats.catalog import scan
from processing.simulation import Scenario, simulate
from processing.tec.batch import process_days
from processing.tec.dcb import estimate_receiver_dcb
from processing.tec.dcb.leo import METHODS
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from tests.reference.grace_dcb import grace_day, joint_minus_published_ns

ORBITS = [(350, 87.3), (500, 89.0), (550, 24.0)]  # Like CHAMP, GRACE-FO and COSMIC-2.


def simulated_days(scenario):
    with TemporaryDirectory() as folder:
        truth = simulate(Path(folder), scenario)
        plans = plan_days(scan([Path(folder)]).entries)
        for day, result in zip(scenario.dates, process_days(plans, TecSettings()), strict=True):
            links = result.links
            stec_error = links.stec_tecu - truth.stec_tecu(day, links.satellite, links.time_s)
            yield result.summary, truth.receiver_dcb_tecu(day), stec_error


def describe(errors):
    if not errors:
        return "no estimate"
    error, sigma = np.transpose(errors)
    covered = np.sum(np.abs(error) <= 2 * sigma)
    return f"{rms(error):.2f} ({error.mean():+.2f}), 2σ covers {covered} of {len(error)}"


def study(seed=1000):
    errors = defaultdict(list)
    cases = product((70, 200), ORBITS, (0.5, 2.5, 4.5, 6.5, 8.5, 10.5))
    for n, (f107, (altitude_km, inclination_deg), hour) in enumerate(cases):
        scenario = Scenario(
            seed=seed + n,
            first_day=date(2020, 1, 1) + timedelta(days=(seed + 67 * n) % 365),
            f107=f107,
            local_time_h=hour + 12 * (n % 2),
            altitude_km=altitude_km,
            inclination_deg=inclination_deg,
        )
        [(summary, true_tecu, _)] = simulated_days(scenario)
        for found, case in product(summary.estimates, ("all", (f107, altitude_km))):
            errors[case, found.method].append((found.tecu - true_tecu, found.sigma_tecu))
    print("Error in TECU, RMS (mean), by F10.7 and altitude")
    for case in (*product((70, 200), dict(ORBITS)), "all"):
        for method in METHODS:
            print(f"{case!s:11} {method:8} {describe(errors[case, method])}")


def month(seed=2000):
    errors, stec_errors = defaultdict(list), []
    for summary, true_tecu, stec_error in simulated_days(Scenario(days=30, seed=seed)):
        for found in summary.estimates:
            errors[found.method].append((found.tecu - true_tecu, found.sigma_tecu))
        [adoption] = summary.adoptions
        errors["adopted"].append((adoption.tecu - true_tecu, adoption.sigma_tecu))
        stec_errors.append(rms(stec_error))
    for method, pairs in errors.items():
        print(f"{method:8} {describe(pairs)}, median σ {np.median(pairs, axis=0)[1]:.2f}")
    print(f"slant TEC {rms(np.array(stec_errors)):.2f} TECU RMS")


def grace():
    data = Path(os.environ["TECWEB_REFERENCE_DATA"])
    with patch("processing.tec.day.estimate_receiver_dcb", wraps=estimate_receiver_dcb) as spy:
        result = grace_day(data)
    for found in result.summary.estimates:
        print(f"{found.method:8} {found.tecu:.2f} ± {found.sigma_tecu:.2f} TECU, {found.details}")
    print(f"{result.summary.negative_links} of {len(result.links)} links are negative")
    difference_ns = joint_minus_published_ns(result, grace_day(data, biases=False))
    print(f"joint minus TGD: {np.std(difference_ns):.2f} ns RMS, {len(difference_ns)} satellites")
    costs_s = []
    for _ in range(5):
        start_s = time.process_time()
        estimate_receiver_dcb(*spy.call_args.args)
        costs_s.append(time.process_time() - start_s)
    print(f"all methods: {min(costs_s):.3f} CPU s")


if __name__ == "__main__":
    parts = {"study": study, "month": month, "grace": grace}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
