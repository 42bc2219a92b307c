"""What the pages and the API show of a network."""

import csv
from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from processing.baselines.products import AMBIGUITIES_FILE, RESIDUALS_FILE
from processing.baselines.summary import LOCAL_AXES, checked
from processing.formats.spreadsheet import as_text
from tecweb.accounts.access import visible
from tecweb.baselines import charts
from tecweb.runs.models import WITH_RESULTS, Day, Run, Status

Row = dict[str, Any]


def solved_days(user: Any) -> QuerySet[Day]:
    days = Day.objects.filter(run__kind="baselines", run__status__in=WITH_RESULTS)
    return visible(days.filter(status=Status.SUCCEEDED), user, run="run")


def day_summaries(run: Run) -> list[Row]:
    days = run.days.filter(status=Status.SUCCEEDED).order_by("date")
    return list(days.values_list("summary", flat=True))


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


def vector_changes(run: Run, other: Run) -> list[Row]:
    """For each line and day that both runs solved: how far its end moved from the other run."""

    def lines(one: Run) -> dict[tuple[str, ...], Row]:
        rows = (row for day in day_summaries(one) for row in day["baselines"])
        return {(row["date"], row["from"], row["to"]): row for row in rows}

    theirs = lines(other)
    return [
        {"run": row, "other": before, "ppm": 1e6 * (row["length_m"] / before["length_m"] - 1)}
        | {
            "changes_m": [
                row[f"{axis}_m"] - before[f"{axis}_m"] for axis in (*LOCAL_AXES, "length")
            ]
        }
        for key, row in lines(run).items()
        if (before := theirs.get(key)) and before["length_m"]
    ]
