"""What users do with runs. Each function raises InputError with a message for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from processing import __version__
from processing.errors import InputError
from processing.settings import as_dict
from tecweb.datasets.models import Dataset, StoredFile
from tecweb.datasets.queries import entries_for, require_dataset
from tecweb.runs.coverage import with_coverage
from tecweb.runs.kinds import DaySpec, Outcome, RunKind, get_kind
from tecweb.runs.models import ACTIVE, Day, Input, LogLine, Run, Status
from tecweb.runs.publishing import publish, unpublish
from tecweb.runs.queries import names_now, receivers_of_files
from tecweb.runs.queue import progress
from tecweb.runs.readiness import with_losses
from tecweb.web.writing import writing

__all__ = ["cancel", "preview", "publish", "retry_failed", "submit_run", "unpublish"]


@dataclass(frozen=True)
class RunPlan:
    """A run that is not saved yet. Planning can take seconds, so it holds up no writer."""

    run: Run
    days: Sequence[DaySpec]
    receivers: Mapping[str, str]  # By checksum, the receiver that each file had before planning.


def preview(
    dataset: Dataset,
    kind: str = "tec",
    values: Mapping[str, Any] | None = None,
    first: date | None = None,
    last: date | None = None,
) -> tuple[Run, Sequence[DaySpec]]:
    """The run that would be queued, unsaved, and its days with what each is missing."""
    run_kind = get_kind(kind)
    settings = run_kind.settings_from(values or {})
    if first and last and first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}")
    flat = as_dict(settings)
    run = Run(
        dataset=dataset,
        kind=kind,
        settings=flat,
        given={name: flat.get(name, value) for name, value in (values or {}).items()},
        first=first,
        last=last,
        simulated=dataset.simulated,
        passes=run_kind.passes(settings),
        software_version=__version__,
    )
    entries = entries_for(dataset, first, last)
    return run, with_losses(with_coverage(run, run_kind.plan(run, entries), entries))


def plan_run(
    dataset: Dataset,
    kind: str = "tec",
    values: Mapping[str, Any] | None = None,
    first: date | None = None,
    last: date | None = None,
    user: Any = None,
    *,
    title: str = "",
    only: Callable[[DaySpec], bool] = lambda spec: True,
    retry_of: Run | None = None,
) -> RunPlan:
    receivers = receivers_of_files(dataset)
    run, specs = preview(dataset, kind, values, first, last)
    specs = list(filter(only, specs))
    if not specs:
        where = " in this range of days" if first or last else ""
        raise InputError(f"{dataset} has nothing to process{where} for {get_kind(kind).title}")
    run.title, run.created_by, run.retry_of = title, user, retry_of
    return RunPlan(run, specs, receivers)


@writing()
def queue_run(plan: RunPlan) -> Run:
    """It needs the database only, not the broker."""
    run = plan.run
    require_dataset(run.dataset)
    used = {sha256 for spec in plan.days for sha256 in spec.inputs}
    files = StoredFile.objects.only("sha256").in_bulk(list(used), field_name="sha256")
    now = receivers_of_files(run.dataset)
    renamed = any(now.get(key) != plan.receivers[key] for key in used & plan.receivers.keys())
    if renamed or len(files) < len(used):
        raise InputError(f"the files or receivers of {run.dataset} have just changed; start again")
    if run.retry_of and not Run.objects.filter(pk=run.retry_of.pk).exists():
        raise InputError(f"run {run.retry_of.pk} has been deleted")
    run.save()
    Input.objects.bulk_create(Input(run=run, file=file) for file in files.values())
    _create_days(run, plan.days)
    if run.retry_of:
        _take_over_days(run, run.retry_of, get_kind(run.kind))
    progress.queue_days(run)
    return run


def submit_run(*arguments: Any, **options: Any) -> Run:
    """Plan a run as `plan_run` does, and queue its days."""
    return queue_run(plan_run(*arguments, **options))


def _create_days(run: Run, specs: Sequence[DaySpec]) -> None:
    days = Day.objects.bulk_create(
        Day(
            run=run,
            receiver=spec.receiver,
            date=spec.day,
            inputs=list(spec.inputs),
            arguments=progress.plain_json(spec.arguments),
            status=Status.FAILED if spec.missing else Status.QUEUED,
            error=" ".join(spec.missing),
        )
        for spec in specs
    )
    run.note(f"Queued {len(days)} day{'s' * (len(days) != 1)} with tecweb {__version__}.")
    LogLine.objects.bulk_create(
        LogLine(run=run, day=day, level=level, text=text)
        for day, spec in zip(days, specs, strict=True)
        for level, texts in (("error", spec.missing), ("warning", spec.notes))
        for text in texts
    )


def _take_over_days(run: Run, old: Run, kind: RunKind) -> None:
    """Keep the days that would come out the same. With several passes, each depends on all."""
    if run.passes > 1 or (old.software_version, old.settings) != (__version__, run.settings):
        return

    def identity(day: Day) -> str:
        return repr((day.receiver, day.date, day.inputs, day.arguments))

    good = old.days.filter(status=Status.SUCCEEDED).prefetch_related("artifacts", "log")
    done = {identity(day): day for day in good}
    pairs = [
        (day, done[identity(day)])
        for day in run.days.filter(status=Status.QUEUED)
        if identity(day) in done
    ]
    for day, before in pairs:
        day.summary = before.summary
        if "receiver" in day.summary:  # It may have been renamed since.
            day.summary["receiver"] = day.receiver
        progress.attach(run, day, {a.name: (str(a.file), a.size) for a in before.artifacts.all()})
        progress.end_day(run, day, Status.SUCCEEDED)
        kind.commit(day, Outcome(day.summary))
    run.note(f"Days taken over unchanged from run {old.pk}: {len(pairs)}.")


def cancel(run: Run, user: Any = None) -> None:
    """End a run now. Workers drop its days at their next heartbeat, within about a second."""
    with progress.locked(run.pk) as current:
        if current is None or current.is_finished:
            raise InputError(f"run {run.pk} has already ended")
        current.tasks.filter(status__in=ACTIVE).update(status=Status.CANCELLED)
        current.days.filter(status__in=ACTIVE).update(status=Status.CANCELLED)
        if user:
            current.note(f"Cancelled by {user}.")
        progress.end_run(current, Status.CANCELLED)
    run.refresh_from_db()


def retry_failed(run: Run, user: Any = None) -> Run:
    """Queue a new run that keeps the good days and does the others with the files there are now."""
    if not run.is_finished:
        raise InputError(f"run {run.pk} has not ended yet")
    if run.status == Status.SUCCEEDED:
        raise InputError(f"run {run.pk} has no failed days")
    arguments = (run.dataset, run.kind, run.given, run.first, run.last, user)
    observations = receivers_of_files(run.dataset)
    days = {
        (receiver, day)
        for name, day, inputs in run.days.values_list("receiver", "date", "inputs")
        for receiver in names_now(name, inputs, observations)
    }
    return submit_run(
        *arguments,
        title=run.title,
        only=lambda spec: (spec.receiver, spec.day) in days,
        retry_of=run,
    )
