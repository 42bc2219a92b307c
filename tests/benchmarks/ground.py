"""Stations' receiver DCBs and models against published values and against simulated truth.

python -m tests.benchmarks.ground real       every real day, and neighbours
python -m tests.benchmarks.ground short      parts of real days
python -m tests.benchmarks.ground crests     the climatology's crests, from global maps
python -m tests.benchmarks.ground simulated

All but the last need TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA.
"""

import os
import sys
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import minimize

from processing.columns import rms
from processing.formats.catalog import scan
from processing.ionosphere.climatology import CRESTS, Crests, usual_vtec_tecu
from processing.ionosphere.density import ntcm_vtec_tecu
from processing.ionosphere.dip import dip_latitude_deg
from processing.ionosphere.maps import vertical_tec_tecu
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.dcb import estimate_receiver_dcb
from processing.tec.dcb.ground_plasma import LEAST_VERTICAL_TECU, USUAL_LEVEL_SFU
from processing.tec.dcb.receiver import ON_THE_GROUND
from processing.tec.plan import plan_days
from processing.tec.results.members import member_of
from processing.tec.settings import TecSettings
from processing.tec.station.network import station_pairs
from tests.processing.tec.made_stations import only
from tests.reference.ground_days import (
    WITHOUT_MAP,
    dgar_with_gfz,
    neighbours_apart_tecu,
    scores,
    select,
    station_days,
)


def real_days():
    data, field = (Path(os.environ[f"TECWEB_{name}_DATA"]) for name in ("REFERENCE", "FIELD"))
    return data, list(station_days(data, field))


def verdict(apart_ns, sigma_ns):
    within = np.count_nonzero(np.abs(apart_ns) <= 2 * sigma_ns)
    return (
        f"{rms(apart_ns):.2f} ns RMS, worst {np.abs(apart_ns).max():.2f}, "
        f"median σ {np.median(sigma_ns):.2f}, {within} of {len(apart_ns)} within 2σ"
    )


def real():
    data, days = real_days()
    found = scores(data, days, WITHOUT_MAP)
    for method in ON_THE_GROUND:
        print(f"GPS, {method}: {verdict(*select(found, method=method))}")
    print(f"Other systems, combined: {verdict(*select(found, systems='REC'))}")
    print(f"With a map: {verdict(*select(scores(data, [d for d in days if d.inputs.maps])))}")
    for station, system in sorted({(one.station, one.system) for one in found}):
        apart_ns, sigma_ns = select(found, [station], system)
        mapped_ns, _ = select(found, [station], system, "map")
        print(station, system, apart_ns.round(2), "σ", sigma_ns.round(2), "map", mapped_ns.round(2))
    print("DGAR against GFZ:", select(scores(data, [dgar_with_gfz(data)]), systems="GRE").round(2))
    for station in "GRAS", "BRUS", "GARL":
        own = [day for day in days if day.name == station]
        adopted = np.array([day.summary.adoptions[0].ns for day in own])
        alone = np.array(
            [estimate_receiver_dcb(d.inputs, WITHOUT_MAP).estimates[0].ns for d in own]
        )
        deviations = np.std([adopted, alone], axis=1, ddof=1).round(2)
        print(station, adopted.round(2), "sample deviation, and without a map:", deviations)
    _report_links(days)


def _report_links(days):
    for day in days:
        summary, station = day.summary, day.result.station.figures()
        faults = {
            system: (one.freed_satellites, one.relevelled_arcs, one.withheld_arcs)
            for system, one in summary.systems.items()
            if one.freed_satellites or one.relevelled_arcs or one.withheld_arcs
        }
        from_map = station["model_minus_map_rms_tecu"]
        print(
            f"{day.name} {summary.day}: {summary.negative_links} negative, median σ "
            f"{np.nanmedian(day.result.links.stec_sigma_tecu):.1f} TECU,",
            f"model {from_map:.1f} from the map," if from_map else "",
            f"freed, re-levelled, withheld: {faults}",
        )
    members = {(day.summary.receiver, day.summary.day): day for day in days}
    for pair in station_pairs([member_of(day.result) for day in days]):
        apart = neighbours_apart_tecu(members[pair.first, pair.day], members[pair.second, pair.day])
        slant = (
            f", slant TEC {apart.mean():.2f} ± {apart.std():.2f}" if pair.length_km < 1e3 else ""
        )
        print(f"{pair.first}-{pair.second}: {pair.length_km:.0f} km, ratio {pair.ratio:.2f}{slant}")


def short():
    """Three parts of each day, against the whole day's published DCB."""
    data, days = real_days()
    for hours in 0.25, 1, 3, 8:
        parts = []
        for day, start_h in product(days, (0, 8, 16)):
            links = day.inputs.relative.links
            since_h = (links.time_s - links.day_start_s) / 3600 - start_h
            if (rows := (since_h >= 0) & (since_h < hours)).any():
                parts.append(day._replace(inputs=only(day.inputs, rows)))
        found = scores(data, parts, WITHOUT_MAP)
        print(f"{hours} h: {verdict(*select(found))}; map {verdict(*select(found, method='map'))}")


def crests():
    """What a station mistakes for a bias is the day's mean curvature over ±10° of latitude."""
    latitude_deg, hours, meridians = np.arange(-70, 70.1, 1.25), np.arange(0.0, 24, 2), []
    mapped = {day.summary.day: day.inputs for day in real_days()[1] if day.inputs.maps}
    for (day, inputs), longitude_deg in product(mapped.items(), range(-165, 180, 30)):
        time_s, north_deg = np.meshgrid(hours * 3600, latitude_deg, indexing="ij")
        time_s += inputs.relative.links.day_start_s
        map_tecu = vertical_tec_tecu(inputs.maps, time_s.ravel(), north_deg.ravel(), longitude_deg)
        dip_deg = dip_latitude_deg(day.year, latitude_deg, 0 * latitude_deg + longitude_deg, 450e3)
        place = day.timetuple().tm_yday, hours[:, None] + longitude_deg / 15, latitude_deg, dip_deg
        meridians.append((map_tecu.reshape(time_s.shape), place))

    def misfit(model):
        shares = []
        for map_tecu, place in meridians:
            model_tecu = np.hypot(model(*place, USUAL_LEVEL_SFU), LEAST_VERTICAL_TECU)
            ratio = map_tecu / model_tecu
            bend = ((ratio[:, 16:] + ratio[:, :-16]) / 2 - ratio[:, 8:-8]) * model_tecu[:, 8:-8]
            share = bend.mean(axis=0) / map_tecu[:, 8:-8].mean(axis=0)
            shares.append(share[np.abs(place[-1][8:-8]) < 50])
        return rms(np.concatenate(shares))

    def with_crests(values):
        return misfit(lambda *place: usual_vtec_tecu(*place, Crests(*values)))

    best = minimize(with_crests, [1, 13, 8], method="Nelder-Mead", options={"maxfev": 90})
    print(f"{len(mapped)} maps. Flat: {misfit(lambda d, h, north, *_: 1 + 0 * h * north):.1%}")
    print(f"NTCM-G: {misfit(ntcm_vtec_tecu):.1%}, {CRESTS}: {with_crests(CRESTS):.1%}")
    print(f"Best: {best.x.round(2)}: {best.fun:.1%}")


def simulated_errors(scenario):
    """The DCB's error in ns and in its σ, slant TEC's RMS error, and the links within 2σ."""
    with TemporaryDirectory() as folder:
        truth, day = simulate(Path(folder), scenario), scenario.first_day
        result = process_day(plan_days(scan([Path(folder)]).entries)[0], TecSettings())
        links = result.links.take(np.isfinite(result.links.stec_tecu))
        error_tecu = links.stec_tecu - truth.stec_tecu(day, links.satellite, links.time_s)
    found = result.summary.estimates[0]
    sigmas = (found.tecu - truth.receiver_dcb_tecu(day)) / found.sigma_tecu
    covered = np.mean(np.abs(error_tecu) <= 2 * links.stec_sigma_tecu)
    return found.ns - truth.receiver_dcb_ns(day), sigmas, rms(error_tecu), covered


def simulated():
    random = np.random.default_rng(2)
    faults = {"bias_error_ns": 0.4, "bad_biases": 2, "bad_arcs_per_day": 3}
    for case in {"f107": 75}, {"f107": 170}, {"f107": 120, **faults}, {"f107": 170, "storm": 1}:
        station = Scenario(receiver="station", interval_s=60, **case)
        scenarios = [
            replace(
                station,
                seed=int(random.integers(10**6)),
                first_day=date(2020, int(random.integers(1, 13)), 15),
                latitude_deg=latitude_deg,
                longitude_deg=random.uniform(-180, 180),
            )
            for latitude_deg in np.linspace(-85, 85, 18)
        ]
        ns, sigmas, slant_tecu, covered = np.array(list(map(simulated_errors, scenarios))).T
        print(
            f"{case}: DCB {rms(ns):.2f} ns RMS, {np.count_nonzero(np.abs(sigmas) <= 2)} of "
            f"{len(ns)} within 2σ; slant TEC {rms(slant_tecu):.1f} TECU RMS, {covered.mean():.0%} "
            f"within 2σ; by latitude {ns.round(1)}"
        )


if __name__ == "__main__":
    {"real": real, "short": short, "crests": crests, "simulated": simulated}[sys.argv[1]]()
