"""Whether a day's files hold the systems that a run asks for, and orbits for all its hours."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.gnss.signals import SYSTEM_NAMES
from processing.gnss.time import DAY_S, day_start_s
from processing.tec.plan import DayPlan
from tecweb.runs.kinds import DaySpec
from tecweb.runs.models import Run

HOUR_S = 3600.0
# How far an orbit serves beyond its file's epochs: a step of SP3, or half a broadcast fit interval.
_REACH_S = {Role.GNSS_ORBITS: 900.0, Role.BROADCAST: 2 * HOUR_S, Role.RECEIVER_ORBIT: 0.0}
_LEAST_LOSS_S = HOUR_S / 2

Span = tuple[float, float]


def with_coverage(run: Run, specs: Sequence[DaySpec], entries: Sequence[Entry]) -> list[DaySpec]:
    """From the files' summaries alone, so a gap inside a file shows only when the day runs."""
    by_checksum = {entry.sha256: entry for entry in entries}
    checked = []
    for spec in specs:
        files = tuple(by_checksum[key] for key in spec.inputs if key in by_checksum)
        plan = DayPlan(spec.receiver, spec.day, files)
        if not spec.missing and plan.covering(Role.OBSERVATIONS):
            missing, notes = _of_systems(run, plan)
            notes += [] if missing else _of_hours(plan)
            spec = replace(spec, missing=missing, notes=[*spec.notes, *notes])
        checked.append(spec)
    return checked


def _of_systems(run: Run, plan: DayPlan) -> tuple[list[str], list[str]]:
    """What stops the day, and what it will do without."""
    asked = set(str(run.settings.get("systems", "")).upper())
    observed = _systems(plan.covering(Role.OBSERVATIONS))
    if not (asked and observed):
        return [], []
    wanted = asked & observed
    if not wanted:
        have, want = _names(observed), _names(asked, "or")
        return [f"the observations hold {have}, but no {want}: change the setting systems"], []
    without_orbit = wanted - _systems(plan.files(Role.GNSS_ORBITS) + plan.files(Role.BROADCAST))
    cause = f"no orbit file holds {_names(without_orbit, 'or')}"
    if without_orbit == wanted:
        return [f"{cause}: add an SP3 or navigation file that does"], []
    notes = [f"{cause}: those observations are left out"] if without_orbit else []
    # The default asks for whatever there is.
    if "systems" in run.given and asked - observed:
        notes.append(f"the observations hold no {_names(asked - observed, 'or')}")
    return [], notes


def _systems(entries: Iterable[Entry]) -> set[str]:
    return {name[0] for entry in entries for name in entry.summary.satellites} & set(SYSTEM_NAMES)


def _names(letters: set[str], last: str = "and") -> str:
    *others, final = [name for letter, name in SYSTEM_NAMES.items() if letter in letters] or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def _of_hours(plan: DayPlan) -> list[str]:
    observed = _spans(plan, Role.OBSERVATIONS)
    observed_s, notes = _length_s(observed), []
    for subject, roles in (
        ("the GNSS orbits cover", (Role.GNSS_ORBITS, Role.BROADCAST)),
        ("the receiver's orbit covers", (Role.RECEIVER_ORBIT,) * plan.spaceborne),
    ):
        orbits = _spans(plan, *roles)
        lost_s = _length_s(observed + orbits) - _length_s(orbits)
        if plan.covering(*roles) and lost_s > _LEAST_LOSS_S:
            hours = (round(s / HOUR_S, 1) for s in (observed_s - lost_s, observed_s))
            notes.append("{} only {:g} of the {:g} observed hours".format(subject, *hours))
    return notes


def _spans(plan: DayPlan, *roles: Role) -> list[Span]:
    """Of the files with these roles, within the day."""
    midnight_s = day_start_s(plan.day)
    spans = []
    for role in roles:
        reach_s = _REACH_S.get(role, 0.0)
        for entry in plan.files(role):
            start_s, end_s = entry.summary.start_s or 0.0, entry.summary.end_s or 0.0
            spans.append(
                (max(start_s - reach_s, midnight_s), min(end_s + reach_s, midnight_s + DAY_S))
            )
    return spans


def _length_s(spans: Iterable[Span]) -> float:
    """Of their union."""
    length_s = reached_s = 0.0
    for start_s, end_s in sorted(spans):
        length_s += max(0.0, end_s - max(start_s, reached_s))
        reached_s = max(reached_s, end_s)
    return length_s
