"""A network's day as plain values for JSON, and what several such days say together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from processing.baselines.day import NetworkDay
from processing.baselines.solution import Baseline
from processing.columns import Floats, distinct, rms
from processing.errors import InputError
from processing.gnss.geometry import geodetic, norm, north_frame
from processing.gnss.time import iso

FORMAT_VERSION = 1
LOCAL_AXES = ("north", "east", "up")

Row = dict[str, Any]


def summarise_day(network: NetworkDay) -> Row:
    warnings = [
        *network.warnings,
        *(w for baseline in network.baselines for w in baseline.warnings),
    ]
    return {
        "format_version": FORMAT_VERSION,
        "date": str(network.day),
        "status": "succeeded",
        "simulated": network.simulated,
        "fixed_station": network.fixed_station,
        "position_source": network.datum.source,
        "baselines": [_baseline(baseline, str(network.day)) for baseline in network.baselines],
        "stations": _stations(network),
        "study": asdict(network.study) if network.study else None,
        "left_out": network.left_out,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": network.notes,
    }


def checked(day: Mapping[str, Any]) -> Mapping[str, Any]:
    """A stored day's summary, unless a later release wrote it."""
    if day["format_version"] > FORMAT_VERSION:
        raise InputError("these baselines were stored by a newer version of tecweb")
    return day


def combine_days(days: Sequence[Mapping[str, Any]]) -> Row:
    """The rows of all the days that succeeded, and each line's repeatability."""
    baselines = [row for day in map(checked, days) for row in day["baselines"]]
    return {
        "baselines": baselines,
        "stations": [row for day in days for row in day["stations"]],
        "study": [
            {"date": day["date"], "method": study["method"], "vtec_tecu": study["vtec_tecu"]} | row
            for day in days
            if (study := day["study"])
            for row in study["scales"]
        ],
        "repeatability": _repeatability(baselines),
    }


def _named(pattern: str, axes: Iterable[str], values: Floats) -> dict[str, float]:
    """To a hundredth of a millimetre."""
    return {pattern.format(a): round(v, 5) for a, v in zip(axes, values.tolist(), strict=True)}


def _sigmas(covariance_m2: Floats, position_m: Floats) -> dict[str, float]:
    axes = np.vstack([np.eye(3), north_frame(position_m)])
    return _named(
        "sigma_{}_m", [*"xyz", *LOCAL_AXES], np.sqrt(np.diag(axes @ covariance_m2 @ axes.T))
    )


def _baseline(baseline: Baseline, date: str) -> Row:
    line, vector_m, adjustment = baseline.line, baseline.vector_m, baseline.adjustment
    along = vector_m / max(float(norm(vector_m)), 1e-9) if vector_m.any() else np.eye(3)[0]
    return {
        "from": line.names[0],
        "to": line.names[1],
        "date": date,
        "solution": "fixed" if adjustment.fix.count else "float",
        "combination": baseline.combination,
        "ionosphere": baseline.ionosphere,
        **_named("d{}_m", "xyz", vector_m),
        "length_m": round(float(norm(vector_m)), 5),
        **_named("{}_m", LOCAL_AXES, north_frame(line.markers_m[0]) @ vector_m),
        **_sigmas(baseline.covariance_m2, line.markers_m[0]),
        "sigma_length_m": round(float(np.sqrt(along @ baseline.covariance_m2 @ along)), 5),
        "ambiguities": baseline.resolution.ambiguities,
        "ambiguities_fixed": adjustment.fix.count,
        "start": iso(round(line.rows.time_s.min())),
        "end": iso(round(line.rows.time_s.max())),
        "satellites": len(distinct(line.rows.satellite)),
        "slips": line.slips,
        "residual_rms_m": round(rms(adjustment.residual_m), 5),
        "zenith_delay_m": baseline.zenith_delay_m and round(baseline.zenith_delay_m, 5),
        "signals": line.signals,
        "observations": line.counts,
    }


def _stations(network: NetworkDay) -> list[Row]:
    names, positions_m, covariance_m2 = network.coordinates()
    rows = []
    for n, (name, position_m) in enumerate(zip(names, positions_m, strict=True)):
        latitude_deg, longitude_deg, height_m = map(float, geodetic(position_m))
        rows.append(
            {
                "station": name,
                "date": str(network.day),
                "fixed": not n,
                **_named("{}_m", "xyz", position_m),
                "latitude_deg": round(latitude_deg, 10),
                "longitude_deg": round(longitude_deg, 10),
                "height_m": round(height_m, 5),
                **_sigmas(covariance_m2[3 * n : 3 * n + 3, 3 * n : 3 * n + 3], position_m),
            }
        )
    return rows


def _repeatability(baselines: Sequence[Row]) -> list[Row]:
    """For each line of several days: the scatter of a day, beside the σ that the days stated."""
    by_line = defaultdict(list)
    for row in baselines:
        by_line[row["from"], row["to"]].append(row)
    found = []
    for (start, end), rows in by_line.items():
        if len(rows) < 2:
            continue
        vectors_m, local_m, sigmas_m = (
            np.array([[row[pattern.format(axis)] for axis in axes] for row in rows])
            for pattern, axes in (
                ("d{}_m", "xyz"),
                ("{}_m", LOCAL_AXES),
                ("sigma_{}_m", LOCAL_AXES),
            )
        )
        mean_m = np.average(vectors_m, axis=0, weights=1 / np.sum(sigmas_m**2, axis=1))
        found.append(
            {"from": start, "to": end, "days": len(rows)}
            | _named("d{}_m", "xyz", mean_m)
            | {"length_m": round(float(norm(mean_m)), 5)}
            | _named("scatter_{}_m", LOCAL_AXES, local_m.std(axis=0, ddof=1))
            | _named("sigma_{}_m", LOCAL_AXES, np.sqrt(np.mean(sigmas_m**2, axis=0)))
        )
    return found
