"""Publishing a run, whole or without the days that would make the public results worse."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.db.models import Max, Q
from django.utils import timezone

from processing.errors import InputError
from tecweb.runs.kinds import KINDS, Replacement
from tecweb.runs.models import Day, LogLine, Run, Status
from tecweb.runs.queries import names_now, receivers_of_files
from tecweb.runs.queue import progress
from tecweb.runs.signals import run_published

WITHDRAWN = "An earlier version of it was withdrawn."
WITH_OTHERS = "Another day of this run is held back, and its days are published together."


def replacements(run: Run, unattended: bool = False) -> Sequence[Replacement]:
    """What publishing the run now would do, day by day.

    A schedule publishes `unattended`, and then a doubt is enough to hold a day back. The doubt
    stands while any day of the run is held back.
    """
    if not run.has_results:
        raise InputError(f"run {run.pk} is {run.status} and has no results to publish")
    of_kind = KINDS[run.kind].replacements if run.kind in KINDS else None
    rows = run.days.filter(status=Status.SUCCEEDED).values_list("pk", "receiver", "date")
    days = of_kind(run) if of_kind else [Replacement(*row) for row in rows]
    if not (unattended or run.days.exclude(held_back="").exists()):
        return days
    withdrawn = _withdrawn_days(run)
    days = [
        replace(day, worse=[*day.worse, *day.doubts, *[WITHDRAWN] * (day.day_id in withdrawn)])
        for day in days
    ]
    if withdrawn and not _has_single_days(run):
        return [replace(day, worse=day.worse or [WITH_OTHERS]) for day in days]
    return days


def _has_single_days(run: Run) -> bool:
    """Whether its kind can keep one day from visitors and show the others."""
    return run.kind in KINDS and KINDS[run.kind].replacements is not None


def _withdrawn_days(run: Run) -> set[int]:
    """The run's days of which somebody unpublished a version, and published no newer one."""
    versions = Day.objects.filter(
        Q(run__dataset=run.dataset_id) | ~Q(receiver=""),
        run__kind=run.kind,
        run__simulated=run.simulated,
        date__in=run.days.values("date"),
        status=Status.SUCCEEDED,
    )
    unpublished = versions.filter(run__was_published=True, run__published_at=None)
    rows = list(unpublished.values_list("run", "receiver", "date", "inputs"))
    if not rows:
        return set()
    names = receivers_of_files(run.dataset)
    withdrawn = {
        (receiver, day): run_id
        for run_id, name, day, inputs in sorted(rows)
        for receiver in names_now(name, inputs, names)
    }
    public = versions.filter(run__published_at__isnull=False, held_back="")
    for receiver, day, newest in public.values_list("receiver", "date").annotate(Max("run")):
        if newest > withdrawn.get((receiver, day), newest):
            del withdrawn[receiver, day]
    own = run.days.values_list("pk", "receiver", "date")
    return {pk for pk, receiver, day in own if (receiver, day) in withdrawn}


def publish(
    run: Run,
    user: Any = None,
    *,
    hold_back_worse: bool = False,
    anyway: Collection[int] = (),
    unattended: bool = False,
) -> list[Replacement]:
    """Make a run's results public and, as the latest to be published, the current ones.

    Returns the days that `hold_back_worse` left out, which are never those whose ids are in
    `anyway`. If that is all of them, the run is not published.
    """
    with _changing(run):
        days = replacements(run, unattended)
        held = [day for day in days if hold_back_worse and day.worse and day.day_id not in anyway]
        if len(held) < len(days) and not _has_single_days(run):
            held = []
        _hold_back(run, held)
        if not held or len(held) < len(days):
            _set_published(run)
            but = f", but for {_count(len(held))} held back" if held else ""
            run.note(f"Published{_by(user)}{but}.")
    return held


def publish_held_back(run: Run, user: Any = None, day_ids: Collection[int] | None = None) -> int:
    """Publish these, or all, of the days that were held back. The other days keep their rank."""
    with _changing(run):
        held = {day.pk: day for day in run.days.exclude(held_back="").only("run", "held_back")}
        chosen = set(held if day_ids is None else day_ids)
        if unknown := chosen - held.keys():
            raise InputError(f"run {run.pk} has no day {min(unknown)} that is held back")
        if not chosen:
            raise InputError(f"no day of run {run.pk} is held back")
        if not _has_single_days(run):
            chosen = set(held)
        if run.published_at is None:
            _set_published(run)
        run.days.filter(pk__in=chosen).update(held_back="", published_at=timezone.now())
        run.note(f"{_count(len(chosen))} that had been held back published{_by(user)}.")
    return len(chosen)


def unpublish(run: Run, user: Any = None) -> None:
    with _changing(run):
        if run.published_at is None:
            raise InputError(f"run {run.pk} is not published")
        run.published_at = None
        run.save(update_fields=["published_at"])
        run.days.update(held_back="", published_at=None)
        run.note(f"Unpublished{_by(user)}.")


@contextmanager
def _changing(run: Run) -> Iterator[None]:
    """Writers take turns, so each run is judged against what the last one published."""
    with progress.locked(run.pk) as current:
        if current is None:
            raise InputError(f"run {run.pk} has been deleted")
        run.published_at = current.published_at
        yield
        run_published.send(Run, run=run)


def _hold_back(run: Run, held: Sequence[Replacement]) -> None:
    """A day that is public already keeps its address, and its place behind the better version."""
    days = run.days.defer("summary", "inputs").in_bulk([day.day_id for day in held])
    lines = []
    for item in held:
        day, why = days[item.day_id], " ".join(item.worse)
        if run.published_at and not day.held_back:
            day.published_at = day.published_at or run.published_at
        else:
            day.held_back = why
        lines.append(LogLine(run=run, day=day, level="warning", text=f"Held back. {why}"))
    run.days.update(held_back="", published_at=None)
    Day.objects.bulk_update(days.values(), ["held_back", "published_at"], batch_size=200)
    LogLine.objects.bulk_create(lines)


def _set_published(run: Run) -> None:
    run.published_at, run.was_published = timezone.now(), True
    run.save(update_fields=["published_at", "was_published"])


def _by(user: Any) -> str:
    return f" by {user}" if user else ""


def _count(days: int) -> str:
    return f"{days} day{'s' * (days != 1)}"
