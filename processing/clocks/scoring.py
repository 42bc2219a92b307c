"""How far predictions are from a reference.

strict     prediction − reference − that epoch's median over the constellation. The median stands
           for the two reference clocks' difference, which a receiver's own clock absorbs.
detrended  prediction − reference, less its first value and its least-squares slope, per satellite,
           as in Bröderbauer (2010), 7.3, eq. 7.2. It hides errors that a user would suffer.

Each is an RMS from the issue time up to a horizon; figures for groups are medians of those.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.clocks.forecast import Forecast, Prediction
from processing.clocks.kalman import HORIZON_S, Issue
from processing.clocks.series import (
    FEWEST_FOR_DATUM,
    HOUR_S,
    ClockFile,
    merge,
    nan_mean,
    nan_median,
    system_rows,
)
from processing.columns import Columns, Floats, Ints
from processing.gnss.signals import SYSTEM_NAMES, satellite_names, system_of
from processing.gnss.time import DAY_S, WEEK_S, day_of

HORIZONS_H = (3, 6, 9, 12, 24)
_LEAST_COVERAGE = 0.75


@dataclass(frozen=True, eq=False)
class Scores(Columns):
    """One row per issue, predictor, satellite and horizon."""

    issue_s: Floats
    predictor: np.ndarray
    satellite: Ints
    block: np.ndarray
    clock_type: np.ndarray
    horizon_h: Ints
    strict_ns: Floats  # NaN in a constellation of fewer than three.
    detrended_ns: Floats
    epochs: Ints
    in_band: Floats  # The share of strict errors within two stated sigmas; NaN if none is stated.

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[Any]]) -> "Scores":
        types = (float, str, np.int16, str, str, int, float, float, int, float)
        columns = zip(*rows, strict=True) if rows else [()] * len(types)
        return cls(*(np.array(column, kind) for column, kind in zip(columns, types, strict=True)))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.tolist() for column in self.columns().values()), strict=True)


def with_reference(forecast: Forecast, files: Sequence[ClockFile]) -> Forecast:
    """Add the observed values of the first file that has them, and others' predictions."""
    satellite, time_s = forecast.satellite, forecast.time_s
    reference, source = merge(files, satellite, time_s)
    theirs = {each.name: each for each in forecast.predictions if each.external}
    for file in files:
        if file.is_forecast and file.forecast_start_s == forecast.issue_s:
            name = f"{file.agency or file.name} {file.grade or 'prediction'}"
            theirs[name] = Prediction(name, file.predicted.at(satellite, time_s), external=True)
    ours = [each for each in forecast.predictions if not each.external]
    order = sorted(theirs, key=lambda name: (not name.startswith("IGS"), name))
    return replace(
        forecast,
        predictions=[*ours, *(theirs[name] for name in order)],
        reference_ns=reference.offset_ns,
        references=[files[index].name for index in np.unique(source) if index >= 0],
    )


def score(forecast: Forecast) -> Scores:
    """The scores of a forecast that has been through `with_reference`."""
    assert forecast.reference_ns is not None
    labels = [(facts.block, facts.clock_type) for facts in forecast.facts]
    predictions = forecast.predictions
    return _score(predictions, forecast.reference_ns, forecast.satellite, forecast.time_s, labels)


def score_replay(issues: Sequence[Issue], references: Sequence[ClockFile]) -> Scores:
    parts = [Scores.from_rows([])]
    for issue in issues:
        time_s = issue.time_s[issue.time_s < issue.issue_s + HORIZON_S]
        reference, _ = merge(references, issue.satellite, time_s)
        labels = [("", "")] * len(issue.satellite)
        prediction = Prediction("kalman", *issue.predict(time_s))
        parts.append(_score([prediction], reference.offset_ns, issue.satellite, time_s, labels))
    return Scores.concatenate(parts)


def strict_error_ns(error_ns: Floats) -> Floats:
    """One constellation's errors less each epoch's median."""
    enough = np.isfinite(error_ns).sum(axis=0) >= FEWEST_FOR_DATUM
    return error_ns - np.where(enough, nan_median(error_ns, axis=0), np.nan)


def _score(
    predictions: Sequence[Prediction],
    reference_ns: Floats,
    satellite: Ints,
    time_s: Floats,
    labels: Sequence[tuple[str, str]],
) -> Scores:
    rows = []
    hours = (time_s - time_s[0]) / HOUR_S
    for members in map(np.flatnonzero, system_rows(satellite).values()):
        errors = [(each, (each.offset_ns - reference_ns)[members]) for each in predictions]
        if not np.isfinite(errors[0][1]).any():
            continue
        errors = [(each, error_ns) for each, error_ns in errors if np.isfinite(error_ns).any()]
        shared = _shared([error_ns for _, error_ns in errors])
        for prediction, error_ns in errors:
            sigma_ns = np.nan if prediction.sigma_ns is None else prediction.sigma_ns[members]
            for horizon_h, row, *figures in _figures(error_ns, shared, sigma_ns, hours):
                code, label = satellite[members[row]], labels[members[row]]
                rows.append((time_s[0], prediction.name, code, *label, horizon_h, *figures))
    return Scores.from_rows(rows)


def _shared(errors: Sequence[Floats]) -> np.ndarray:
    """The values that all predictors have, of those that have any at that epoch."""
    present = np.isfinite(errors)
    return np.all(present | ~present.any(axis=1, keepdims=True), axis=0)


def _figures(
    error_ns: Floats, shared: np.ndarray, sigma_ns: Floats | float, hours: Floats
) -> Iterator[tuple[int, int, float, float, int, float]]:
    """Horizon, row, strict and detrended RMS, epochs and share in the band."""
    error_ns = np.where(shared, error_ns, np.nan)
    strict_ns = strict_error_ns(error_ns)
    inside = np.where(np.isnan(strict_ns + sigma_ns), np.nan, np.abs(strict_ns) <= 2 * sigma_ns)
    for horizon_h in (h for h in HORIZONS_H if h <= hours[-1] + 1):
        within = hours < horizon_h
        count = np.isfinite(error_ns[:, within]).sum(axis=1)
        rows = np.flatnonzero(count >= _LEAST_COVERAGE * within.sum())
        cut = np.ix_(rows, np.flatnonzero(within))
        yield from zip(
            [horizon_h] * len(rows),
            rows.tolist(),
            np.sqrt(nan_mean(strict_ns[cut] ** 2)).tolist(),
            np.sqrt(nan_mean(_detrended(error_ns[cut], hours[within]) ** 2)).tolist(),
            count[rows].tolist(),
            nan_mean(inside[cut]).tolist(),
            strict=True,
        )


def _detrended(error_ns: Floats, hours: Floats) -> Floats:
    time = np.where(np.isnan(error_ns), np.nan, hours)
    time -= nan_mean(time)[:, None]
    level_ns = error_ns - time * (nan_mean(time * error_ns) / nan_mean(time**2))[:, None]
    first = np.isfinite(level_ns).argmax(axis=1, keepdims=True)
    return level_ns - np.take_along_axis(level_ns, first, axis=1)


def _labelled(keys: np.ndarray, label: Callable[[Any], str]) -> np.ndarray:
    distinct, index = np.unique(keys, return_inverse=True)
    return np.array([label(key) for key in distinct], str)[index]


GROUPINGS: dict[str, Callable[[Scores], np.ndarray]] = {
    "all": lambda s: np.full(len(s), "all"),
    "constellation": lambda s: _labelled(s.satellite, lambda c: SYSTEM_NAMES[system_of(c)]),
    "satellite": lambda s: satellite_names(s.satellite),
    "block": lambda s: s.block,
    "clock_type": lambda s: s.clock_type,
    "day": lambda s: _labelled(s.issue_s // DAY_S, lambda day: day_of(day * DAY_S).isoformat()),
    "week": lambda s: _labelled(s.issue_s // WEEK_S, "{:04.0f}".format),
}


@dataclass(frozen=True)
class GroupScore:
    group: str
    predictor: str
    horizon_h: int
    satellite_days: int
    strict_ns: float
    strict_p95_ns: float
    detrended_ns: float
    in_band: float
    ours_strict_ns: float  # The first predictor's median on just these satellite-days.


def scores_by_group(scores: Scores, by: str = "all") -> list[GroupScore]:
    """Medians per group, predictor and horizon. The predictor of the first row is ours."""
    if not len(scores):
        return []
    groups = GROUPINGS[by](scores)
    ours_ns = _first_predictor_ns(scores)
    _, first_rows, predictor = np.unique(scores.predictor, return_index=True, return_inverse=True)
    keys = np.column_stack(
        [np.unique(groups, return_inverse=True)[1], first_rows[predictor], scores.horizon_h]
    )
    order = np.lexsort(keys.T[::-1])
    parts = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
    return [
        _group_score(str(groups[rows[0]]), scores.take(rows), ours_ns[rows])
        for rows in parts
        if groups[rows[0]]
    ]


def _first_predictor_ns(scores: Scores) -> Floats:
    """For each row, our strict score of the same issue, satellite and horizon."""
    key = (scores.issue_s // 60 * 10_000 + scores.satellite) * 100 + scores.horizon_h
    distinct, index = np.unique(key, return_inverse=True)
    ours = scores.predictor == scores.predictor[0]
    strict_ns = np.full(len(distinct), np.nan)
    strict_ns[index[ours]] = scores.strict_ns[ours]
    return strict_ns[index]


def _group_score(group: str, scores: Scores, ours_ns: Floats) -> GroupScore:
    strict_ns = scores.strict_ns[np.isfinite(scores.strict_ns)]
    stated = np.isfinite(scores.in_band)
    inside = float(scores.in_band[stated] @ scores.epochs[stated])
    median_ns, p95_ns = np.percentile(strict_ns, [50, 95]) if len(strict_ns) else (np.nan, np.nan)
    return GroupScore(
        group,
        str(scores.predictor[0]),
        int(scores.horizon_h[0]),
        len(scores),
        float(median_ns),
        float(p95_ns),
        float(nan_median(scores.detrended_ns)),
        inside / int(scores.epochs[stated].sum()) if stated.any() else np.nan,
        float(nan_median(ours_ns)),
    )
