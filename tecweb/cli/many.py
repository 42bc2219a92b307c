"""What the commands of many days share: `--jobs`, and resuming after an interruption."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from processing.errors import InputError
from processing.jobs import each, usable_cores
from tecweb.ops import terminal

if TYPE_CHECKING:
    from processing.checkpoints import Checkpoints

T = TypeVar("T")
R = TypeVar("R")

RESUME_FOLDER = ".tecweb-resume"

jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    default=usable_cores,
    metavar="N",
    help="Processes to work with. The results do not depend on it.  [default: all cores]",
)


@contextmanager
def resuming(out: Path, command: str, days: int | None = None) -> Iterator["Checkpoints"]:
    """A command's checkpoints, which stay in its output folder only if it is interrupted."""
    from processing.checkpoints import Checkpoints

    if days == 1:
        yield Checkpoints()
        return
    kept = Checkpoints(folder := out / f"{RESUME_FOLDER}-{command}")
    if resumed := folder.is_dir():
        click.echo("Resuming: days whose files and settings are unchanged are kept.", err=True)
    try:
        yield kept
    except InputError:
        if not resumed:
            kept.clear()
        raise
    if kept.unfinished:
        click.echo("The same command will try again only what failed.", err=True)
    else:
        kept.clear()


def each_day(
    work: Callable[[T], R],
    days: Sequence[T],
    jobs: int,
    lost: Callable[[T, str], R],
    description: str,
) -> Iterator[R]:
    """As `processing.jobs.each`, with a progress bar."""
    with closing(each(work, days, jobs, lost)) as results:
        yield from terminal.progress(results, description, len(days)) if len(days) > 1 else results
