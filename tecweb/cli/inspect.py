"""`tecweb inspect`: what a file holds."""

import json
from pathlib import Path
from typing import Any

import click
import numpy as np

from processing.errors import InputError
from processing.formats.catalog import Entry, ReadOptions, load, scan
from processing.formats.contents import Role
from processing.formats.kinds import KINDS
from processing.gnss.observations import Observations
from processing.gnss.signals import SYSTEM_NAMES
from processing.gnss.time import iso
from processing.settings import build
from processing.tec.arcs.splitting import ArcSettings
from processing.tec.links.signals import choose_signals, is_complete
from tecweb.cli.options import note, set_option


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@set_option
def inspect(file: Path, as_json: bool, values: dict[str, str]) -> None:
    """Show the kind, time span and satellites of FILE, and any damage in it.

    For an archive or a folder, the JSON object describes the first usable file, and lists all of
    them under "files".
    """
    options = build(ReadOptions, values)
    catalog = scan([file], options)
    if not catalog.entries:
        for error in catalog.rejected[:-1]:
            note(f"tecweb: {error}")
        unknown = InputError("not in a format that tecweb reads, or empty", file.name)
        raise catalog.rejected[-1] if catalog.rejected else unknown
    described = [_describe(entry, options) for entry in catalog.entries]
    if as_json:
        several = {"files": described} if len(described) > 1 else {}
        click.echo(json.dumps(described[0] | several, indent=2))
    else:
        click.echo("\n\n".join(map(_readable, described)))
    for entry in catalog.entries:
        for warning in entry.summary.warnings:
            note(f"warning: {warning}")
    for error in catalog.rejected:
        note(f"unusable: {error}")
    for name in catalog.skipped:
        note(f"skipped: {name}")


def _describe(entry: Entry, options: ReadOptions) -> dict[str, Any]:
    summary = entry.summary
    types, obstacles = {}, {}
    if Role.OBSERVATIONS in summary.roles and (observations := load(entry, options).observations):
        types = {key: list(system.values) for key, system in observations.systems.items()}
        obstacles = _obstacles(observations)
    return {
        "name": entry.name,
        "kind": summary.kind,
        "start": None if summary.start_s is None else iso(summary.start_s),
        "end": None if summary.end_s is None else iso(summary.end_s),
        "epochs": summary.epochs,
        "satellites": list(summary.satellites),
        "roles": list(summary.roles),
        "receiver": summary.receiver,
        "spaceborne": summary.spaceborne,
        "types": types,
        "gives_tec": len(obstacles) < len(types) if types else None,
        "no_tec": obstacles,
        "agency": summary.agency,
        "grade": summary.grade,
        "simulated": summary.simulated,
        "warnings": list(summary.warnings),
    }


def _obstacles(observations: Observations) -> dict[str, str]:
    """By system, why the file by itself gives no TEC of it."""
    arcs, found = ArcSettings(), {}
    for key, system in observations.systems.items():
        try:
            pair = choose_signals(key, system, with_bias=lambda pair: ())
        except InputError as error:
            found[key] = error.cause
            continue
        most = np.bincount(system.satellite[is_complete(system, pair)]).max()
        if most < arcs.min_arc_links:
            found[key] = (
                f"no {SYSTEM_NAMES[key]} satellite has both frequencies at more than {most} "
                f"epochs, and an arc needs {arcs.min_arc_links} (min_arc_links)"
            )
    return found


def _readable(file: dict[str, Any]) -> str:
    place = "in orbit" if file["spaceborne"] else "on the ground"
    rows = {
        "Kind": KINDS[file["kind"]].title + (", simulated" if file["simulated"] else ""),
        "Gives": ", ".join(role.replace("_", " ") for role in file["roles"]),
        "Receiver": file["receiver"] and f"{file['receiver']}, {place}",
        "Source": f"{file['agency']} {file['grade']}".strip(),
        "GPS time": file["start"] and f"{file['start']} to {file['end'] or 'open end'}",
        "Epochs": file["epochs"],
        "Satellites": file["satellites"]
        and f"{len(file['satellites'])}: {' '.join(file['satellites'])}",
        **{f"Types of {key}": " ".join(names) for key, names in file["types"].items()},
        **{f"No TEC of {key}": cause for key, cause in file["no_tec"].items()},
        "TEC": file["gives_tec"] is False and "This file cannot give TEC.",
    }
    lines = [
        click.wrap_text(str(value), 100, f"  {label:13}", " " * 15)
        for label, value in rows.items()
        if value
    ]
    return "\n".join([file["name"], *lines])
