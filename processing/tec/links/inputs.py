"""Read a day's files into one table of each kind."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from processing.columns import run_slices, run_starts
from processing.errors import InputError
from processing.formats.catalog import Entry, load, release
from processing.formats.contents import Role
from processing.formats.identity import are_distinct
from processing.gnss.attitude import merge_attitudes
from processing.gnss.bias_selection import BiasFile
from processing.gnss.broadcast import BroadcastOrbits, merge_broadcast
from processing.gnss.geometry import geodetic, norm
from processing.gnss.merge import merge_observations
from processing.gnss.observations import Observations
from processing.gnss.orbits import Orbits, OrbitsWithFallback, SampledOrbits, merge_samples
from processing.gnss.samples import GRADE_RANK, AttitudeSamples, OrbitSamples, SpaceWeather, TecMaps
from processing.gnss.signals import in_system
from processing.gnss.time import DAY_S, day_start_s
from processing.tec.links.labels import check_labels
from processing.tec.links.time_tags import TimedFile, check_time_tags
from processing.tec.plan import GROUND_EDGE_S, LEO_EDGE_S, DayPlan, covers

_ONE_PLACE_M = 2000.0  # Far beyond the error of a fix from one code.
_HIGHEST_STATION_M = 10_000.0


@dataclass(frozen=True, eq=False)
class DayInputs:
    day: date
    observations: Observations
    observation_files: str  # For messages.
    spaceborne: bool  # As far as the headers tell.
    glonass_channels: dict[int, int]
    orbits: Orbits
    receiver_orbits: list[tuple[str, OrbitSamples]]  # By file; some may be of other spacecraft.
    attitude: AttitudeSamples | None
    bias_files: list[BiasFile]
    space_weather: SpaceWeather | None
    maps: TecMaps | None
    findings: tuple[str, ...] = ()  # What was wrong with the observation files' claims.

    def without_records(self) -> Self:
        """The records hold on to their files' text, which at 1 Hz is larger than the links."""
        return replace(self, observations=replace(self.observations, systems={}))


def read_inputs(plan: DayPlan) -> DayInputs:
    if plan.missing:
        raise InputError("; ".join(plan.missing))

    def ranked(role: Role) -> list[Entry]:
        return sorted(plan.files(role), key=lambda entry: _rank(entry, plan.day))

    start_s, edge_s = day_start_s(plan.day), LEO_EDGE_S if plan.spaceborne else GROUND_EDGE_S
    span_s = start_s - edge_s, start_s + DAY_S + edge_s
    orbits, channels = _gnss_orbits(ranked(Role.GNSS_ORBITS), ranked(Role.BROADCAST))
    files, findings = _checked(ranked(Role.OBSERVATIONS), plan.day, orbits, span_s)
    observations = merge_observations(files, *span_s)
    receiver = replace(observations.receiver, name=plan.receiver)
    observations = replace(observations, receiver=receiver)
    own = plan.covering(Role.OBSERVATIONS)
    for entry in own:
        if not covers(entry, plan.day + timedelta(1)):
            release(entry)
    maps = [entry for entry in ranked(Role.MAPS) if covers(entry, plan.day)]
    return DayInputs(
        day=plan.day,
        observations=observations,
        observation_files=_listed([entry.name for entry in own]),
        spaceborne=plan.spaceborne,
        glonass_channels=channels | dict(observations.glonass_channels),
        orbits=orbits,
        receiver_orbits=_receiver_orbits(ranked(Role.RECEIVER_ORBIT)),
        attitude=_attitude(ranked(Role.ATTITUDE)),
        bias_files=_bias_files(ranked(Role.BIASES)),
        space_weather=_space_weather(ranked(Role.SPACE_WEATHER)),
        maps=load(maps[0]).maps if maps else None,
        findings=(*findings, *_strangers(own)),
    )


def code_position_m(plan: DayPlan) -> list[float] | None:
    """Roughly where the codes of the plan's first observation file put a station."""
    orbits, _ = _gnss_orbits(plan.files(Role.GNSS_ORBITS), plan.files(Role.BROADCAST))
    span_s = day_start_s(plan.day), day_start_s(plan.day) + DAY_S
    files = _parts(plan.files(Role.OBSERVATIONS)[:1], "observations")
    fixes = (file.position_m for file in check_time_tags(files, orbits, span_s))
    return next((fix.tolist() for fix in fixes if fix is not None), None)


def _checked(
    entries: Sequence[Entry], day: date, orbits: Orbits, span_s: tuple[float, float]
) -> tuple[list[Observations], tuple[str, ...]]:
    """Each file's labels and time tags put right, and the findings on the day's own files."""
    files, where = [], defaultdict(list)
    timed = check_time_tags(_parts(entries, "observations"), orbits, span_s)
    _require_one_place([(e, t) for e, t in zip(entries, timed, strict=True) if covers(e, day)])
    for entry, file in zip(entries, timed, strict=True):
        labelled, on_labels = check_labels(file.observations)
        files.append(labelled)
        for finding in [*file.notes, *on_labels] if covers(entry, day) else ():
            where[finding].append(entry.name)
    return files, tuple(f"{_listed(names)}: {finding}" for finding, names in where.items())


def _require_one_place(own: Sequence[tuple[Entry, TimedFile]]) -> None:
    """Refuse files of two stations, which the plan joins if their headers lack true positions."""
    places = [(e.name, t.position_m) for e, t in own if t.position_m is not None]
    if any(entry.summary.spaceborne for entry, _ in own):
        return
    for name, position_m in places[1:]:
        apart_m = float(norm(position_m - places[0][1]))
        if apart_m > _ONE_PLACE_M and abs(geodetic(position_m)[2]) < _HIGHEST_STATION_M:
            raise InputError(
                f"the codes of {places[0][0]} and {name} are of places {apart_m / 1000:,.0f} km "
                "apart, so these are two receivers; give each a name of its own"
            )


def _strangers(own: Sequence[Entry]) -> list[str]:
    """A warning if the user gave one name to files that seem to be of different receivers."""
    others = [entry.name for entry in own[1:] if are_distinct(own[0].summary, entry.summary)]
    if not others or not any(entry.summary.named for entry in own):
        return []
    return [
        f"{own[0].name} and {_listed(others)} seem to be of different receivers, "
        "and are taken as one because they were given one name."
    ]


def _listed(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")


def _rank(entry: Entry, day: date) -> tuple[Any, ...]:
    """Best first, in an order that does not depend on how the files arrived."""
    grade, damaged = GRADE_RANK[entry.summary.grade], bool(entry.summary.warnings)
    # Of two forecasts the later issue is better.
    issue_s = (entry.summary.end_s or 0) if entry.summary.grade == "ultra-rapid" else 0
    return grade, not covers(entry, day), -issue_s, damaged, entry.name, entry.sha256


def _parts(entries: Sequence[Entry], name: str) -> list[Any]:
    return [part for entry in entries if (part := getattr(load(entry), name)) is not None]


def _gnss_orbits(
    precise: Sequence[Entry], navigation: Sequence[Entry]
) -> tuple[Orbits, dict[int, int]]:
    """Precise orbits where they reach, else broadcast ones; and the GLONASS channels."""
    sources: list[Orbits] = []
    channels = {}
    if precise:
        clocks = _parts(precise, "clocks")
        samples = merge_samples(_parts(precise, "orbits"))
        sources.append(SampledOrbits(samples, merge_samples(clocks) if clocks else None))
    if navigation:
        broadcast = merge_broadcast(_parts(navigation, "broadcast"))
        sources.append(BroadcastOrbits(broadcast))
        channels = broadcast.glonass_channels
    return OrbitsWithFallback(*sources) if sources[1:] else sources[0], channels


def _receiver_orbits(entries: Sequence[Entry]) -> list[tuple[str, OrbitSamples]]:
    found = []
    for entry, samples in zip(entries, _parts(entries, "orbits"), strict=True):
        carriers = samples.take(in_system(samples.satellite, "L"))
        found += [(entry.name, carriers.take(rows)) for rows in run_slices(carriers.satellite)]
    return found


def _attitude(entries: Sequence[Entry]) -> AttitudeSamples | None:
    parts = _parts(entries, "attitude")
    if not parts:
        return None
    if len({part.frame for part in parts}) > 1:
        names = ", ".join(entry.name for entry in entries)
        raise InputError(f"the attitude files {names} use different frames; give one sort only")
    return merge_attitudes(parts)


def _bias_files(entries: Sequence[Entry]) -> list[BiasFile]:
    return [
        BiasFile(entry.name, entry.summary.kind, biases, entry.summary.agency, entry.summary.grade)
        for entry, biases in zip(entries, _parts(entries, "biases"), strict=True)
    ]


def _space_weather(entries: Sequence[Entry]) -> SpaceWeather | None:
    """One row a day: the most complete that any file has."""
    parts = _parts(entries, "space_weather")
    if not parts:
        return None
    merged = SpaceWeather.concatenate(parts)
    order = np.lexsort((np.isnan(merged.kp).sum(axis=1), np.isnan(merged.f107_sfu), merged.time_s))
    return merged.take(order[run_starts(merged.time_s[order])])
