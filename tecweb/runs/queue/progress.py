"""How a run moves on. Every function here is called under `locked`, so none can race another."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from processing import __version__
from tecweb.runs.models import ACTIVE, Artifact, Day, LogLine, Run, RunDate, Status, Task
from tecweb.runs.queue.nudges import nudge
from tecweb.runs.signals import run_finished
from tecweb.web.writing import writing

logger = logging.getLogger(__name__)

StoredFiles = Mapping[str, tuple[str, int]]  # By artifact name: the name in storage, and the size.


@contextmanager
def locked(run_id: int | None) -> Iterator[Run | None]:
    """A transaction that alone may change a run, its days and its tasks. A job has no run."""
    with writing():
        yield Run.objects.defer("summary").filter(pk=run_id).first() if run_id else None


def plain_json(value: Mapping[str, Any]) -> dict[str, Any]:
    """What any database can hold: numpy values as Python's, and null for NaN and infinity."""
    text = json.dumps(dict(value), default=lambda item: item.tolist())
    return json.loads(text.replace("\\u0000", "\\ufffd"), parse_constant=lambda name: None)


def plain_text(text: str) -> str:
    """Messages quote damaged files, and PostgreSQL takes neither NUL nor lone surrogates."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def log(run: Run, day: Day | None, level: str, texts: list[str]) -> None:
    LogLine.objects.bulk_create(
        LogLine(run=run, day=day, level=level, text=plain_text(text)) for text in texts
    )


def attach(run: Run, day: Day | None, files: StoredFiles, run_date: RunDate | None = None) -> None:
    """Refer to stored files, in place of those of the same name from an earlier pass."""
    if run.current_pass > 1:
        run.artifacts.filter(day=day, run_date=run_date, name__in=list(files)).delete()
    Artifact.objects.bulk_create(
        Artifact(run=run, day=day, run_date=run_date, name=name, file=file, size=size)
        for name, (file, size) in files.items()
    )


def end_day(run: Run, day: Day, status: Status, error: str = "") -> None:
    day.status, day.error, day.finished_at = status, plain_text(error), timezone.now()
    day.save(update_fields=["status", "error", "finished_at", "summary"])
    if error:
        log(run, day, "error", [error])


def queue_days(run: Run) -> None:
    waiting = run.days.filter(status=Status.QUEUED).values_list("pk", flat=True)
    nudge(len(Task.objects.bulk_create(Task(run=run, day_id=pk) for pk in waiting)))
    after_task(run)


def queue_dates(run: Run, dates: Iterable[date]) -> None:
    rows = RunDate.objects.bulk_create(
        RunDate(run=run, date=day, pass_number=run.current_pass) for day in sorted(dates)
    )
    nudge(len(Task.objects.bulk_create(Task(run=run, run_date=row) for row in rows)))


def fail_date(run: Run, run_date: RunDate, error: str) -> None:
    run.dates.filter(pk=run_date.pk).update(error=plain_text(error))
    log(run, None, "error", [f"{run_date}: {error}"])


def after_task(run: Run) -> None:
    """The last day or date to end queues the series step."""
    if run.tasks.filter(status__in=ACTIVE).exists():
        return
    if run.days.filter(status=Status.SUCCEEDED).exists():
        Task.objects.create(run=run)
        nudge()
        return
    first = run.days.exclude(error="").first()
    end_run(run, Status.FAILED, f"No day succeeded. {first}: {first.error}" if first else "")


def after_series(run: Run) -> None:
    if run.current_pass == run.passes:
        error = _failed_dates(run)
        failed = error or run.days.filter(status=Status.FAILED).exists()
        end_run(run, Status.PARTIAL if failed else Status.SUCCEEDED, error)
        return
    run.current_pass += 1
    run.save(update_fields=["current_pass"])
    run.note(f"Pass {run.current_pass} of {run.passes} begins.")
    run.days.filter(status=Status.SUCCEEDED).update(status=Status.QUEUED, finished_at=None)
    queue_days(run)


def _failed_dates(run: Run) -> str:
    failed = run.dates.exclude(error="")
    if (first := failed.first()) is None:
        return ""
    others = failed.count() - 1
    more = f" and {others} more date{'s' * (others > 1)}" if others else ""
    return f"The work on all receivers of {first.date}{more} failed: {first.error}"


def begin_again(run: Run) -> None:
    """With this version, so that no run mixes two. Other workers lose their leases."""
    lacking_input = run.days.filter(status=Status.FAILED, tasks=None)
    days = run.days.exclude(pk__in=list(lacking_input.values_list("pk", flat=True)))
    plans = list(days.values("receiver", "date", "inputs", "arguments"))
    run.tasks.all().delete()
    run.dates.all().delete()
    run.artifacts.all().delete()
    # A new row takes a day's place, so that whatever its app has kept goes with the old one.
    days.delete()
    Day.objects.bulk_create(Day(run=run, **plan) for plan in plans)
    run.note(f"Begun again with tecweb {__version__}, after {run.software_version} had queued it.")
    run.software_version, run.current_pass = __version__, 1
    run.save(update_fields=["software_version", "current_pass"])
    queue_days(run)


def end_run(run: Run, status: Status, error: str = "") -> None:
    run.status, run.error, run.finished_at = status, plain_text(error), timezone.now()
    run.save(update_fields=["status", "error", "finished_at"])
    text = f"Ended: {status}. {run.error}".strip()
    run.note(text, "error" if error else "info")
    logger.info("Run %s ended: %s", run.pk, status)
    try:
        with transaction.atomic():
            run_finished.send(Run, run=run)
    except (InterfaceError, OperationalError):
        raise
    except Exception as error:
        # The run's own results are sound, whatever went wrong with what was to follow them.
        logger.exception("What follows run %s failed", run.pk)
        log(run, None, "error", [f"What was to follow this run failed: {error}"])
