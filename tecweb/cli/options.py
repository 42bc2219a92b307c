"""Arguments and terminal output that several subcommands share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from processing.errors import InputError
from tecweb.ops.folders import claimed
from tecweb.ops.terminal import progress

if TYPE_CHECKING:
    from processing.formats.catalog import Catalog

T = TypeVar("T")

_NAMES_SHOWN = 10


class Day(click.ParamType):
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        from processing.gnss.time import parse_day

        try:
            return parse_day(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


def _assignments(
    ctx: click.Context, param: click.Parameter, given: Sequence[str]
) -> dict[str, str]:
    for text in given:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE")
    return {name.strip(): value for name, value in (text.split("=", 1) for text in given)}


paths_argument = click.argument(
    "paths",
    metavar="PATH...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, path_type=Path),
)
set_option = click.option(
    "--set",
    "values",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_assignments,
    help="Change a setting; may be repeated. `tecweb settings` lists them.",
)
from_option = click.option(
    "--from", "first", type=Day(), help="First day, as 2010-07-27, 2010-208 or GPS week 1594-2."
)
to_option = click.option("--to", "last", type=Day(), help="Last day.")


def out_option(command: Callable[..., None]) -> Callable[..., None]:
    """`--out`, a folder that the command has to itself."""

    @wraps(command)
    def alone(*arguments: Any, out: Path, **values: Any) -> None:
        claim_folder(out)
        command(*arguments, out=out, **values)

    folder = click.Path(file_okay=False, path_type=Path)
    return click.option("--out", required=True, type=folder, help="Folder for the results.")(alone)


def claim_folder(out: Path) -> None:
    """Until the command ends."""
    click.get_current_context().with_resource(claimed(out))


def note(text: str) -> None:
    click.echo(text, err=True)


def settings_and_files(
    cls: type[T],
    values: Mapping[str, object],
    paths: Iterable[Path],
    first: date | None = None,
    last: date | None = None,
    jobs: int = 1,
) -> tuple[T, "Catalog"]:
    """Check the settings, then read the files that these days may need.

    `values` may also hold the options of reading, such as the order of a table's dates.
    """
    from processing.formats.catalog import ReadOptions
    from processing.formats.survey import Survey
    from processing.settings import build, describe
    from processing.tec.plan import serves_days

    of_reading = {setting.name for setting in describe(ReadOptions)} & set(values)
    settings = build(cls, {name: values[name] for name in values if name not in of_reading})
    reading = build(ReadOptions, {name: values[name] for name in of_reading})
    survey = Survey(paths, reading, jobs, progress)
    catalog = survey.catalog(lambda entry: serves_days(entry, first, last))
    if names := catalog.skipped:
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        note(f"Skipped, not in a known format: {', '.join(names[:_NAMES_SHOWN])}{more}")
    for error in catalog.rejected:
        note(str(error))
    return settings, catalog


def write_file(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Whole or not at all, even on a full disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
