"""Sort files into receiver-days, from their summaries alone, and say what each day lacks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.formats.identity import name_receivers
from processing.gnss.missions import mission_of
from processing.gnss.time import DAY_S, ROLL_OVER, day_of, day_start_s, days_between

# Enough of the neighbouring days for the arcs that cross midnight.
LEO_EDGE_S = 3600.0
GROUND_EDGE_S = 3 * 3600.0
BIAS_REACH_S = 30 * DAY_S

_ORBIT_REACH_S = GROUND_EDGE_S + 2 * 3600.0  # Interpolation needs samples beyond the edge.
_REACH_S = {
    Role.OBSERVATIONS: GROUND_EDGE_S,
    Role.GNSS_ORBITS: _ORBIT_REACH_S,
    Role.BROADCAST: _ORBIT_REACH_S,
    Role.RECEIVER_ORBIT: _ORBIT_REACH_S,
    Role.ATTITUDE: LEO_EDGE_S,
    Role.MAPS: 0.0,
    Role.SPACE_WEATHER: 81 * DAY_S,
    Role.MULTIPATH: np.inf,
}
# Daily files often hold a few epochs of the next day; those do not make a day of their own.
_SPILL_S = 600.0
_FIRST_LAUNCH = {"E": 2005, "C": 2007, "J": 2010, "I": 2013}


@dataclass(frozen=True)
class DayPlan:
    """The files of one receiver-day. It cannot run while anything is `missing`."""

    receiver: str
    day: date
    entries: tuple[Entry, ...]
    rolled_over_from: date | None = None  # The day that the observations more likely are of.

    def files(self, role: Role) -> list[Entry]:
        return [entry for entry in self.entries if role in entry.summary.roles]

    def covering(self, *roles: Role) -> list[Entry]:
        """The files of these roles that reach into the day itself."""
        found = (entry for role in roles for entry in self.files(role))
        return [entry for entry in found if covers(entry, self.day)]

    @property
    def spaceborne(self) -> bool:
        """As far as the headers and the receiver's name tell."""
        said = any(entry.summary.spaceborne for entry in self.files(Role.OBSERVATIONS))
        return said or bool(mission_of(self.receiver)[0])

    @property
    def missing(self) -> tuple[str, ...]:
        if self.covering(Role.GNSS_ORBITS, Role.BROADCAST):
            return ()
        if self.rolled_over_from:
            weeks = abs(self.rolled_over_from - self.day).days // 7
            return (
                f"no GNSS orbit covers {self.day}, and the observations seem to be of "
                f"{self.rolled_over_from}, {weeks} weeks away: this is a GPS week roll-over; "
                "convert the receiver's data again with the right week",
            )
        return (f"no GNSS orbit covers {self.day}: add an SP3 or navigation file of that day",)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the day can do without, at a price."""
        notes = []
        if self.spaceborne and not self.covering(Role.RECEIVER_ORBIT):
            notes.append("no orbit file of the receiver: it will be positioned from its codes")
        if not self.files(Role.BIASES):
            notes.append("no satellite biases within 30 days: add a bias, IONEX or navigation file")
        return tuple(notes)


def plan_days(
    entries: Sequence[Entry], first: date | None = None, last: date | None = None
) -> list[DayPlan]:
    """One plan for each receiver and day with observations, by receiver and day."""
    entries = name_receivers(entries)
    days = {
        (entry.summary.receiver, day)
        for entry in entries
        if Role.OBSERVATIONS in entry.summary.roles
        for day in _days_of(entry)
        if (first or day) <= day <= (last or day)
    }
    start_s, end_s = np.array([_span_s(entry) for entry in entries]).reshape(-1, 2).T
    reach_s = np.array([_longest_reach_s(entry) for entry in entries])
    plans = []
    for receiver, day in sorted(days):
        midnight_s = day_start_s(day)
        near = (start_s - reach_s < midnight_s + DAY_S) & (end_s + reach_s >= midnight_s)
        plan = _plan_day(receiver, day, [entries[i] for i in np.flatnonzero(near).tolist()])
        if plan.missing:
            plan = replace(plan, rolled_over_from=_true_day(plan, entries))
        plans.append(plan)
    return plans


def require_days(
    entries: Sequence[Entry], first: date | None = None, last: date | None = None
) -> list[DayPlan]:
    """As `plan_days`, with an error that says why if there is no day."""
    if plans := plan_days(entries, first, last):
        return plans
    days = [day for e in entries if Role.OBSERVATIONS in e.summary.roles for day in _days_of(e)]
    if not days:
        raise InputError("no usable observation file is among the inputs")
    raise InputError(f"no day lies in the range; observations run from {min(days)} to {max(days)}")


def serves_days(entry: Entry, first: date | None, last: date | None) -> bool:
    """Whether a file can be among those of any day in a range, even if its span is a little off."""
    (start_s, end_s), reach_s = _span_s(entry), _longest_reach_s(entry) + _SPILL_S
    if first and end_s + reach_s < day_start_s(first):
        return False
    return not last or start_s - reach_s < day_start_s(last) + DAY_S


def covers(entry: Entry, day: date) -> bool:
    """Whether a file holds more of a day than a spill from its neighbour."""
    start_s, end_s = _span_s(entry)
    inside_s = min(end_s, day_start_s(day) + DAY_S) - max(start_s, day_start_s(day))
    return inside_s >= min(_SPILL_S, (end_s - start_s) / 2) and start_s < day_start_s(day) + DAY_S


def _plan_day(receiver: str, day: date, near: Sequence[Entry]) -> DayPlan:
    own = [entry for entry in near if _serves(entry, receiver)]
    # Simulated and real files never mix: the observations decide which sort the day is.
    simulated = any(
        entry.summary.simulated
        for entry in own
        if Role.OBSERVATIONS in entry.summary.roles and covers(entry, day)
    )
    own = [
        entry
        for entry in own
        if entry.summary.simulated == simulated or Role.MULTIPATH in entry.summary.roles
    ]
    biases = _nearest_biases(own, day)
    chosen = [entry for entry in own if entry.sha256 in biases or _within_reach(entry, day)]
    return DayPlan(receiver, day, tuple(chosen))


def _true_day(plan: DayPlan, entries: Sequence[Entry]) -> date | None:
    """A day whole roll-overs away that has orbits, or on which the satellites seen did exist."""
    orbits = [e for e in entries if {Role.GNSS_ORBITS, Role.BROADCAST} & set(e.summary.roles)]
    for day in (plan.day + count * ROLL_OVER for count in (1, 2, -1)):
        if any(covers(entry, day) for entry in orbits):
            return day
    seen = {name[0] for e in plan.files(Role.OBSERVATIONS) for name in e.summary.satellites}
    too_early = any(plan.day.year < _FIRST_LAUNCH.get(system, 0) for system in seen)
    return plan.day + ROLL_OVER if too_early else None


def _serves(entry: Entry, receiver: str) -> bool:
    if Role.OBSERVATIONS in entry.summary.roles:
        return entry.summary.receiver == receiver
    # An orbit file's label proves little; the observations will show whether it fits.
    return Role.ATTITUDE not in entry.summary.roles or entry.summary.receiver in ("", receiver)


def _nearest_biases(entries: Iterable[Entry], day: date) -> set[str]:
    """Every file of several days within reach, and of each daily product the nearest."""
    chosen = set()
    products = defaultdict(list)
    for entry in entries:
        summary = entry.summary
        if Role.BIASES not in summary.roles or _distance_s(entry, day) > BIAS_REACH_S:
            continue
        start_s, end_s = _span_s(entry)
        if end_s - start_s > 3 * DAY_S:
            chosen.add(entry.sha256)
        else:
            systems = frozenset(name[0] for name in summary.satellites)
            products[summary.kind, summary.agency, systems].append(entry)
    for files in products.values():
        nearest = [entry for entry in files if covers(entry, day)]
        nearest = nearest or [min(files, key=lambda entry: _distance_s(entry, day))]
        chosen |= {entry.sha256 for entry in nearest}
    return chosen


def _within_reach(entry: Entry, day: date) -> bool:
    distance_s = _distance_s(entry, day)
    return any(distance_s <= _REACH_S.get(role, -1) for role in entry.summary.roles)


def _longest_reach_s(entry: Entry) -> float:
    reach_s = _REACH_S | {Role.BIASES: BIAS_REACH_S}
    return max((reach_s.get(role, 0.0) for role in entry.summary.roles), default=0.0)


def _distance_s(entry: Entry, day: date) -> float:
    start_s, end_s = _span_s(entry)
    return max(0.0, start_s - day_start_s(day) - DAY_S, day_start_s(day) - end_s)


def _span_s(entry: Entry) -> tuple[float, float]:
    """A file without dates holds for ever."""
    start_s, end_s = entry.summary.start_s, entry.summary.end_s
    return (-np.inf if start_s is None else start_s, np.inf if end_s is None else end_s)


def _days_of(entry: Entry) -> list[date]:
    start_s, end_s = entry.summary.start_s, entry.summary.end_s
    if start_s is None or end_s is None:
        return []
    return [day for day in days_between(day_of(start_s), day_of(end_s)) if covers(entry, day)]
