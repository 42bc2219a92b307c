"""Who may work on what. Leases run on the database's clock, so the workers' clocks do not count."""

import logging
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from tecweb.runs.models import ACTIVE, Day, Run, Status, Task, Worker
from tecweb.runs.queue import progress

logger = logging.getLogger(__name__)

# By run: the task that this process had last. The day after it shares files that are still cached.
_previous: dict[tuple[int, datetime], int] = {}


def _in(seconds: float) -> object:
    return Now() + timedelta(seconds=seconds)


def claimable() -> QuerySet[Task]:
    return Task.objects.filter(Q(due_at=None) | Q(due_at__lte=Now()), status=Status.QUEUED)


def running(worker: str) -> int:
    return Task.objects.filter(status=Status.RUNNING, worker=worker).count()


def claim(worker: str) -> Task | None:
    """Lease a job, or else a task of the run whose last turn is longest ago."""
    # Before the lease, so that no fault can come between a lease and its work.
    Worker.objects.filter(name=worker).exclude(waiting_since=None).update(waiting_since=None)
    for job in claimable().filter(run=None)[:10]:
        if _lease(job, worker):
            return job
    waiting = Run.objects.filter(Exists(claimable().filter(run=OuterRef("pk"))), status__in=ACTIVE)
    turns = waiting.order_by(F("served_at").asc(nulls_first=True), "pk")
    for run_id in turns.values_list("pk", flat=True):
        with progress.locked(run_id) as run:
            task = _choose(run) if run else None
            if run and task and _lease(task, worker):
                _begin(run, task)
                return task
    return None


def _choose(run: Run) -> Task | None:
    """The next day in this process's stretch, or else the start of a stretch of its own."""
    waiting = claimable().filter(run=run).select_related("day", "run_date")
    if following := waiting.filter(pk=_previous.get((run.pk, run.created_at), -1) + 1).first():
        return following
    if not run.tasks.filter(status=Status.RUNNING).exists():
        return waiting.first()
    middle = waiting.count() // 2
    return next(iter(waiting[middle : middle + 1]), None)


def _lease(task: Task, worker: str) -> bool:
    # The number of the try is the lease's token: it never comes back.
    row = Task.objects.filter(pk=task.pk, status=Status.QUEUED, tries=task.tries)
    task.status, task.tries, task.worker = Status.RUNNING, task.tries + 1, worker
    due_at = _in(settings.TECWEB_LEASE_SECONDS)
    return bool(row.update(status=task.status, tries=task.tries, worker=worker, due_at=due_at))


def _begin(run: Run, task: Task) -> None:
    if len(_previous) > 100:
        _previous.clear()
    _previous[run.pk, run.created_at] = task.pk
    run.status, run.started_at = Status.RUNNING, run.started_at or timezone.now()
    Run.objects.filter(pk=run.pk).update(
        status=run.status, started_at=run.started_at, served_at=Now()
    )
    task.run = run
    if task.day:
        task.day.run, task.day.status = run, Status.RUNNING
        Day.objects.filter(pk=task.day.pk).update(status=Status.RUNNING, started_at=timezone.now())


def renew(task: Task) -> bool:
    """Extend a lease. False if it has passed to another worker, or the run was cancelled."""
    return bool(task.held().update(due_at=_in(settings.TECWEB_LEASE_SECONDS)))


def end(task: Task, status: Status, message: str = "") -> bool:
    """Mark a task as over, if the lease is still held. Call it under `progress.locked`."""
    message = progress.plain_text(message)
    return bool(task.held().update(status=status, message=message, finished_at=Now(), due_at=None))


def fail(task: Task, cause: str) -> None:
    with progress.locked(task.run_id) as run:
        if not end(task, Status.FAILED, cause) or run is None:
            return
        if task.day:
            task.day.refresh_from_db()  # Forget what a commit that was rolled back put into it.
            progress.end_day(run, task.day, Status.FAILED, cause)
            progress.after_task(run)
        elif task.run_date:
            progress.fail_date(run, task.run_date, cause)
            progress.after_task(run)
        else:
            progress.end_run(run, Status.FAILED, f"The series step failed: {cause}")


def try_again(task: Task, cause: str, wait_s: float = 0) -> None:
    """Put a task back into the queue, or fail it if this was its last try."""
    if task.tries >= settings.TECWEB_MAX_TRIES:
        fail(task, f"{cause} Gave up after {task.tries} tries.")
        return
    with progress.locked(task.run_id) as run:
        due_at = _in(wait_s) if wait_s else None
        again = task.held().update(
            status=Status.QUEUED, message=progress.plain_text(cause), due_at=due_at
        )
        if again and run:
            run.days.filter(tasks=task).update(status=Status.QUEUED)
            text = f"{cause} That was try {task.tries} of {settings.TECWEB_MAX_TRIES}."
            text = f"{task.run_date}: {text}" if task.run_date else text
            progress.log(run, task.day, "warning", [text])


def release_expired() -> None:
    """Take back the tasks of workers that have fallen silent."""
    expired = Task.objects.filter(status=Status.RUNNING, due_at__lte=Now())
    for task in expired.select_related("day", "run_date"):
        with progress.locked(task.run_id):
            if expired.filter(pk=task.pk, tries=task.tries).exists():
                logger.warning("%s: the lease of worker %s has run out", task, task.worker)
                try_again(
                    task,
                    "The worker died or fell silent during this work: "
                    "it was killed, ran out of memory or lost the database.",
                )
