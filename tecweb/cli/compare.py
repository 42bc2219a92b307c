"""`tecweb compare`: two TEC products, link by link."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from processing.tec.products import comparison
from processing.tec.products.comparison import Comparison, Differences
from processing.tec.products.reading import read_product

FORMAT_VERSION = 1
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_HEADINGS = ("links", "bias", "scatter", "robust", "largest", "stated σ", "in 1σ", "in 2σ")


@click.command()
@click.argument("a", type=_FILE)
@click.argument("b", type=_FILE)
@click.option(
    "--elevation-limit",
    type=click.FloatRange(-90, 90),
    metavar="DEG",
    help="Compare only links at this elevation or more, in both products.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def compare(a: Path, b: Path, elevation_limit: float | None, as_json: bool) -> None:
    """Compare the slant TEC of two products, A less B, link by link.

    Each is tecweb's netCDF, CSV or CDF, or ESA's Swarm TEC. They may be of one receiver, or of two
    neighbouring stations on the same day.
    """
    first, second = (read_product(str(path), path.read_bytes()) for path in (a, b))
    found = comparison.compare(first, second, elevation_limit)
    if as_json:
        report = asdict(found)
        head = {"format_version": FORMAT_VERSION, **report.pop("overall")}
        click.echo(json.dumps(head | report, indent=1))
    else:
        click.echo("\n".join(_readable(found)))


def _readable(found: Comparison) -> list[str]:
    lines = [
        f"{letter}: {side.name}, {side.with_absolute_tec:,} links with absolute TEC"
        for letter, side in (("A", found.a), ("B", found.b))
    ]
    limit_deg, overall = found.elevation_limit_deg, found.overall
    above = "" if limit_deg is None else f", at {limit_deg:g}° or more"
    lines += [
        "",
        f"Slant TEC, A less B, in TECU{above}",
        _line("", *_HEADINGS),
        _row("All", overall),
    ]
    lines += ["", *(_row(f"{band}°", one) for band, one in found.by_elevation.items())]
    lines += ["", *(_row(name, one) for name, one in found.by_satellite.items()), ""]
    if overall.vertical_bias_tecu is not None:
        bias, scatter = overall.vertical_bias_tecu, overall.vertical_scatter_tecu
        lines.append(f"Vertical TEC has a bias of {bias:+.2f} and a scatter of {scatter:.2f} TECU.")
    if overall.within_2_sigma is not None:
        lines.append("With right and independent errors, 68 % lie within 1σ and 95 % within 2σ.")
    return lines + found.notes


def _row(label: str, one: Differences) -> str:
    shares = (one.within_1_sigma, one.within_2_sigma)
    return _line(
        label,
        f"{one.links:,}",
        f"{one.bias_tecu:+.2f}",
        f"{one.scatter_tecu:.2f}",
        f"{one.robust_scatter_tecu:.2f}",
        f"{one.largest_tecu:+.2f}",
        "-" if one.stated_sigma_tecu is None else f"{one.stated_sigma_tecu:.2f}",
        *("-" if share is None else f"{100 * share:.0f} %" for share in shares),
    )


def _line(label: str, *cells: str) -> str:
    return f"{label:8}" + "".join(f" {cell:>8}" for cell in cells)
