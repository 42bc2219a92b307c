"""A clock run: one task per predicted day, for each issue time that falls on it."""

from datetime import timedelta

from processing.clocks import products, storage
from processing.clocks.forecast import make_forecast, newest_issue_s, past_issues_s
from processing.clocks.inputs import clock_files, vehicle_table
from processing.clocks.scoring import with_reference
from processing.clocks.series import HOUR_S, QUARTER_HOUR_S, by_rank_as_reference, of_systems
from processing.clocks.settings import ClockSettings
from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.gnss.time import DAY_S, day_of, day_start_s, days_between
from tecweb.clocks.services import scoring
from tecweb.runs.jobs import enqueue_job
from tecweb.runs.kinds import DaySpec, Outcome, RunKind
from tecweb.runs.models import Day, Run


def plan(run: Run, entries: list[Entry]) -> list[DaySpec]:
    """Each day that has a day of clocks behind it, and the day after the last observed epoch.

    Only the dataset's own files enter a fit. Those of other datasets can serve as references.
    """
    own = set(run.dataset.files.values_list("sha256", flat=True))
    systems = run.settings["systems"].upper()
    clocks = [entry for entry in entries if entry.sha256 in own and _has_clocks(entry, systems)]
    if not clocks:
        return []
    vehicles = [entry.sha256 for entry in entries if Role.VEHICLES in entry.summary.roles]
    spans = {entry.sha256: _observed_span_s(entry) for entry in clocks}
    newest = day_of(max(end_s for _, end_s in spans.values()) + QUARTER_HOUR_S)
    first = min(day_of(min(start_s for start_s, _ in spans.values())) + timedelta(1), newest)
    specs = []
    for day in days_between(max(first, run.first or first), min(newest, run.last or newest)):
        start_s = day_start_s(day)
        earliest_s = start_s - max(run.settings["history_days"], 1) * DAY_S
        near = [sha for sha, (a, b) in spans.items() if a < start_s + 2 * DAY_S and b >= earliest_s]
        # A day after a gap in the files has nothing to be predicted from.
        if day == newest or any(a < start_s <= b + HOUR_S for a, b in spans.values()):
            specs.append(DaySpec("", day, near + vehicles, arguments={"newest": day == newest}))
    return specs


def _has_clocks(entry: Entry, systems: str) -> bool:
    wanted = any(name[0] in systems for name in entry.summary.satellites)
    return wanted and Role.CLOCKS in entry.summary.roles


def _observed_span_s(entry: Entry) -> tuple[float, float]:
    """From the summary alone: the second half of an ultra-rapid is predicted."""
    start_s, end_s = entry.summary.start_s or 0.0, entry.summary.end_s or 0.0
    halved = entry.summary.grade == "ultra-rapid" and end_s - start_s > 1.5 * DAY_S
    return start_s, end_s - DAY_S if halved else end_s


def process(day: Day, entries: list[Entry], settings: ClockSettings) -> Outcome:
    files = of_systems(clock_files(entries), settings.systems.upper())
    vehicles, notes = vehicle_table(entries)
    newest_s = newest_issue_s(files)
    issues_s = [at for at in (*past_issues_s(files), newest_s) if day_of(at) == day.date]
    if day.arguments["newest"] and newest_s not in issues_s:
        issues_s.append(newest_s)
    if not issues_s:
        raise InputError(f"no observed clocks lead up to {day.date}")

    stored: dict[str, bytes] = {}
    for issue_s in issues_s:
        forecast = make_forecast(files, issue_s, settings, vehicles)
        forecast = with_reference(forecast, by_rank_as_reference(files, issue_s))
        made = products.forecast_products(forecast, files, day.run.simulated)
        made["npz"] = storage.to_bytes(forecast)
        if forecast.replay:
            made["csv"] = products.coefficients_csv(forecast.replay)
        stored |= {scoring.artifact_name(issue_s, suffix): data for suffix, data in made.items()}
        notes += [f"{name} is not predicted: {why}." for name, why in forecast.unpredicted.items()]
    return Outcome({"issues_s": issues_s}, stored, list(dict.fromkeys(notes)))


def commit(day: Day, outcome: Outcome) -> None:
    for issue_s in outcome.summary["issues_s"]:
        scoring.record_prediction(day, issue_s)


def conclude(run: Run, outcome: Outcome) -> None:
    enqueue_job(scoring.SCORING_JOB)


KIND = RunKind(
    "clocks",
    "Clock prediction",
    ClockSettings,
    plan,
    process,
    commit=commit,
    conclude=conclude,
    description="Predict satellite clocks 24 h ahead for each day, and score the predictions.",
)
