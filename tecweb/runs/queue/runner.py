"""Does one task, and tells unusable input from a passing fault from a bug."""

import errno
import logging
import re
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection

from processing import __version__
from processing.errors import OUT_OF_MEMORY, InputError
from tecweb.datasets import blobs
from tecweb.datasets.models import StoredFile
from tecweb.runs.jobs import JOBS
from tecweb.runs.kinds import Outcome, RunKind, get_kind
from tecweb.runs.models import Day, Run, Status, Task
from tecweb.runs.queue import leases, progress
from tecweb.runs.queue.heartbeat import Interrupted, heartbeat
from tecweb.runs.queue.logs import working_on

logger = logging.getLogger(__name__)

DATABASE_AWAY = (InterfaceError, OperationalError)
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def work_once(worker: str) -> bool:
    """Claim the next task and do it. False if there was none."""
    task = _with_retries(lambda: leases.claim(worker))
    if task is None:
        return False
    with working_on(str(task)):
        _attempt(task)
    return True


def drain() -> None:
    """Work through the queue in this process, without a broker, and raise any bug."""
    while task := leases.claim("inline"):
        try:
            _compute(task)()
        except InputError as error:
            leases.fail(task, str(error))


def _attempt(task: Task) -> None:
    started = time.monotonic()
    logger.info("Started, try %d", task.tries)
    try:
        with heartbeat(task):
            commit = _compute(task)
        kept = _with_retries(commit)
    except (Exception, Interrupted) as error:
        connection.close()  # It may be broken, or have been interrupted in mid-query.
        _with_retries(partial(_end_failed_attempt, task, error))
    else:
        dropped = "" if kept else ", but no longer wanted from this worker"
        logger.info("Done in %.2f s%s", time.monotonic() - started, dropped)


def _compute(task: Task) -> Callable[[], bool]:
    """Do the work and store its files. Returns the step that makes them count."""
    if task.run is None:
        if task.job not in JOBS:
            raise InputError(f"this worker knows no job called {task.job!r}")
        return partial(leases.end, task, Status.SUCCEEDED, JOBS[task.job].function(task) or "")
    kind = get_kind(task.run.kind)
    if _numbers(task.run.software_version) < _numbers(__version__):
        return partial(_give_way, task, progress.begin_again)
    if task.run.software_version != __version__:
        raise InputError(
            f"The run was queued by tecweb {task.run.software_version}, but this worker has "
            f"{__version__}. Upgrade the worker, and retry the run."
        )
    run_settings = kind.settings_from(task.run.settings)
    if task.day:
        outcome = kind.process(task.day, _entries(task.day), run_settings)
    elif task.run_date:
        outcome = kind.process_date(task.run_date, run_settings)
    elif dates := _dates_to_come(task.run, kind):
        return partial(_give_way, task, partial(progress.queue_dates, dates=dates))
    else:
        outcome = kind.finish(task.run, run_settings)
    return partial(_commit, task, kind, outcome, _store(outcome))


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _dates_to_come(run: Run, kind: RunKind) -> set[date]:
    """The series step queues them, and is queued again by the last of them."""
    queued = run.dates.filter(pass_number=run.current_pass).exists()
    return set() if queued else set(kind.dates(run))


def _give_way(task: Task, queue_instead: Callable[[Run], None]) -> bool:
    with progress.locked(task.run_id) as run:
        if run is None or not leases.end(task, Status.SUCCEEDED):
            return False
        queue_instead(run)
    return True


def _entries(day: Day) -> list[Any]:
    files = StoredFile.objects.in_bulk(day.inputs, field_name="sha256")
    return [files[sha256].entry() for sha256 in day.inputs]


def _store(outcome: Outcome) -> progress.StoredFiles:
    try:
        return {name: (blobs.store(data), len(data)) for name, data in outcome.files.items()}
    except OSError:
        raise
    except Exception as error:  # An object store's client has errors of its own.
        raise OSError(str(error)) from error


def _commit(task: Task, kind: RunKind, outcome: Outcome, files: progress.StoredFiles) -> bool:
    with progress.locked(task.run_id) as run:
        if run is None or not leases.end(task, Status.SUCCEEDED):
            return False
        progress.attach(run, task.day, files, task.run_date)
        about = f"{task.run_date}: " if task.run_date else ""
        progress.log(run, task.day, "warning", [about + note for note in outcome.notes])
        if task.day:
            task.day.summary = progress.plain_json(outcome.summary)
            progress.end_day(run, task.day, Status.SUCCEEDED)
            kind.commit(task.day, Outcome(task.day.summary))
            progress.after_task(run)
        elif task.run_date:
            task.run_date.summary = progress.plain_json(outcome.summary)
            task.run_date.save(update_fields=["summary"])
            progress.after_task(run)
        else:
            run.summary = progress.plain_json(outcome.summary)
            run.save(update_fields=["summary"])
            kind.conclude(run, outcome)
            progress.after_series(run)
    return True


def _end_failed_attempt(task: Task, error: BaseException) -> None:
    if not task.held().exists():
        logger.info("Stopped: cancelled, or passed to another worker")
    elif isinstance(error, InputError):
        logger.warning("Failed: %s", error)
        leases.fail(task, str(error))
    elif isinstance(error, Interrupted):
        logger.warning("Failed: out of time")
        leases.fail(task, f"Stopped at the time limit of {settings.TECWEB_TASK_SECONDS:g} s.")
    elif cause := _passing_fault(error):
        logger.warning(cause)
        leases.try_again(task, cause, wait_s=task.tries * settings.TECWEB_LEASE_SECONDS / 4)
    else:
        logger.error("Failed on a bug", exc_info=error)
        leases.fail(
            task,
            f"This is a bug in tecweb, not a fault of the input ({type(error).__name__}: {error}). "
            "The worker's log has the details.",
        )


def _passing_fault(error: BaseException) -> str | None:
    """The cause, if it lies with the machine and may be gone at the next try."""
    if isinstance(error, OSError) and error.errno in DISK_FULL:
        return f"The disk is full: {error.strerror}."
    if isinstance(error, OSError):
        return f"A file could not be read or written: {error}."
    if isinstance(error, MemoryError):
        return f"On the worker, {OUT_OF_MEMORY}."
    if isinstance(error, DATABASE_AWAY):
        return f"The database failed: {str(error).strip()}."
    return None


def _with_retries(step: Callable[[], Any]) -> Any:
    """Repeat a transaction on a new connection, for as long as a lease could last."""
    deadline = time.monotonic() + settings.TECWEB_LEASE_SECONDS
    while True:
        try:
            return step()
        except DATABASE_AWAY as error:
            connection.close()
            if time.monotonic() > deadline:
                raise
            logger.warning("Waiting for the database: %s", str(error).strip())
            time.sleep(min(settings.TECWEB_LEASE_SECONDS / 10, 2))
