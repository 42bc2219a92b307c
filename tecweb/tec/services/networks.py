"""The two-station statistic of a run: each date measures its pairs, and the series joins them."""

import json
from collections.abc import Iterable
from datetime import date

from django.db.models import Count

from processing.tec.results.members import member_of
from processing.tec.station.network import station_pairs
from tecweb.runs.models import Run, RunDate, Status
from tecweb.tec.models import BASELINES_FILE
from tecweb.tec.queries import stored

FORMAT_VERSION = 1
_PAIRS_FILE = "pairs.json"


def dates_with_pairs(run: Run) -> Iterable[date]:
    stations = run.days.filter(status=Status.SUCCEEDED, summary__spaceborne=False)
    counted = stations.order_by().values("date").annotate(count=Count("pk"))
    return counted.filter(count__gt=1).values_list("date", flat=True)


def files_of_date(run_date: RunDate) -> dict[str, bytes]:
    """Nothing, unless two stations shared satellites."""
    stations = run_date.days().filter(summary__spaceborne=False).defer("summary")
    members = (member_of(stored.own_result(day)) for day in stations)
    pairs = [vars(pair) for pair in station_pairs([member for member in members if member])]
    return {_PAIRS_FILE: json.dumps(pairs, default=str).encode()} if pairs else {}


def files_of_run(run: Run) -> dict[str, bytes]:
    """One file, so that the run's page need not open one for each date."""
    files = run.artifacts.filter(name=_PAIRS_FILE).order_by("run_date__date")
    pairs = [pair for file in files for pair in json.loads(file.read())]
    content = {"format_version": FORMAT_VERSION, "baselines": pairs}
    return {BASELINES_FILE: json.dumps(content).encode()} if pairs else {}
