"""What the pages and the API show of a network."""

import csv
from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from processing.baselines.products import AMBIGUITIES_FILE, RESIDUALS_FILE
from processing.baselines.summary import checked
from processing.formats.spreadsheet import as_text
from tecweb.accounts.access import visible
from tecweb.baselines import charts
from tecweb.datasets.models import Receiver
from tecweb.runs.models import WITH_RESULTS, Day, Run, Status
from tecweb.runs.queries import runs_of

Row = dict[str, Any]

_DAYS_SEARCHED = 30


def solved_days(user: Any) -> QuerySet[Day]:
    days = Day.objects.filter(run__kind="baselines", run__status__in=WITH_RESULTS)
    return visible(days.filter(status=Status.SUCCEEDED), user, run="run")


def day_summaries(run: Run) -> list[Row]:
    days = run.days.filter(status=Status.SUCCEEDED).order_by("date")
    return list(days.values_list("summary", flat=True))


def outline(day: Day) -> Row:
    lines = checked(day.summary)["baselines"]
    return {
        "stations": [row["station"] for row in day.summary["stations"]],
        "fixed": sum(row["solution"] == "fixed" for row in lines),
        "longest_m": max(row["length_m"] for row in lines),
    }


def day_context(day: Day, query: Mapping[str, Any]) -> Row:
    """For baselines/network.html. The query may choose the `line`, by the station at its end."""
    summary = checked(day.summary)
    lines = summary["baselines"]
    line = next((row for row in lines if row["to"] == query.get("line")), lines[0])
    residuals, arcs = (_rows_of(day, name, line) for name in (RESIDUALS_FILE, AMBIGUITIES_FILE))
    return {
        "day": day,
        "summary": summary,
        "line": line,
        "map": charts.network_map(summary["stations"], lines),
        "residuals": charts.residuals(residuals),
        "ambiguities": charts.ambiguities(arcs),
        "scale_rows": summary["study"] and _side_by_side(summary["study"]["scales"]),
    }


def _rows_of(day: Day, file: str, line: Row) -> list[Row]:
    rows = csv.DictReader(day.read(file).decode().splitlines())
    return [row for row in rows if row["to"] == as_text(line["to"])]


def _side_by_side(scales: list[Row]) -> list[Row]:
    """As in the paper's table: each solution with an ionosphere beside the one without."""
    plain = {row["combination"]: row for row in scales if row["ionosphere"] == "none"}
    corrected = [row for row in scales if row["ionosphere"] != "none"]
    if not corrected:
        return [{"without": row} for row in plain.values()]
    return [{"without": plain[row["combination"]], "with": row} for row in corrected]


def lines_of(receiver: Receiver, user: Any) -> list[Row]:
    """The lines that end at a station, on its last solved day."""
    runs = Run.objects.filter(runs_of(receiver.name), simulated=receiver.simulated)
    names = {receiver.name, *receiver.former_names.values_list("name", flat=True)}
    for day in solved_days(user).filter(run__in=runs).order_by("-date", "-run")[:_DAYS_SEARCHED]:
        if lines := [row for row in day.summary["baselines"] if {row["from"], row["to"]} & names]:
            return [row | {"day": day} for row in lines]
    return []
