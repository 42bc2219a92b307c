"""What the pages show of a study."""

from collections.abc import Mapping
from typing import Any

from processing.tec.slips.study_files import STUDY_FILE, read_studies
from tecweb.runs.models import Day, Run
from tecweb.slips import charts
from tecweb.web.charts import chart

SHOWN = {"found": "Found", "right": "Repaired exactly"}


def ranked(detectors: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The best first: by slips missed plus false alarms, and then by wrong repairs."""
    rows = [
        row | {"error_percent": 100 - row["found_percent"] + row["clean_alarm_percent"]}
        for row in detectors
    ]
    return sorted(rows, key=lambda row: (row["error_percent"], row["wrong_percent"]))


def study_context(owner: Run | Day, query: Mapping[str, Any]) -> dict[str, Any]:
    """For slips/study.html. The query may choose the `receiver`, and what to `show`."""
    studies = read_studies(owner.read(STUDY_FILE))
    receiver = query["receiver"] if query.get("receiver") in studies else next(iter(studies))
    outcome = query["show"] if query.get("show") in SHOWN else "found"
    study, rate = studies[receiver], SHOWN[outcome]
    detectors = [
        study.rates(name)
        | {
            "name": name,
            "title": charts.TITLES[name],
            "grid": chart(
                charts.grid_figure(tally, outcome),
                f"{rate}, for each pair of cycles: {charts.TITLES[name]}",
                height=250,
                name=f"grid-{name}",
            ),
        }
        for name, tally in study.tallies.items()
    ]
    profiles = {}
    for against, (words, _) in charts.PROFILES.items():
        figure, title = charts.profile_figure(study, against, outcome), f"{rate}, by {words}"
        profiles[title] = figure and chart(figure, title, height=380, name=f"by-{against}")
    return {
        "study": study,
        "receivers": list(studies),
        "receiver": receiver,
        "shown": SHOWN,
        "outcome": outcome,
        "rate": rate,
        "detectors": ranked(detectors),
        "profiles": profiles,
    }
