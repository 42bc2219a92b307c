"""`tecweb tec`: files to calibrated TEC, without a database."""

import sys
from datetime import date
from pathlib import Path

import click

from processing.errors import InputError
from processing.tec.products import PRODUCTS
from tecweb.cli import EXIT_DAY_FAILED, many, options
from tecweb.cli.naming import receiver_option
from tecweb.ops import terminal


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Folder for the results."
)
@click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(list(PRODUCTS), case_sensitive=False),
    help="Product to write; may be repeated.  [default: netcdf]",
)
@options.set_option
@click.option("--preset", metavar="NAME", help="Start from a preset, such as champ or station.")
@click.option(
    "--config",
    "config_path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="File of settings; a tec_proc.cfg also works, and may name the folders.",
)
@options.from_option
@options.to_option
@click.option(
    "--hardware-change",
    "hardware_changes",
    type=options.Day(),
    multiple=True,
    help="First day of new receiver hardware, which starts a new DCB history.",
)
@receiver_option
@many.jobs_option
@click.option("--institution", default="", help="Who publishes the products, for their citation.")
@click.option("--contact", default="", help="The publisher's e-mail or web address.")
@click.option("--licence", default="", help="The products' licence, such as CC-BY-4.0.")
@click.option("--doi", default="", help="The DOI of the collection that they belong to.")
def tec(
    paths: tuple[Path, ...],
    out: Path | None,
    formats: tuple[str, ...],
    values: dict[str, str],
    preset: str | None,
    config_path: Path | None,
    first: date | None,
    last: date | None,
    hardware_changes: tuple[date, ...],
    receiver_names: tuple[str, ...],
    institution: str = "",
    contact: str = "",
    licence: str = "",
    doi: str = "",
    jobs: int = 1,
) -> None:
    """Turn observations, orbits and biases into calibrated TEC.

    Each PATH is a file, a folder or an archive. Files are recognised by their content.
    """
    from processing.formats.citation import Citation
    from processing.formats.identity import rename_receivers
    from processing.tec.batch import Batch
    from processing.tec.links.places import with_true_places
    from processing.tec.plan import require_days
    from processing.tec.settings import TecSettings
    from processing.tec.settings.config import Config, read_config
    from processing.tec.settings.presets import preset_values
    from tecweb.cli.tec_output import Output

    citation = Citation(institution, contact, licence, doi)
    config = read_config(config_path) if config_path else Config()
    for note in config.notes:
        options.note(note)
    inputs, out = list(paths) or config.paths, out or config.out
    if not inputs:
        raise click.UsageError("Missing argument 'PATH...'.")
    if out is None:
        raise click.UsageError("Missing option '--out'.")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    options.claim_folder(out)
    given = {**preset_values(preset), **config.values, **values}
    settings, catalog = options.settings_and_files(TecSettings, given, inputs, first, last, jobs)
    entries = rename_receivers(with_true_places(catalog.entries), receiver_names)
    plans = require_days(entries, first, last)
    wanted = [*(formats or ["netcdf"]), *["dat"] * config.text_tables]
    with many.resuming(out, "tec", len(plans)) as kept:
        output = Output(out, wanted, settings, config.text_tables_by_year, citation, kept)
        batch = Batch(settings, kept, jobs, terminal.progress)
        for outcome in batch.run(plans, hardware_changes, output.write_day):
            output.add(outcome)
        output.finish(catalog, batch.each_date)
    if output.failed_days or catalog.rejected:
        sys.exit(EXIT_DAY_FAILED)
