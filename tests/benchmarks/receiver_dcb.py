"""Accuracy and cost of the receiver DCB methods in orbit.

python -m tests.benchmarks.receiver_dcb study [SEED]   48 simulated days, with storms and faults
python -m tests.benchmarks.receiver_dcb month [SEED]   30 simulated days in a row
python -m tests.benchmarks.receiver_dcb grace          needs TECWEB_REFERENCE_DATA
"""

import os
import sys
from collections import Counter, defaultdict
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.columns import rms, run_starts
from processing.formats.catalog import scan
from processing.gnss.signals import satellite_names
from processing.simulation import Scenario, simulate
from processing.tec.batch import process_days
from processing.tec.dcb.receiver import IN_ORBIT
from processing.tec.links.tables import Flag
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from tests.reference.grace_dcb import STORM_HOUR, TECU_PER_NS, grace_day, joint_minus_published_ns

ORBITS = [(350, 87.3), (500, 89.0), (550, 24.0)]  # Like CHAMP, GRACE-FO and COSMIC-2.
THIN_PLASMA = (0.2, 1, 5, 15)


def simulated_days(scenario):
    with TemporaryDirectory() as folder:
        truth = simulate(Path(folder), scenario)
        plans = plan_days(scan([Path(folder)]).entries)
        for day, result in zip(scenario.dates, process_days(plans, TecSettings()), strict=True):
            links = result.links
            stec_error = links.stec_tecu - truth.stec_tecu(day, links.satellite, links.time_s)
            yield result, truth, stec_error


def describe(errors):
    if not errors:
        return "no estimate"
    error, sigma = np.transpose(errors)
    covered = np.sum(np.abs(error) <= 2 * sigma)
    return (
        f"{rms(error):.2f} ({error.mean():+.2f}), worst {np.abs(error).max():.2f}, "
        f"median σ {np.median(sigma):.2f}, 2σ covers {covered} of {len(error)}"
    )


def drawn_scenario(seed, **given):
    """A day with its season, orbit plane, plasmasphere and faults drawn at random."""
    random = np.random.default_rng(seed)
    return Scenario(
        seed=seed,
        first_day=date(2020, 1, 1) + timedelta(days=int(random.integers(365))),
        local_time_h=random.uniform(0, 24),
        plasmasphere=2 ** random.uniform(-1, 1),
        bias_age_days=int(random.choice([0, 0, 20])),
        bad_biases=int(random.choice([0, 1, 4])),
        bad_arcs_per_day=int(random.choice([0, 12])),
        **given,
    )


def study(seed=5100):
    errors, links, counts = defaultdict(list), defaultdict(list), Counter()
    cases = product(THIN_PLASMA, (0, 1), (70, 200), ORBITS)
    for n, (thin_plasma, storm, f107, (altitude_km, inclination_deg)) in enumerate(cases):
        orbit = {"altitude_km": altitude_km, "inclination_deg": inclination_deg}
        scenario = drawn_scenario(
            seed + n, thin_plasma=thin_plasma, storm=storm, f107=f107, **orbit
        )
        days = simulated_days(scenario)  # The truth's files last as long as this does.
        result, truth, stec_error = next(days)
        true_tecu, known = truth.receiver_dcb_tecu(scenario.first_day), np.isfinite(stec_error)
        covered = np.abs(stec_error) < 2 * result.links.stec_sigma_tecu
        for case in ("all", f"thin plasma {thin_plasma}", f"storm {storm}", f"F10.7 {f107}"):
            links[case].append((rms(stec_error[known]), covered[known].mean()))
            for found in result.summary.estimates:
                errors[case, found.method].append((found.tecu - true_tecu, found.sigma_tecu))
        counts.update(count_faults(result, truth, stec_error))
    print("Error in TECU: RMS (mean)")
    for case in sorted(links):
        for method in IN_ORBIT:
            print(f"{case:15} {method:8} {describe(errors[case, method])}")
        error, covered = np.transpose(links[case])
        shares = f"{covered.mean():.1%}, on the worst day {covered.min():.1%}"
        print(f"{case:15} slant TEC {rms(error):.2f}, 2σ covers {shares}")
    print(dict(counts))


def count_faults(result, truth, stec_error):
    """How the simulated faults fared."""
    links, day = result.links, truth.scenario.first_day
    freed = set(satellite_names(links.satellite[links.flags & Flag.SATELLITE_BIAS_FREED > 0]))
    first = run_starts(links.arc)
    arcs = links.take(first)
    true_ns = [truth.satellite_dcb_ns[name] for name in satellite_names(arcs.satellite)]
    level_error = arcs.relative_stec_tecu - truth.stec_tecu(day, arcs.satellite, arcs.time_s)
    level_error -= arcs.level_shift_tecu
    level_error += TECU_PER_NS * np.array(true_ns) + truth.receiver_dcb_tecu(day)
    bad, treated = np.abs(level_error) > 2.5, arcs.flags & (Flag.RELEVELLED | Flag.WITHHELD) > 0
    beyond = np.abs(stec_error[first]) > 3 * arcs.stec_sigma_tecu
    off = np.abs(arcs.published_satellite_dcb_tecu - TECU_PER_NS * np.array(true_ns)) > 1.5
    return {
        "bad biases": len(truth.bad_bias_ns),
        "of them freed": len(freed & set(truth.bad_bias_ns)),
        "freed though within 1.5 TECU": len(freed - set(satellite_names(arcs.satellite[off]))),
        "arcs": len(arcs),
        "bad arcs": int(bad.sum()),
        "of them re-levelled or withheld": int(np.sum(bad & treated)),
        "others re-levelled or withheld": int(np.sum(~bad & treated)),
        "bad arcs left beyond 3σ": int(np.sum(bad & beyond)),
    }


def month(seed=4000):
    errors, stec_errors = defaultdict(list), []
    for result, truth, stec_error in simulated_days(Scenario(days=30, seed=seed)):
        [adoption] = result.summary.adoptions
        true_tecu = truth.receiver_dcb_tecu(adoption.day)
        for found in result.summary.estimates:
            errors[found.method].append((found.tecu - true_tecu, found.sigma_tecu))
        errors["adopted"].append((adoption.tecu - true_tecu, adoption.sigma_tecu))
        stec_errors.append(rms(stec_error[np.isfinite(stec_error)]))
    for method, pairs in errors.items():
        print(f"{method:8} {describe(pairs)}")
    print(f"slant TEC {rms(np.array(stec_errors)):.2f} TECU RMS")


def grace():
    data = Path(os.environ["TECWEB_REFERENCE_DATA"])
    day, without = grace_day(data), grace_day(data, biases=False)
    show_day("GRACE-B", day)
    show_day("GRACE-B, satellite_dcbs=published", grace_day(data, satellite_dcbs="published"))
    apart_tecu = rms(without.links.stec_tecu - day.links.stec_tecu)
    print(f"without the navigation file, slant TEC differs by {apart_tecu:.3f} TECU RMS")
    difference_ns = joint_minus_published_ns(without, data)
    print(f"joint minus TGD: {np.std(difference_ns):.2f} ns RMS, {len(difference_ns)} satellites")
    if field := os.environ.get("TECWEB_FIELD_DATA"):
        show_day("GRACE-A", grace_day(Path(field), folder=STORM_HOUR))


def show_day(title, result):
    links = result.links
    print(f"{title}: {result.summary.negative_links} of {len(links)} links are negative")
    for found in result.summary.estimates:
        print(f"  {found.method:8} {found.tecu:.2f} ± {found.sigma_tecu:.2f} TECU, {found.details}")
    low, high, sigma = (
        links.stec_tecu.min(),
        links.stec_tecu.max(),
        np.median(links.stec_sigma_tecu),
    )
    print(f"  slant TEC {low:.1f} to {high:.1f}, median σ {sigma:.2f}", *result.summary.warnings)


if __name__ == "__main__":
    parts = {"study": study, "month": month, "grace": grace}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
