"""Background work that is not a run, such as a download: leased and tried again like a day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from tecweb.runs.models import ACTIVE, Status, Task
from tecweb.runs.queue.nudges import nudge

KEEP_PERIODIC = timedelta(days=1)


@dataclass(frozen=True)
class Job:
    # Gets its task, for `.arguments` and `.report`, and may return a closing message.
    # It may be cut short and run again, so running it twice must do no harm.
    function: Callable[[Task], str | None]
    every: timedelta | None
    when: Callable[[], bool]


JOBS: dict[str, Job] = {}


def register_job(
    name: str,
    function: Callable[[Task], str | None],
    every: timedelta | None = None,
    when: Callable[[], bool] = lambda: True,
) -> None:
    """Make a job known. With `every`, the scheduler queues it that often, if `when` holds."""
    JOBS[name] = Job(function, every, when)


def enqueue_job(name: str, arguments: Mapping[str, Any] | None = None, key: str = "") -> Task:
    """Queue a job, unless one of this name and key is waiting or running: then return that."""
    while True:
        if active := Task.objects.filter(run=None, job=name, key=key, status__in=ACTIVE).first():
            return active
        try:
            with transaction.atomic():
                nudge()
                return Task.objects.create(job=name, key=key, arguments=dict(arguments or {}))
        except IntegrityError:
            continue  # Another process was quicker.


def latest_job(name: str, key: str = "") -> Task | None:
    return Task.objects.filter(job=name, key=key).last()


def cancel_job(task: Task) -> None:
    Task.objects.filter(pk=task.pk, run=None, status__in=ACTIVE).update(status=Status.CANCELLED)


def enqueue_due_jobs() -> None:
    """The scheduler's tick. Any number of schedulers may run side by side."""
    now = timezone.now()
    for name, job in JOBS.items():
        latest = latest_job(name) if job.every else None
        if job.every and (latest is None or latest.created_at <= now - job.every) and job.when():
            enqueue_job(name)
            Task.objects.filter(job=name, key="", finished_at__lt=now - KEEP_PERIODIC).delete()
