"""The scores of a series of predictions, as the overview and a run's page show them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.http import urlencode

from processing.clocks.fits import FITS
from processing.clocks.products import plain
from processing.clocks.scoring import HORIZONS_H, GroupScore, Scores, scores_by_group
from processing.gnss.time import DAY_S, day_start_s
from tecweb.clocks import queries
from tecweb.clocks.charts import accuracy
from tecweb.clocks.forms import GROUP_TITLES, ScoreFilter
from tecweb.clocks.models import Prediction, Score

# Without a first day, a page reads no more than this many days of scores.
DEFAULT_DAYS = 31


@dataclass(frozen=True)
class TableRow:
    group: str
    predictor: str
    ours: bool
    values_ns: list[float | None]
    satellite_days: int
    ratio: float | None


def overview_context(predictions: QuerySet[Prediction], given: Mapping[str, Any]) -> dict[str, Any]:
    if str(run := given.get("run", "")).isdecimal() and len(str(run)) < 18:
        predictions = predictions.filter(day__run=run)
    form = ScoreFilter(given, predictions)
    context: dict[str, Any] = {"form": form, "has_predictions": predictions.exists()}
    if not context["has_predictions"] or not form.is_valid():
        return context
    chosen = form.cleaned_data
    dataset, method = chosen["series"].split("-")
    series = predictions.filter(day__run__dataset=dataset, predictor=method)
    ids = _within(queries.newest_per_issue(series), chosen["first"], chosen["last"])
    shown = Prediction.objects.filter(pk__in=ids.values()).select_related("day__run")
    if not ids:
        return context
    rows = Score.objects.filter(prediction__in=ids.values(), satellite__startswith=chosen["system"])
    scores, newest = queries.as_table(rows), shown[0]
    query = {"dataset": dataset, "method": method, "run": chosen["run"], "system": chosen["system"]}
    query |= {"first": shown[len(ids) - 1].issued.date(), "last": newest.issued.date()}
    context |= {
        "newest": newest,
        "recent": shown[:8],
        "span": query,
        "simulated": newest.day.run.simulated,
        "csv_query": urlencode({name: value for name, value in query.items() if value}),
    }
    return context | (_results(scores, ids, chosen) if len(scores) else {})


def _within(ids: dict[float, int], first: Any, last: Any) -> dict[float, int]:
    end_s = day_start_s(last) + DAY_S if last else max(ids) + 1
    start_s = day_start_s(first) if first else end_s - DEFAULT_DAYS * DAY_S
    return {issue_s: pk for issue_s, pk in ids.items() if start_s <= issue_s < end_s}


def _results(scores: Scores, ids: dict[float, int], chosen: Mapping[str, Any]) -> dict[str, Any]:
    horizon_h, field = chosen["horizon"], f"{chosen['score']}_ns"
    overall = scores_by_group(scores)
    at_horizon = scores.take(scores.horizon_h == horizon_h)
    rows = [row for row in overall if row.horizon_h == horizon_h]
    ours = rows[0] if rows else None
    rival = next((row for row in rows[1:] if row.predictor not in FITS), None)
    latest_scored = ids[scores.issue_s[-1]]

    def satellite_link(name: str) -> str:
        return reverse("clocks:satellite", args=[latest_scored, name])

    day_links = {at: reverse("clocks:prediction", args=[pk]) for at, pk in ids.items()}
    return {
        "horizon_h": horizon_h,
        "horizons_h": HORIZONS_H,
        "score_name": chosen["score"],
        "group_title": GROUP_TITLES[chosen["by"]],
        "ours": ours,
        "ours_ns": ours and plain(getattr(ours, field)),
        "in_band_percent": ours and plain(100 * ours.in_band),
        "rival": rival,
        "rival_ratio": rival and _ratio(rival),
        "horizon_chart": accuracy.by_horizon(overall, field),
        "satellite_chart": accuracy.by_satellite(at_horizon, field, satellite_link),
        "time_chart": accuracy.over_time(at_horizon, field, day_links),
        "table": _table(scores_by_group(scores, chosen["by"]), field, horizon_h),
    }


def _table(groups: list[GroupScore], field: str, horizon_h: int) -> list[TableRow]:
    cells: dict[tuple[str, str], dict[int, GroupScore]] = {}
    for row in groups:
        cells.setdefault((row.group, row.predictor), {})[row.horizon_h] = row
    return [
        TableRow(
            group,
            predictor,
            ours := predictor == groups[0].predictor,
            [plain(getattr(found[h], field)) if h in found else None for h in HORIZONS_H],
            max(row.satellite_days for row in found.values()),
            _ratio(found[horizon_h]) if horizon_h in found and not ours else None,
        )
        for (group, predictor), found in cells.items()
    ]


def _ratio(row: GroupScore) -> float | None:
    return plain(row.ours_strict_ns / row.strict_ns) if row.strict_ns else None
