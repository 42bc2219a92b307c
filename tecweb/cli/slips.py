"""`tecweb slips`: the slip injection study, without a database."""

import json
import sys
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from processing import __version__
from processing.errors import InputError
from tecweb.cli import EXIT_DAY_FAILED, options
from tecweb.ops import terminal

if TYPE_CHECKING:
    from processing.tec.plan import DayPlan
    from processing.tec.slips.study_files import StudySettings
    from processing.tec.slips.tally import Study

_COLUMNS = {
    "found_percent": "found",
    "found_equal_percent": "N1=N2",
    "right_percent": "right",
    "wrong_percent": "wrong",
    "declined_percent": "declined",
    "clean_alarm_percent": "alarms",
}


@click.command()
@options.paths_argument
@options.out_option
@options.set_option
@options.from_option
@options.to_option
def slips(
    paths: tuple[Path, ...],
    out: Path,
    values: dict[str, str],
    first: date | None,
    last: date | None,
) -> None:
    """Inject known cycle slips into observations, and compare the detectors.

    Each PATH is a file, a folder or an archive: observations and orbits, as for `tecweb tec`.
    Try --set trials_per_pair=100 or --set detectors=two_sided,hybrid.
    """
    from processing.settings import as_dict
    from processing.tec.plan import require_days
    from processing.tec.slips import study_files
    from processing.tec.slips.tally import FORMAT_VERSION, add_studies

    settings, catalog = options.settings_and_files(study_files.StudySettings, values, paths)
    plans = require_days(catalog.entries, first, last)
    out.mkdir(parents=True, exist_ok=True)
    simulated = any(entry.summary.simulated for plan in plans for entry in plan.entries)

    days: list[dict[str, Any]] = []
    studies: dict[str, Study] = {}
    for plan in plans:
        report, study = _study(plan, settings)
        days.append(report)
        if study:
            add_studies(studies, {plan.receiver: study})
    for receiver, study in studies.items():
        click.echo(_table(receiver + " (simulated)" * simulated, study))

    summary = {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "simulated": simulated,
        "receivers": {receiver: study.summary() for receiver, study in studies.items()},
        "days": days,
        "skipped": catalog.skipped,
        "rejected": [str(error) for error in catalog.rejected],
        "settings": as_dict(settings),
    }
    files = study_files.study_tables(studies, simulated)
    files[study_files.STUDY_FILE] = study_files.study_json(studies, simulated)
    files["summary.json"] = json.dumps(summary, indent=1).encode() + b"\n"
    for name, data in files.items():
        options.write_file(out / name, data)
    if catalog.rejected or any(day["status"] == "failed" for day in days):
        sys.exit(EXIT_DAY_FAILED)


def _study(plan: "DayPlan", settings: "StudySettings") -> tuple[dict[str, Any], "Study | None"]:
    """The day's entry in `summary.json`, and its study unless it failed."""
    from processing.tec.slips.study_files import study_day

    head, label = {"receiver": plan.receiver, "date": str(plan.day)}, f"{plan.receiver} {plan.day}"
    try:
        study = study_day(plan, settings, partial(terminal.progress, description=label))
    except InputError as error:
        options.note(f"{label} failed: {error}")
        return head | {"status": "failed", "error": str(error)}, None
    return head | {"status": "succeeded"} | study.summary(), study


def _table(title: str, study: "Study") -> str:
    rates = {name: study.rates(name) for name in study.tallies}
    trials = next(iter(rates.values()))["trials"]
    lines = [
        f"{title}: {trials:,} slips in {study.clean_arcs:,} clean arcs of "
        f"{study.clean_links:,} links",
        f"{'per cent':<18}" + "".join(f"{heading:>10}" for heading in _COLUMNS.values()),
    ]
    for name, row in rates.items():
        lines.append(f"{name:<18}" + "".join(f"{row[key]:>10.3f}" for key in _COLUMNS))
    return "\n".join(lines)
