"""Queue runs and look at them, without the browser."""

import json
import sys
import time
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from processing.errors import InputError
from tecweb.cli import EXIT_DAY_FAILED
from tecweb.cli.naming import receiver_option
from tecweb.cli.options import from_option, note, paths_argument, set_option, to_option
from tecweb.cli.startup import installation
from tecweb.ops.terminal import progress

if TYPE_CHECKING:
    from tecweb.runs.models import Run

FIELDS = ("id", "kind", "status", "days_total", "days_done", "days_failed")
MOST_CAUSES = 20


@click.command()
@paths_argument
@set_option
@from_option
@to_option
@receiver_option
@click.option("--kind", default="tec", show_default=True, help="tec, clocks, slips or baselines.")
@click.option("--name", help="Name of the dataset; by default that of the first path.")
@click.option("--wait", is_flag=True, help="Return only when the run has ended.")
def submit(
    paths: tuple[Path, ...],
    values: dict[str, str],
    first: date | None,
    last: date | None,
    kind: str,
    name: str | None,
    wait: bool,
    receiver_names: tuple[str, ...],
) -> None:
    """Store files as a dataset, queue a run, and print its id."""
    with installation():
        name = name or paths[0].resolve().name
        run = _submit(paths, name, kind, values, first, last, receiver_names)
        click.echo(run.pk)
        run.refresh_from_db()
        if not run.is_finished:
            _warn_if_unattended()
        if wait:
            for _ in progress(_ended_days(run), f"Run {run.pk}", run.days.count() * run.passes):
                pass
        _tell_causes(run)
        if run.is_finished and run.status != "succeeded":
            sys.exit(EXIT_DAY_FAILED)


def _submit(
    paths: tuple[Path, ...],
    name: str,
    kind: str,
    values: dict[str, str],
    first: date | None,
    last: date | None,
    receiver_names: tuple[str, ...],
) -> "Run":
    from processing.formats.catalog import ReadOptions
    from processing.settings import describe
    from tecweb.datasets.services import add_path, create_dataset, delete_dataset
    from tecweb.runs.kinds import get_kind
    from tecweb.runs.services import submit_run

    reading = {
        item.name: values[item.name] for item in describe(ReadOptions) if item.name in values
    }
    values = {key: value for key, value in values.items() if key not in reading}
    get_kind(kind).settings_from(values)  # A misspelt setting should not wait for the files.
    dataset = create_dataset(name)
    try:
        report = add_path(
            dataset,
            *paths,
            options=reading,
            receivers=receiver_names,
            progress=partial(progress, description="Reading files"),
        )
        for outcome in report.having("rejected"):
            note(f"Not used: {outcome.message}")
        note(f"Files: {report}.")
        return submit_run(dataset, kind, values, first, last)
    except (InputError, OSError, KeyboardInterrupt):
        if not dataset.runs.exists():
            delete_dataset(dataset)
        raise


def _warn_if_unattended() -> None:
    from tecweb.runs.queue.sweep import alive

    if not alive().filter(slots__gt=0).exists():
        note("No worker is running. The run waits for `tecweb worker` or `tecweb serve`.")


def _ended_days(run: "Run") -> Iterator[None]:
    """Yield once for each day that ends, until the run does."""
    from tecweb.runs.models import ACTIVE

    seen = 0
    while not run.is_finished:
        time.sleep(0.5)
        run.refresh_from_db(fields=["status", "error"])
        ended = run.tasks.exclude(status__in=ACTIVE).exclude(day=None).count()
        yield from [None] * (ended - seen)
        seen = ended


def _tell_causes(run: "Run") -> None:
    failed = run.days.filter(status="failed")
    for day in failed[:MOST_CAUSES]:
        note(f"{day}: {day.error}")
    if (more := failed.count() - MOST_CAUSES) > 0:
        note(f"And {more} more failed days: see the run's page.")
    if run.is_finished:
        cause = run.error if run.days.filter(status="succeeded").exists() else ""
        note(f"Run {run.pk} ended: {run.status}. {cause}".strip())


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@click.option("--cancel", type=int, metavar="ID", help="First cancel this run.")
@click.option("--retry", type=int, metavar="ID", help="First queue this run's failed days again.")
def runs(as_json: bool, cancel: int | None, retry: int | None) -> None:
    """List the runs, oldest first."""
    with installation():
        from tecweb.runs import services
        from tecweb.runs.models import Run

        for pk, action in ((cancel, services.cancel), (retry, services.retry_failed)):
            if pk is not None:
                if (run := Run.objects.filter(pk=pk).first()) is None:
                    raise InputError(f"there is no run {pk}")
                action(run)
        rows = list(Run.objects.with_progress().order_by("id").values(*FIELDS))
    if as_json:
        click.echo(json.dumps(rows, indent=2))
    elif not rows:
        note("No runs yet. `tecweb submit PATH` queues one.")
    else:
        for cells in [FIELDS, *(row.values() for row in rows)]:
            click.echo("{:>5}  {:<9} {:<10} {:>10} {:>10} {:>12}".format(*cells))
