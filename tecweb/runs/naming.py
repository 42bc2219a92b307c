"""What pages call a run: its title, or else its receivers and days."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, Max, Min

from tecweb.runs.models import Day, Run
from tecweb.runs.queries import network_inputs, visible_days


def with_names(runs: Iterable[Run], user: Any) -> list[Any]:
    """Give each run its `name`, and the `subject` that stands in for a title, in two queries."""
    named: list[Any] = list(runs)
    ids = [run.pk for run in named]
    days = visible_days(Day.objects.filter(run__in=ids), user).order_by().values("run")
    spans = days.annotate(first=Min("date"), last=Max("date"), **_receivers("receiver"))
    inputs = network_inputs(ids).values("run").annotate(**_receivers("file__receiver__name"))
    stations = {row["run"]: dict(row) for row in inputs}
    subjects = {row["run"]: _subject(dict(row) | stations.get(row["run"], {})) for row in spans}
    for run in named:
        run.subject = subjects.get(run.pk, "")
        run.name = run.title or run.subject or str(run)
    return named


def _receivers(column: str) -> dict[str, Any]:
    return {"count": Count(column, distinct=True), "one": Min(column), "other": Max(column)}


def _subject(row: dict[str, Any]) -> str:
    few = {1: row["one"], 2: f"{row['one']} and {row['other']}"}
    receivers = few.get(row["count"], f"{row['count']} receivers")
    days = " to ".join(map(str, dict.fromkeys((row["first"], row["last"]))))
    return f"{receivers} · {days}" if receivers else days
