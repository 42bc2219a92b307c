"""`tecweb slips`: the slip injection study, without a database."""

import json
import sys
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from processing import __version__
from processing.errors import InputError
from tecweb.cli import EXIT_DAY_FAILED, many, options
from tecweb.ops import terminal

if TYPE_CHECKING:
    from processing.checkpoints import Checkpoints
    from processing.formats.catalog import Catalog
    from processing.tec.plan import DayPlan
    from processing.tec.slips.study_files import StudySettings
    from processing.tec.slips.tally import Study

# A day's entry in `summary.json`, and its study unless it failed.
Outcome = tuple[dict[str, Any], "Study | None"]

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
@many.jobs_option
def slips(
    paths: tuple[Path, ...],
    out: Path,
    values: dict[str, str],
    first: date | None,
    last: date | None,
    jobs: int = 1,
) -> None:
    """Inject known cycle slips into observations, and compare the detectors.

    Each PATH is a file, a folder or an archive: observations and orbits, as for `tecweb tec`.
    Try --set trials_per_pair=100 or --set detectors=two_sided,hybrid.
    """
    from processing.tec.plan import require_days
    from processing.tec.slips.study_files import StudySettings

    settings, catalog = options.settings_and_files(StudySettings, values, paths, first, last, jobs)
    plans = require_days(catalog.entries, first, last)
    out.mkdir(parents=True, exist_ok=True)
    with many.resuming(out, "slips", len(plans)) as kept:
        work = partial(_study, settings=settings, kept=kept, alone=len(plans) == 1)
        outcomes = many.each_day(work, plans, jobs, kept.losing(_failed), "Studying")
        complete = _write(out, plans, outcomes, settings, catalog)
    if not complete:
        sys.exit(EXIT_DAY_FAILED)


def _write(
    out: Path,
    plans: Sequence["DayPlan"],
    outcomes: Iterable[Outcome],
    settings: "StudySettings",
    catalog: "Catalog",
) -> bool:
    """False if a day failed or a file was refused."""
    from processing.settings import as_dict
    from processing.tec.slips import study_files
    from processing.tec.slips.tally import FORMAT_VERSION, add_studies

    simulated = any(entry.summary.simulated for plan in plans for entry in plan.entries)

    days: list[dict[str, Any]] = []
    studies: dict[str, Study] = {}
    for (report, study), plan in zip(outcomes, plans, strict=True):
        days.append(report)
        if study:
            add_studies(studies, {plan.receiver: study})
        else:
            options.note(f"{plan.receiver} {plan.day} failed: {report['error']}")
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
    return not catalog.rejected and all(day["status"] != "failed" for day in days)


def _study(plan: "DayPlan", settings: "StudySettings", kept: "Checkpoints", alone: bool) -> Outcome:
    from processing.tec.slips.study_files import study_day

    # Only a single day shows a bar of its own.
    bars = [partial(terminal.progress, description=f"{plan.receiver} {plan.day}")] * alone
    try:
        study = kept.recall((plan, settings), lambda: study_day(plan, settings, *bars))
    except InputError as error:
        return _failed(plan, str(error))
    return _head(plan) | {"status": "succeeded"} | study.summary(), study


def _failed(plan: "DayPlan", cause: str) -> Outcome:
    return _head(plan) | {"status": "failed", "error": cause}, None


def _head(plan: "DayPlan") -> dict[str, Any]:
    return {"receiver": plan.receiver, "date": str(plan.day)}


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
