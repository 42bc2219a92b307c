"""Stations' receiver DCBs and models against published values and against simulated truth.

python -m tests.benchmarks.ground real         needs TECWEB_REFERENCE_DATA
python -m tests.benchmarks.ground simulated
"""

import os
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processing.columns import rms
from processing.formats.catalog import scan
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.dcb.ground import METHODS
from processing.tec.plan import plan_days
from processing.tec.results.members import member_of
from processing.tec.settings import TecSettings
from processing.tec.station.network import baselines
from tests.reference.ground_days import DAILY, EQUATORIAL, MONTHLY, differences_ns, station_days


def real():
    data = Path(os.environ["TECWEB_REFERENCE_DATA"])
    days = list(station_days(data))
    summaries = [day.summary for day in days]
    for method in METHODS:
        print(method)
        for stations, systems in (
            (DAILY, "G"),
            (MONTHLY, "GR"),
            *(((s,), "GREC") for s in EQUATORIAL),
        ):
            for system in systems:
                if len(apart := differences_ns(data, summaries, stations, system, method)):
                    print(
                        f"  {' '.join(stations)} {system}: RMS {rms(apart):.2f} ns of",
                        apart.round(2),
                    )
    gras = [summary.adoptions[0].ns for summary in summaries if summary.receiver == "GRAS"]
    print(f"GRAS: {np.std(gras):.3f} ns RMS about its mean, deviation {np.std(gras, ddof=1):.3f}")

    zeniths = [day.station.zenith for day in days if day.summary.receiver in DAILY]
    apart = np.concatenate([zenith.model_tecu - zenith.map_tecu for zenith in zeniths])
    print(
        f"Model less map: mean {np.nanmean(apart):.2f}, RMS {np.nanmean(apart**2) ** 0.5:.2f} TECU"
    )
    for day in days:
        figures = {name: round(v, 2) for name, v in day.station.figures().items() if v is not None}
        print(day.summary.receiver, day.summary.day, figures)
        for one in day.summary.estimates:
            if one.method == "combined" and len(day.summary.systems) > 1:
                plain = np.nanmean(
                    day.links.vtec_tecu[day.links.satellite // 100 == ord(one.system)]
                )
                hourly = one.details["mean_vtec_tecu"]
                print(
                    f"  {one.system} {one.signals}: {hourly:.1f} TECU by hour, {plain:.1f} by link"
                )
    for pair in baselines([member_of(day) for day in days]):
        print(f"{pair.day} {pair.first}-{pair.second}: {pair.length_km:.0f} km, {pair.ratio:.2f}")


def simulated_errors(scenario):
    """Of each method's DCB (ns), of the default's in its own sigmas, and of slant TEC (TECU)."""
    with TemporaryDirectory() as folder:
        truth, day = simulate(Path(folder), scenario), scenario.first_day
        result = process_day(plan_days(scan([Path(folder)]).entries)[0], TecSettings())
        links, estimates = result.links, result.summary.estimates
        slant_tecu = rms(links.stec_tecu - truth.stec_tecu(day, links.satellite, links.time_s))
    sigmas = (estimates[0].tecu - truth.receiver_dcb_tecu(day)) / estimates[0].sigma_tecu
    return [*(one.ns - truth.receiver_dcb_ns(day) for one in estimates), sigmas, slant_tecu]


def simulated():
    random = np.random.default_rng(2)
    for f107 in 75, 170:
        scenarios = [
            Scenario(
                receiver="station",
                seed=int(random.integers(10**6)),
                first_day=date(2020, int(random.integers(1, 13)), 15),
                latitude_deg=latitude_deg,
                longitude_deg=random.uniform(-180, 180),
                interval_s=60,
                f107=f107,
            )
            for latitude_deg in np.linspace(-85, 85, 18)
        ]
        *by_method, sigmas, slant_tecu = np.array(list(map(simulated_errors, scenarios))).T
        dcbs = (f"{m} {rms(ns):.2f}" for m, ns in zip(METHODS, by_method, strict=False))
        print(
            f"F10.7 {f107}: DCB RMS in ns {', '.join(dcbs)}; slant TEC {rms(slant_tecu):.2f} TECU;"
        )
        print(f"  2σ covers {np.count_nonzero(np.abs(sigmas) <= 2)} of {len(sigmas)} days")


if __name__ == "__main__":
    {"real": real, "simulated": simulated}[sys.argv[1]]()
