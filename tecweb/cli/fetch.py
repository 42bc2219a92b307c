"""`tecweb fetch`: inputs from the archives, without a database."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import click

from processing.errors import InputError
from processing.formats.catalog import Entry, scan
from tecweb.archives.fetching.fetcher import Fetcher, worth_asking
from tecweb.archives.fetching.needs import Holdings, Request, observation_needs, product_needs
from tecweb.archives.fetching.products import BY_NAME
from tecweb.archives.fetching.sources import Sources, load_sources
from tecweb.cli import EXIT_DAY_FAILED, options
from tecweb.ops import terminal


@click.command()
@click.argument(
    "paths", metavar="[PATH]...", nargs=-1, type=click.Path(exists=True, path_type=Path)
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the files.  [default: PATH, if that is one folder]",
)
@options.from_option
@options.to_option
@click.option(
    "--receiver",
    "receivers",
    metavar="NAME",
    multiple=True,
    help="Get its observations: champ, grace-a, swarm-a, or a station such as ZIMM. "
    "May be repeated.",
)
@click.option(
    "--product",
    "products",
    multiple=True,
    type=click.Choice(BY_NAME, case_sensitive=False),
    help="Get this, instead of all that the days lack. May be repeated.",
)
@click.option(
    "--sources",
    "sources_path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="TOML file of archives.  [default: $TECWEB_SOURCES, or the shipped one]",
)
@click.option("--list-sources", is_flag=True, help="Show the configured archives and stop.")
@click.option("--dry-run", is_flag=True, help="Show what would be asked for; contact nobody.")
def fetch(
    paths: tuple[Path, ...],
    out: Path | None,
    first: date | None,
    last: date | None,
    receivers: tuple[str, ...],
    products: tuple[str, ...],
    sources_path: Path | None,
    list_sources: bool,
    dry_run: bool,
) -> None:
    """Download what the days in PATH lack: orbits, clocks, biases and indices.

    With --receiver or --product it gets those for the days from --from to --to.
    """
    sources = load_sources(sources_path)
    if list_sources:
        _list(sources)
        return
    if not paths and not (first and (receivers or products)):
        raise click.UsageError("Give a PATH, or --from with --receiver or --product.")
    out = out or (paths[0] if len(paths) == 1 and paths[0].is_dir() else None)
    if out is None and not dry_run:
        raise click.UsageError("Missing option '--out'.")
    request = Request(first, last, sources.receivers(receivers), products)
    request.check()

    own = _read(paths)
    held = own + _read([out] if out and out.is_dir() and out not in paths else [])
    if own and all(entry.summary.simulated for entry in own):
        sources = load_sources(sources_path, simulated=True)
    if receivers:
        own = held  # Observations of an earlier call may still lack their products.
    if not observation_needs(request) and not product_needs(request, own):
        raise InputError("there is no day to fetch for: no observations or clocks lie in the range")
    if dry_run:
        _dry_run(request, own, Holdings(held), sources)
    else:
        assert out is not None
        options.claim_folder(out)
        _fetch(request, own, Fetcher(sources, held, lambda entry: _save(entry, out)))


def _read(paths: Sequence[Path]) -> list[Entry]:
    catalog = scan(paths, progress=lambda files: terminal.progress(files, "Reading"))
    for error in catalog.rejected:
        options.note(str(error))
    return catalog.entries


def _save(entry: Entry, out: Path) -> Entry:
    options.write_file(out / entry.name, entry.fetch())
    click.echo(out / entry.name)
    return replace(entry, fetch=(out / entry.name).read_bytes)


def _fetch(request: Request, own: list[Entry], fetcher: Fetcher) -> None:
    with fetcher:
        fetcher.fetch(request, own, lambda needs: terminal.progress(needs, "Fetching"))
    options.note("\n".join(fetcher.report.lines()))
    if fetcher.report.lacks_required:
        sys.exit(EXIT_DAY_FAILED)


def _dry_run(request: Request, own: list[Entry], holdings: Holdings, sources: Sources) -> None:
    lines = []
    for need in (*observation_needs(request), *product_needs(request, own)):
        grade, choices = worth_asking(need, holdings, sources)
        if grade is None or choices:
            remark = f" ({grade} at hand)" if grade else "" if choices else ": no source"
            lines.append(f"{need}{remark}")
        for source, offer in choices:
            paths = (path for group in offer.choices(need) for path in group)
            lines += (f"  {offer.grade:12}{source.url}{path}" for path in paths)
    click.echo("\n".join(lines) or "Nothing is lacking.")
    if request.receivers:
        options.note("What the observations' days lack is known once they have been fetched.")


def _list(sources: Sources) -> None:
    for source in sources.items:
        click.echo(f"{source.name}  {source.url}")
        for offer in source.offers:
            whose = f" of {', '.join(offer.receivers)}" if offer.receivers else ""
            grade = f" ({offer.grade})" if offer.grade else ""
            click.echo(f"  {', '.join(offer.products)}{whose}{grade}\n    {offer.path}")
    if not sources.items:
        click.echo("No sources are configured.")
