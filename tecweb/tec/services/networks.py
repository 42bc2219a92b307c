"""The two-station statistic of a run, which its series step stores."""

import json
from dataclasses import asdict
from itertools import groupby

from processing.tec.results.members import member_of
from processing.tec.station.network import baselines
from tecweb.runs.models import Run, Status
from tecweb.tec.models import BASELINES_FILE
from tecweb.tec.queries import stored

FORMAT_VERSION = 1


def baseline_files(run: Run) -> dict[str, bytes]:
    """Nothing, unless two stations shared satellites on some day."""
    days = run.days.filter(status=Status.SUCCEEDED, summary__spaceborne=False).defer("summary")
    found = []
    for _, same_date in groupby(days.order_by("date"), lambda day: day.date):
        if len(stations := list(same_date)) > 1:
            members = (member_of(stored.own_result(day)) for day in stations)
            found += baselines([member for member in members if member])
    content = {"format_version": FORMAT_VERSION, "baselines": list(map(asdict, found))}
    return {BASELINES_FILE: json.dumps(content, default=str).encode()} if found else {}
