"""What a schedule does when its time has come: gather files, then run the days that are new."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django.db.models import CharField, Exists, Max, Min, OuterRef, QuerySet, Subquery
from django.db.models.functions import Cast
from django.utils import timezone

from processing.errors import InputError
from tecweb.archives.fetching import needs
from tecweb.archives.fetching.needs import (
    MOST_DAYS,
    Need,
    Request,
    observation_needs,
    product_needs,
)
from tecweb.archives.fetching.report import Report, counted
from tecweb.archives.models import Schedule, ScheduledDay
from tecweb.archives.services.fetches import fetcher_for, progress_of, require_sources
from tecweb.archives.services.triggers import TRIGGERS
from tecweb.archives.services.watching import read_folder
from tecweb.datasets.models import Receiver
from tecweb.datasets.queries import entries_for, own_entries
from tecweb.datasets.shortfalls import day_ranges
from tecweb.runs import services as runs
from tecweb.runs.jobs import enqueue_job
from tecweb.runs.kinds import DaySpec
from tecweb.runs.models import ACTIVE, Day, Run, Status, Task
from tecweb.web.text import sentence
from tecweb.web.writing import writing

TICK_JOB, CHECK_JOB = "start_due_schedules", "check_schedule"
TICK = timedelta(seconds=5)
SOON = timedelta(minutes=1)
KEPT_CHECKS = 10
# Older ultra-rapid issues have been overtaken by the rapid product.
ISSUE_DAYS = 2


def due() -> QuerySet[Schedule]:
    """One whose time comes during a check stays due, so that a change made meanwhile counts."""
    busy = _checks_of_each().filter(status__in=ACTIVE)
    return Schedule.objects.filter(~Exists(busy), paused=False, next_check_at__lte=timezone.now())


def _checks_of_each() -> QuerySet[Task]:
    return Task.objects.filter(job=CHECK_JOB, key=Cast(OuterRef("pk"), CharField()))


def listed() -> QuerySet[Schedule]:
    """With the `newest` day that each has processed, and how its `last_check` ended."""
    ended = _checks_of_each().exclude(status__in=ACTIVE)
    last_check = Subquery(ended.order_by("-id").values("status")[:1])
    schedules = Schedule.objects.select_related("dataset").order_by("name", "id")
    return schedules.annotate(newest=Max("days__date"), last_check=last_check)


def start_due(task: Task) -> None:
    for schedule in due():
        check_now(schedule)


@writing()
def check_now(schedule: Schedule) -> Task:
    _set_next_check(schedule, timedelta(minutes=schedule.every_minutes))
    old = list(checks_of(schedule).values_list("pk", flat=True)[KEPT_CHECKS - 1 :])
    Task.objects.filter(pk__in=old).delete()
    return enqueue_job(CHECK_JOB, {"schedule": schedule.pk}, str(schedule.pk))


def _set_next_check(schedule: Schedule, wait: timedelta) -> None:
    Schedule.objects.filter(pk=schedule.pk).update(next_check_at=timezone.now() + wait)


def checks_of(schedule: Schedule) -> QuerySet[Task]:
    return Task.objects.filter(job=CHECK_JOB, key=str(schedule.pk)).order_by("-id")


def runs_of(schedule: Schedule) -> QuerySet[Run]:
    return Run.objects.all().with_progress().filter(pk__in=schedule.days.values("run"))


def held_back(schedule: Schedule) -> QuerySet[Day]:
    """Days that were not published, and await a person's word."""
    days = Day.objects.filter(run__in=schedule.days.values("run"), run__archived_at=None)
    later = days.filter(receiver=OuterRef("receiver"), date=OuterRef("date"), pk__gt=OuterRef("pk"))
    overtaken = Exists(later.filter(status=Status.SUCCEEDED))
    return days.exclude(held_back="").filter(~overtaken).order_by("-date", "receiver")


def set_paused(schedule: Schedule, paused: bool) -> None:
    schedule.paused, schedule.next_check_at = paused, timezone.now()
    schedule.save(update_fields=["paused", "next_check_at"])


@writing()
def delete(schedule: Schedule) -> None:
    """Its dataset and runs stay. A check under way stops, as its task is gone."""
    checks_of(schedule).delete()
    schedule.delete()


def check(task: Task) -> str:
    schedule = Schedule.objects.filter(pk=task.arguments["schedule"]).first()
    if schedule is None:
        raise InputError("the schedule has been deleted")
    lines, faults = [], []
    if schedule.folder:
        task.report("Reading the folder.")
        try:
            look = read_folder(schedule)
        except InputError as error:
            faults.append(sentence(error))
        else:
            lines += look.lines()
            if look.unsettled:
                _set_next_check(schedule, SOON)
    if schedule.fetch:
        try:
            report = _fetch(schedule, task)
        except InputError as error:
            faults.append(f"Fetching failed: {error}.")
        else:
            lines += report.lines()
            if report.absent:  # Otherwise another source has stood in.
                faults += [f"{name} cannot be reached." for name in sorted(report.unreachable)]
    # What is at hand is processed all the same.
    outcome = _process(schedule) or ([] if faults else ["Nothing new to process."])
    message = "\n".join([*faults, *outcome, *lines])
    if faults:
        raise InputError(message)
    return message


def _fetch(schedule: Schedule, task: Task) -> Report:
    dataset, progress = schedule.dataset, progress_of(task)
    require_sources(dataset)
    today = needs.now().date()
    last = min(schedule.last or today, today)
    first = schedule.first or last - timedelta(days=schedule.days_back)
    window = Request(max(first, last - timedelta(days=MOST_DAYS)), last)
    extras = tuple(schedule.products)
    for_tec = schedule.kind == "tec"
    held = entries_for(dataset, schedule.first, last) if for_tec else own_entries(dataset)
    with fetcher_for(dataset, held) as fetcher:
        if for_tec:
            receivers = tuple(schedule.receivers)
            fetcher.meet(progress(observation_needs(replace(window, receivers=receivers))))
            own, span = own_entries(dataset), Request(schedule.first, schedule.last)
            wanted = product_needs(span, own)
            wanted += product_needs(replace(window, products=extras), own) if extras else []
        else:
            wanted = product_needs(replace(window, products=("orbits", *extras)), [])
            wanted += [Need("ultra-rapid", day) for day in window.days[-ISSUE_DAYS:]]
        fetcher.meet(progress(_still_open(schedule, wanted)))
    return fetcher.report


def _still_open(schedule: Schedule, wanted: Iterable[Need]) -> list[Need]:
    """Better products are awaited for `days_back` after a day, or after it was first processed."""
    since = timezone.now() - timedelta(days=schedule.days_back)
    old = schedule.days.filter(date__lt=since.date()).values("receiver", "date").order_by()
    rows = old.annotate(at=Min("created_at")).filter(at__lt=since)
    closed = {(name, row["date"]) for row in rows for name in ("", row["receiver"])}
    still = [need for need in dict.fromkeys(wanted) if (need.receiver, need.day) not in closed]
    beside = {need.day + timedelta(n) for need in still if not need.edge for n in (-1, 1)}
    return [need for need in still if not need.edge or need.day in beside]


def _process(schedule: Schedule) -> list[str]:
    # One run at a time, so that an older result is never published over a newer one.
    if busy := runs_of(schedule).filter(status__in=ACTIVE).first():
        _set_next_check(schedule, SOON)
        return [f"{busy} has to end before the next can start."]
    new, waiting = _ready_and_waiting_days(schedule)
    lines = [f"Waiting for inputs: {day_ranges(waiting)}."] if waiting else []
    if not new:
        return lines
    days = [day.date for day in new]
    chosen = {(day.receiver, day.date) for day in new}
    plan = runs.plan_run(
        *(schedule.dataset, schedule.kind, schedule.settings, min(days), max(days)),
        schedule.created_by,
        title=schedule.name,
        only=lambda spec: (spec.receiver, spec.day) in chosen,
    )
    with writing():
        schedule.require_undeleted()
        run = runs.queue_run(plan)
        for day in new:
            day.run = run
        ScheduledDay.objects.bulk_create(new)
    return [f"Started run {run.pk} for {counted(len(new), 'day')}: {day_ranges(days)}.", *lines]


def _ready_and_waiting_days(schedule: Schedule) -> tuple[list[ScheduledDay], list[date]]:
    """The days to process, and those that cannot run yet."""
    span = (schedule.first, schedule.last)
    specs = _planned_days(schedule)
    entries = {entry.sha256: entry for entry in entries_for(schedule.dataset, *span)}
    done = set(schedule.days.values_list("fingerprint", flat=True))
    earlier_names = defaultdict(set)
    for name, earlier in schedule.days.exclude(planned_as="").values_list("receiver", "planned_as"):
        earlier_names[name].add(earlier)
    new, waiting = [], []
    for spec in specs:
        inputs = [entries[sha256] for sha256 in spec.inputs if sha256 in entries]
        trigger = None if spec.missing else TRIGGERS[schedule.kind](spec, inputs)
        if trigger is None:
            waiting.append(spec.day)
            continue
        names = (spec.receiver, *earlier_names[spec.receiver])
        fingerprints = [trigger.fingerprint(name, spec.day, schedule.settings) for name in names]
        if done.isdisjoint(fingerprints):
            details = {"fingerprint": fingerprints[0], "grade": trigger.grade}
            new.append(
                ScheduledDay(schedule=schedule, receiver=spec.receiver, date=spec.day, **details)
            )
    return new, waiting


def _planned_days(schedule: Schedule) -> Iterable[DaySpec]:
    observed = schedule.dataset.files.exclude(receiver=None)
    observed = observed.filter(end__gte=schedule.first or date.min)
    if schedule.kind == "tec" and not observed.filter(start__lte=schedule.last or date.max):
        return []  # For a run that is an error, but a schedule is there to wait.
    arguments = (schedule.kind, schedule.settings, schedule.first, schedule.last)
    return runs.preview(schedule.dataset, *arguments)[1]


def follow_renaming(receiver: Receiver, name: str, **signal: Any) -> None:
    """A new name is no reason to process a day again."""
    days = ScheduledDay.objects.filter(
        receiver=receiver.name, schedule__dataset__simulated=receiver.simulated
    )
    days.filter(planned_as="").update(planned_as=receiver.name)
    days.update(receiver=name)


def publish_if_asked(run: Run, **details: Any) -> None:
    """Called as any run ends."""
    schedule = Schedule.objects.filter(days__run=run, publish=True).first()
    if schedule and run.has_results:
        runs.publish(run, f"the schedule {schedule}", hold_back_worse=True, unattended=True)
