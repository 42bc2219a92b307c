"""`tecweb clocks`: predict, score and analyse satellite clocks from files."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from tecweb.cli import EXIT_DAY_FAILED
from tecweb.cli.many import jobs_option
from tecweb.cli.options import out_option, paths_argument, set_option


@click.command()
@paths_argument
@out_option
@click.option(
    "--reference",
    "reference_paths",
    metavar="PATH",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="Clocks to score against, and other centres' predictions. They enter no fit.",
)
@click.option("--hindcast", is_flag=True, help="Also predict and score each day within the files.")
@click.option("--analyse", "analysis", is_flag=True, help="Write stability, spectra and more.")
@click.option(
    "--densify",
    type=click.Choice(["linear", "quadratic", "approximating"]),
    help="Also write the observed clocks at 30 s.",
)
@set_option
@jobs_option
def clocks(
    paths: Sequence[Path],
    out: Path,
    reference_paths: Sequence[Path],
    hindcast: bool,
    analysis: bool,
    densify: str | None,
    values: dict[str, str],
    jobs: int,
) -> None:
    """Predict satellite clocks for 24 h past the last observed epoch.

    PATH holds SP3 or clock RINEX files, and optionally a table of vehicles.
    """
    from tecweb.cli import clocks_steps as steps

    settings, inputs = steps.read(paths, reference_paths, values)
    if analysis:
        steps.write_analysis(out, inputs, settings.systems.upper())
    if densify:
        steps.write_densified(out / "densified", inputs, densify)
    complete = steps.predict(out, inputs, settings, hindcast, jobs)
    click.echo(f"Results are in {out}")
    if not complete:
        sys.exit(EXIT_DAY_FAILED)
