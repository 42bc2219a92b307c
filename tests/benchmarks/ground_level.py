"""What sets the constants of a station's common level. Only `lower` reads a published DCB.

python -m tests.benchmarks.ground_level virtual        the constants, on virtual stations
python -m tests.benchmarks.ground_level halves         the weight, on halves of real days
python -m tests.benchmarks.ground_level plasmasphere   the share that real rays ask for
python -m tests.benchmarks.ground_level lower          a lower layer, against published DCBs

All need TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA, and the first needs PyIRI.
"""

import os
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from processing.columns import MAD_TO_SIGMA, rms
from processing.gnss.geometry import local_time_h
from processing.gnss.time import day_of
from processing.ionosphere.dip import dip_latitude_deg
from processing.tec.dcb import estimate_receiver_dcb, ground_plasma, station
from tests.benchmarks.ground import real_days, verdict
from tests.benchmarks.virtual_stations import RADIUS_M, dcb_inputs, virtual_days
from tests.processing.tec.made_stations import only
from tests.reference.ground_days import WITHOUT_MAP, scores, select

TECU_PER_NS = 2.854


@contextmanager
def priors(**values):
    """With other values of these constants, which are named in lower case."""
    with ExitStack() as stack:
        for name, value in values.items():
            [constant] = (
                (module, own)
                for module in (ground_plasma, station)
                for own in vars(module)
                if own.lstrip("_") == name.upper()
            )
            stack.enter_context(patch.object(*constant, value))
        yield


@contextmanager
def lower_layer():
    """The best model on virtual stations, which is not in use: see docs/ground.md.

    Its layer is 385 km high and 125 km more at the dip equator, under a fuller plasmasphere.
    """

    def lowered(all_rays, *others):
        plasma = ground_plasma.describe_plasma(all_rays, *others)
        rays, year = all_rays.take(plasma.row), day_of(all_rays.time_s[0]).year
        dip_deg = dip_latitude_deg(year, rays.latitude_deg, rays.longitude_deg, 450e3)
        height_m = 385e3 + 125e3 * np.exp(-((dip_deg / 15) ** 2) / 2)
        sin = np.sin(0.9782 * np.radians(90 - rays.elevation_deg)) / (1 + height_m / RADIUS_M)
        return replace(plasma, mapping=1 / np.sqrt(1 - sin**2))

    with (
        patch.object(station, "describe_plasma", lowered),
        priors(plasmasphere_share=1.1, plasmasphere_sigma=0.3, quiet_share=0.25),
    ):
        yield


def level_ns(inputs):
    """The GPS receiver DCB without a map, and its σ."""
    estimates = estimate_receiver_dcb(inputs, WITHOUT_MAP).estimates
    found = next(one for one in estimates if (one.system, one.method) == ("G", "combined"))
    return found.ns, found.sigma_tecu / TECU_PER_NS


def virtual(days=None):
    roots = (Path(os.environ[f"TECWEB_{name}_DATA"]) for name in ("REFERENCE", "FIELD"))
    days = days or list(virtual_days(*roots))[::6]
    inputs = list(map(dcb_inputs, days))
    centre_ns = np.array([day.centre_tecu for day in days]) / TECU_PER_NS

    def errors_ns(**values):
        # Rays 15 minutes apart cannot show how rough the phases are.
        with priors(smooth_phase_tecu=1e3, **values):
            return np.array(list(map(level_ns, inputs))).T

    def report(name):
        error_ns, sigma_ns = errors_ns()
        print(
            f"{name}, against the truth: {verdict(error_ns, sigma_ns)}, mean {error_ns.mean():.2f}"
        )
        print(f"{name}, against the centre: {verdict(error_ns - centre_ns, sigma_ns)}")

    print(f"{len(days)} days. The centre: {rms(centre_ns):.2f} ns RMS, mean {centre_ns.mean():.2f}")
    report("As in use")
    with lower_layer():
        report("Lower layer")
    shares = [{"plasmasphere_share": share} for share in (0.25, 0.5, 1)]
    for values in shares + [{"climatology_weight": weight} for weight in (0, 0.5)]:
        tried_ns = errors_ns(**values)[0]
        print(f"{values}: truth {rms(tried_ns):.3f}, centre {rms(tried_ns - centre_ns):.3f}")


def lower():
    data, days = real_days()
    with lower_layer():
        found = scores(data, days, WITHOUT_MAP)
    print(f"GPS: {verdict(*select(found))}\nOthers: {verdict(*select(found, systems='REC'))}")


def plasmasphere():
    """The share that each day's rays ask for, once the code has tied their arcs together."""
    by_station = {}
    for day in real_days()[1]:
        [fit] = estimate_receiver_dcb(day.inputs, WITHOUT_MAP).fits
        plasma, biases = fit.plasma, fit.biases
        layer = (plasma.block[:, None] == np.unique(plasma.block)) * plasma.climatology_tecu[
            :, None
        ]
        columns = plasma.plasmasphere_tecu, np.ones(len(plasma)), layer * plasma.mapping[:, None]
        slant_tecu = plasma.levelled_tecu + np.nan_to_num(biases.offset_tecu)[plasma.arc]
        design = np.column_stack([*columns, np.eye(len(fit.arcs))[plasma.arc], slant_tecu])
        arc_weight = np.where(np.isnan(biases.offset_tecu), 0, biases.arc_sigma_tecu**-2)
        normal = np.diag(np.r_[np.zeros(2 + layer.shape[1]), arc_weight, 0] / 4)
        for block in np.unique(plasma.block):
            rows = plasma.block == block
            covariance = plasma.take(rows).covariance() * fit.field_tecu[rows][0] ** 2
            normal += design[rows].T @ np.linalg.solve(covariance, design[rows])
        inverse = np.linalg.inv(normal[:-1, :-1])
        share, sigma = inverse[0] @ normal[:-1, -1], inverse[0, 0] ** 0.5
        print(f"{day.name} {day.summary.day}: {share:.2f} ± {sigma:.2f}")
        by_station.setdefault(day.name, []).append(share)
    shares = np.array([np.median(own) for own in by_station.values()])
    scatter = MAD_TO_SIGMA * np.median(np.abs(shares - np.median(shares)))
    print(f"{len(shares)} stations: median {np.median(shares):.2f}, scatter {scatter:.2f}")


def halves():
    """A receiver has one DCB by day and by night, and in every other four hours."""
    days = [day for day in real_days()[1] if (day.summary.systems["G"].bias_sigma_tecu or 9) < 1]
    counts, cuts = Counter(day.name for day in days), []
    for day in days:
        links = day.inputs.relative.links
        hour = local_time_h(links.time_s, links.track.longitude_deg[0])
        masks = (hour >= 8) & (hour < 20), links.time_s // (4 * 3600) % 2 == 0
        cuts.append([(only(day.inputs, rows), only(day.inputs, ~rows)) for rows in masks])
    weights = [1 / counts[day.name] for day in days]
    for weight in 0, 0.25, 0.5, 1:
        with priors(climatology_weight=weight):
            apart_ns = np.array([[level_ns(a)[0] - level_ns(b)[0] for a, b in own] for own in cuts])
        sunlit_ns, alternate_ns = np.sqrt(np.average(apart_ns**2, axis=0, weights=weights))
        print(f"Weight {weight}: day less night {sunlit_ns:.2f} ns, alternating {alternate_ns:.2f}")


if __name__ == "__main__":
    {"virtual": virtual, "plasmasphere": plasmasphere, "halves": halves, "lower": lower}[
        sys.argv[1]
    ]()
