"""Which of a day's inputs are a reason to process it again.

A day also reads the edges of its neighbours and an index file that grows daily. If those counted,
each new day would have all the others processed once more.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.gnss.time import DAY_S, day_of
from processing.tec.plan import covers
from tecweb.archives.fetching.products import GRADES, HOUR_S, grade_of, is_about, span_s, systems_of
from tecweb.runs.kinds import DaySpec

_ORBITS = {Role.GNSS_ORBITS, Role.BROADCAST}


@dataclass(frozen=True)
class Trigger:
    inputs: set[str]
    grade: str

    def fingerprint(self, receiver: str, day: date, settings: Mapping[str, Any]) -> str:
        parts = [receiver, str(day), sorted(self.inputs), settings]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _of_tec(spec: DaySpec, entries: Sequence[Entry]) -> Trigger | None:
    """The day's own files, without orbits that better ones have outdone."""
    own = [
        entry
        for entry in entries
        if (covers if Role.OBSERVATIONS in entry.summary.roles else is_about)(entry, spec.day)
    ]
    orbits = [entry for entry in own if _ORBITS.intersection(entry.summary.roles)]
    if not orbits:
        return None
    precise = [entry for entry in orbits if Role.GNSS_ORBITS in entry.summary.roles]
    inputs = {
        "indices" if Role.SPACE_WEATHER in entry.summary.roles else entry.sha256
        for entry in own
        if entry not in precise or not _is_outdone(entry, precise)
    }
    return Trigger(inputs, _best_grade(orbits))


def _is_outdone(entry: Entry, others: Sequence[Entry]) -> bool:
    better = GRADES[: GRADES.index(grade_of(entry))]
    served = {
        system for other in others if grade_of(other) in better for system in systems_of(other)
    }
    return systems_of(entry) <= served


def _of_clocks(spec: DaySpec, entries: Sequence[Entry]) -> Trigger:
    """The files from whose last observed epoch a prediction starts on this day."""

    def issue_s(entry: Entry) -> float:
        return span_s(entry)[1] + HOUR_S - DAY_S * (grade_of(entry) == "ultra-rapid")

    clocks = [entry for entry in entries if Role.CLOCKS in entry.summary.roles]
    leading = [entry for entry in clocks if day_of(issue_s(entry)) == spec.day]
    return Trigger({entry.sha256 for entry in leading}, _best_grade(leading))


def _best_grade(entries: Sequence[Entry]) -> str:
    """For display, so it is empty where the best file does not state its grade."""
    best = min(
        entries, key=lambda e: (GRADES.index(grade_of(e)), not e.summary.grade), default=None
    )
    return (
        "" if best is None else "broadcast" if grade_of(best) == "broadcast" else best.summary.grade
    )


# By kind of run. None means that the day has to wait.
TRIGGERS: dict[str, Callable[[DaySpec, Sequence[Entry]], Trigger | None]] = {
    "tec": _of_tec,
    "clocks": _of_clocks,
}
