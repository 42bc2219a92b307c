"""Predictions and scores as files: SP3, clock RINEX, CSV and JSON."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from functools import lru_cache
from typing import Any

import numpy as np

from processing.clocks.forecast import Forecast
from processing.clocks.kalman import Issue
from processing.clocks.scoring import GROUPINGS, GroupScore, Scores, scores_by_group
from processing.clocks.series import ClockFile, ClockGrid, known_before
from processing.columns import Floats
from processing.errors import InputError
from processing.formats import rinex_clock, sp3
from processing.formats.contents import SIMULATED_MARK
from processing.formats.spreadsheet import as_text, csv_bytes
from processing.gnss.samples import OrbitSamples
from processing.gnss.signals import satellite_name
from processing.gnss.time import iso, to_datetime

COEFFICIENTS = ("offset_ns", "rate_ns_s", "quadratic_ns_s2")

# A table of scores repeats a few names many thousand times.
_text_cell = lru_cache(1024)(as_text)


def stamp(time_s: float) -> str:
    """An issue time as part of a file name."""
    return f"{to_datetime(time_s):%Y-%m-%dT%H%M}"


def clock_products(
    clocks: ClockGrid,
    sigma_ns: Floats | None,
    predictor: str,
    simulated: bool = False,
    orbits: OrbitSamples | None = None,
) -> dict[str, bytes]:
    """A prediction by file extension. Without `orbits`, SP3 marks the positions as absent."""
    samples = clocks.samples(predicted=True)
    comments = [f"Clocks predicted by tecweb: {predictor}", *[SIMULATED_MARK] * simulated]
    positions = "Positions: the input's prediction" if orbits else "No positions"
    sigmas = None if sigma_ns is None else sigma_ns[np.isfinite(clocks.offset_ns)]
    return {
        "sp3": sp3.write(orbits, samples, comments=[*comments, positions]),
        "clk": rinex_clock.write(samples, sigmas, comments=comments),
    }


def forecast_products(
    forecast: Forecast, files: Sequence[ClockFile], simulated: bool
) -> dict[str, bytes]:
    if len(forecast.unpredicted) == len(forecast.satellite):
        name, reason = next(iter(forecast.unpredicted.items()))
        hint = "; the kalman predictor needs only minutes of 30 s clocks" * ("only" in reason)
        raise InputError(f"no satellite can be predicted ({name}: {reason}){hint}")
    ours, orbits = forecast.predictions[0], _predicted_orbits(forecast, files)
    return clock_products(forecast.product, ours.sigma_ns, ours.name, simulated, orbits)


def issue_products(issue: Issue, simulated: bool = False) -> dict[str, bytes]:
    offset_ns, sigma_ns = issue.predict(issue.time_s)
    clocks = ClockGrid(issue.satellite, issue.time_s, offset_ns)
    return clock_products(clocks, sigma_ns, "kalman", simulated)


def _predicted_orbits(forecast: Forecast, files: Sequence[ClockFile]) -> OrbitSamples | None:
    """The positions of the newest input that itself predicts them."""
    known = sorted(known_before(files, forecast.issue_s), key=lambda file: -file.last_s)
    satellites = forecast.satellite[np.isfinite(forecast.product.offset_ns[:, 0])]
    for orbits in (file.orbits for file in known if file.orbits):
        rows = np.isin(orbits.time_s, forecast.time_s) & np.isin(orbits.satellite, satellites)
        if rows.any():
            return orbits.take(rows)
    return None


def forecast_summary(forecast: Forecast) -> dict[str, Any]:
    predicted = forecast.satellite[np.isfinite(forecast.product.offset_ns[:, 0])]
    return {
        "issue": iso(forecast.issue_s),
        "end": iso(forecast.time_s[-1]),
        "predictor": forecast.predictions[0].name,
        "inputs": sorted(forecast.inputs),
        "references": sorted(forecast.references),
        "predicted": [satellite_name(code) for code in predicted],
        "not_predicted": forecast.unpredicted,
        "events": [
            {
                "kind": event.kind,
                "satellite": event.satellite,
                "time": iso(event.time_s),
                "size": round(event.size, 3),
                "unit": event.unit,
            }
            for event in forecast.events
        ],
    }


def group_scores_json(groups: Iterable[GroupScore]) -> list[dict[str, Any]]:
    return [{name: plain(value) for name, value in asdict(row).items()} for row in groups]


def scores_csv(scores: Scores) -> bytes:
    heading = ["issue", *(field.name for field in fields(Scores)[1:])]
    issues = {at: iso(at) for at in np.unique(scores.issue_s).tolist()}
    names = {code: satellite_name(code) for code in np.unique(scores.satellite).tolist()}
    rows = ((issues[at], name, names[code], *rest) for at, name, code, *rest in scores.rows())
    return to_csv([heading, *rows])


def group_scores_csv(scores: Scores) -> bytes:
    heading = ["by", *(field.name for field in fields(GroupScore))]
    rows = ((by, *vars(row).values()) for by in GROUPINGS for row in scores_by_group(scores, by))
    return to_csv([heading, *rows])


def coefficients_csv(issues: Iterable[Issue]) -> bytes:
    rows: list[Sequence[object]] = [
        ["issue", "satellite", *COEFFICIENTS, *(f"variance_{name}" for name in COEFFICIENTS)]
    ]
    for issue in issues:
        issued = iso(issue.issue_s)
        for code, values, variances in zip(issue.satellite, *issue.coefficients(), strict=True):
            exact = [f"{value:.13g}" for value in values]
            rows.append([issued, satellite_name(code), *exact, *variances])
    return to_csv(rows)


def to_csv(rows: Iterable[Sequence[object]]) -> bytes:
    return csv_bytes(map(_cell, row) for row in rows)


def plain(value: Any) -> Any:
    """Six digits of a number, and None for NaN."""
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value


def _cell(value: object) -> object:
    return _text_cell(value) if isinstance(value, str) else plain(value)
