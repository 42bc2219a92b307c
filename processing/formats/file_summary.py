"""The summary of a file's contents, and its stored form."""

import json
import re
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from processing.columns import Floats, Ints, distinct, run_starts
from processing.errors import InputError
from processing.formats.contents import SIMULATED_MARK, Contents, FileSummary, Role
from processing.formats.kinds import HEAD_BYTES, Kind, is_netcdf
from processing.formats.receivers import plain_name
from processing.formats.source import Source
from processing.gnss.hardware import known
from processing.gnss.merge import values_at
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.signals import in_system, satellite_name

FORMAT_VERSION = 2

_MOST_PROBES = 25

_STANDARD_NAMES = {
    "final": r"\w{7}FIN_\d{11}_|igs\w?\d{4}",
    "rapid": r"\w{7}RAP_\d{11}_|igr\w?\d{4}",
}


def summarise_file(kind: Kind, contents: Contents, source: Source) -> FileSummary:
    parts = _parts(contents)
    roles = [kind.role] if kind.role else list(parts)
    # The first role is the file's purpose, and gives its span and its satellites.
    time_s, satellite = next(iter(parts.values()), (np.zeros(0), np.zeros(0, int)))
    epochs_s = distinct(time_s[np.isfinite(time_s)])
    start_s, end_s = (float(epochs_s[0]), float(epochs_s[-1])) if len(epochs_s) else (None, None)
    if roles[:1] == [Role.BIASES] and contents.biases is not None:
        last_s = contents.biases.end_s.max()
        end_s = float(last_s) if np.isfinite(last_s) else None
    info = contents.observations.receiver if contents.observations else None
    searched = source.data if is_netcdf(source.data) else source.data[:HEAD_BYTES]
    return FileSummary(
        kind=kind.name,
        roles=tuple(roles),
        start_s=start_s,
        end_s=end_s,
        epochs=len(epochs_s),
        satellites=tuple(satellite_name(code) for code in distinct(satellite)),
        receiver=info.name if info else kind.receiver(source),
        spaceborne=info.spaceborne
        if info
        else bool({Role.RECEIVER_ORBIT, Role.ATTITUDE} & {*roles}),
        agency=contents.agency,
        grade=contents.grade or _grade_by_name(source.name),
        simulated=SIMULATED_MARK.encode() in searched,
        warnings=tuple(source.warnings),
        **(_identity(contents.observations) if contents.observations else {}),
    )


def _identity(observations: Observations) -> dict[str, Any]:
    devices = [d for setup in observations.setups[:1] for d in (setup.receiver, setup.antenna)]
    systems = observations.systems
    return {
        "marker": plain_name(observations.receiver.marker),
        "position_m": observations.receiver.position_m,
        "hardware": tuple(known(text) for d in devices for text in (d.model, d.number)),
        "probes": _probes(systems.get("G") or systems[min(systems)]),
    }


def _probes(system: SystemObservations) -> tuple[tuple[float, ...], ...]:
    """Samples at round times, by which two files of the same hours show if they are of one place.

    The difference of two satellites' codes is free of the receiver's clock.
    """
    name = min((name for name in system.values if name[0] == "C"), default=None)
    if name is None:
        return ()
    time_s = system.time_s
    step_s = 900.0 if np.ptp(time_s) < 900 * _MOST_PROBES else 3600.0
    rows = np.flatnonzero(time_s - step_s * np.floor(time_s / step_s) < 30)
    code_m = np.empty(len(time_s))
    code_m[rows] = values_at(system.values, name, rows)
    rows = rows[np.isfinite(code_m[rows])]
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    starts = np.flatnonzero(run_starts(time_s[rows] // step_s)[:-1])[:_MOST_PROBES]
    return tuple(
        (
            float(time_s[a]),
            *system.satellite[[a, b]].tolist(),
            round(float(code_m[a] - code_m[b]), 3),
        )
        for a, b in zip(rows[starts], rows[starts + 1], strict=True)
        if time_s[a] == time_s[b]
    )


def _grade_by_name(name: str) -> str:
    """Most centres state a product's grade only in its name. It serves to choose between files."""
    grades = (grade for grade, pattern in _STANDARD_NAMES.items() if re.match(pattern, name))
    return next(grades, "")


def _parts(contents: Contents) -> dict[Role, tuple[Floats, Ints]]:
    """The times and satellites of each role that the contents fill."""
    parts = {}
    nobody = np.zeros(0, int)
    if contents.observations:
        systems = contents.observations.systems.values()
        parts[Role.OBSERVATIONS] = (
            np.concatenate([system.time_s for system in systems]),
            np.concatenate([system.satellite for system in systems]),
        )
    if orbits := contents.orbits:
        carries_receiver = in_system(orbits.satellite, "L")
        if not carries_receiver.all():
            parts[Role.GNSS_ORBITS] = orbits.time_s, orbits.satellite
        if carries_receiver.any():
            parts[Role.RECEIVER_ORBIT] = orbits.time_s, orbits.satellite
    if contents.broadcast is not None:
        parts[Role.BROADCAST] = contents.broadcast.time_s, contents.broadcast.satellite
    if contents.attitude:
        parts[Role.ATTITUDE] = contents.attitude.time_s, nobody
    if (clocks := contents.clocks) and not in_system(clocks.satellite, "L").all():
        parts[Role.CLOCKS] = clocks.time_s, clocks.satellite
    biases = contents.biases
    biased = biases.satellite[biases.station == ""] if biases else nobody
    if contents.maps is not None and len(contents.maps.time_s):
        parts[Role.MAPS] = contents.maps.time_s, biased
    if biases:
        parts[Role.BIASES] = biases.start_s, biased
    if contents.space_weather:
        parts[Role.SPACE_WEATHER] = contents.space_weather.time_s, nobody
    return parts


def summary_to_json(summary: FileSummary) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **json.loads(json.dumps(asdict(summary)))}


def summary_from_json(stored: dict[str, Any]) -> FileSummary:
    if stored.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError("this file summary was stored by a newer version of tecweb")
    values = {item.name: stored[item.name] for item in fields(FileSummary) if item.name in stored}
    values["roles"] = tuple(Role(role) for role in stored["roles"])
    values["satellites"] = tuple(stored["satellites"])
    values["warnings"] = tuple(stored.get("warnings", ()))
    values["hardware"] = tuple(stored.get("hardware", ()))
    values["probes"] = tuple(map(tuple, stored.get("probes", ())))
    values["position_m"] = tuple(stored.get("position_m") or ()) or None
    return FileSummary(**values)
