"""Each day is studied on its own, and the run adds up each receiver's days."""

from processing.formats.catalog import Entry
from processing.settings import describe
from processing.tec.plan import DayPlan, require_days
from processing.tec.settings.presets import PRESETS
from processing.tec.slips.study_files import (
    STUDY_FILE,
    StudySettings,
    read_studies,
    study_day,
    study_json,
    study_tables,
)
from processing.tec.slips.tally import FORMAT_VERSION, Study, add_studies
from tecweb.runs.kinds import DaySpec, Outcome, RunKind
from tecweb.runs.models import Day, Run, Status


def plan(run: Run, entries: list[Entry]) -> list[DaySpec]:
    return [
        DaySpec(day.receiver, day.day, [entry.sha256 for entry in day.entries], day.missing)
        for day in require_days(entries, run.first, run.last)
    ]


def process(day: Day, entries: list[Entry], settings: StudySettings) -> Outcome:
    study = study_day(DayPlan(day.receiver, day.date, tuple(entries)), settings)
    files = {STUDY_FILE: study_json({day.receiver: study}, day.run.simulated)}
    return Outcome(study.summary() | {"links": study.clean_links}, files)


def finish(run: Run, settings: StudySettings) -> Outcome:
    studies: dict[str, Study] = {}
    for day in run.days.filter(status=Status.SUCCEEDED).order_by("receiver"):
        add_studies(studies, read_studies(day.read(STUDY_FILE)))
    receivers = {receiver: study.summary() for receiver, study in studies.items()}
    files = {STUDY_FILE: study_json(studies, run.simulated), **study_tables(studies, run.simulated)}
    return Outcome({"format_version": FORMAT_VERSION, "receivers": receivers}, files)


_NAMES = {setting.name for setting in describe(StudySettings)}

KIND = RunKind(
    name="slips",
    title="Slip study",
    description="Inject known cycle slips into the observations, and compare the detectors.",
    settings_class=StudySettings,
    plan=plan,
    process=process,
    finish=finish,
    presets={name: preset for name, preset in PRESETS.items() if preset.values.keys() <= _NAMES},
)
