"""What a set of files lacks. This is worked out from the files alone, without any network."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.gnss.signals import SYSTEM_NAMES
from processing.gnss.time import DAY_S, GPS_EPOCH, day_of, day_start_s, days_between
from processing.tec.plan import DayPlan, plan_days
from tecweb.archives.fetching.products import (
    PRODUCTS,
    biased_systems,
    fill_day,
    is_about,
    may_be_of,
    owners,
    span_s,
    systems_of,
)

MOST_DAYS = 3660
ONE_DAY = timedelta(days=1)
_OTHER_SYSTEMS = frozenset("RECJ")
_BROADCAST_ONLY = "IS"  # The precise products on offer have neither NavIC nor SBAS.
_LONG_FILE_S = 40 * DAY_S


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class Need:
    product: str
    day: date
    receiver: str = ""
    systems: frozenset[str] = frozenset()
    spacecraft: int = 1  # How many that day's unlabelled orbit files have to serve.
    required: bool = True  # The day cannot run without it, or it was asked for by name.
    edge: bool = False  # Only for the minutes around a neighbour's midnight.

    @property
    def title(self) -> str:
        whose = self.receiver
        if self.product in ("biases", "broadcast"):
            whose = " and ".join(SYSTEM_NAMES[system] for system in sorted(self.systems))
        return PRODUCTS[self.product].title + (f" of {whose}" if whose else "")

    def __str__(self) -> str:
        return f"{self.title} for {self.day}"

    def accepts(self, entry: Entry) -> bool:
        if self.receiver and not may_be_of(entry, self.receiver):
            return False
        if self.product == "orbits" and "G" not in systems_of(entry):
            return False
        if self.product == "biases" and not self.systems <= biased_systems(entry):
            return False
        return PRODUCTS[self.product].recognise(entry)

    def is_met_by(self, entries: Sequence[Entry]) -> bool:
        entries = [entry for entry in entries if self.accepts(entry)]
        gap_s = PRODUCTS[self.product].gap_s
        by_system = ([e for e in entries if system in systems_of(e)] for system in self.systems)
        return all(fill_day(files, self.day, gap_s) for files in (entries, *by_system))


@dataclass(frozen=True)
class Request:
    """What to fetch. Left empty, it asks for all that the days of the files at hand lack."""

    first: date | None = None
    last: date | None = None
    receivers: tuple[str, ...] = ()  # Whose observations to fetch.
    products: tuple[str, ...] = ()  # These only, besides the observations.

    def check(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise InputError(f"the first day, {self.first}, is after the last, {self.last}")
        if self.receivers and not self.first:
            raise InputError("fetching observations needs a first day")
        if self.first and self.first < GPS_EPOCH.date():
            raise InputError(f"the first day, {self.first}, is before GPS began")
        if (self.receivers or self.products) and len(self.days) > MOST_DAYS:
            raise InputError(f"the range has more than {MOST_DAYS} days; fetch it in parts")

    @property
    def days(self) -> list[date]:
        """The days named, of which none is still to come."""
        if not self.first:
            return []
        return days_between(self.first, min(self.last or self.first, now().date()))

    def includes(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)


class Holdings:
    """The files at hand, found by day."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: dict[str, Entry] = {}
        self._by_day: dict[date | None, list[Entry]] = defaultdict(list)
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        if entry.sha256 in self.entries:
            return
        self.entries[entry.sha256] = entry
        start_s, end_s = span_s(entry)
        if end_s - start_s > _LONG_FILE_S:
            self._by_day[None].append(entry)
            return
        for day in days_between(day_of(start_s), day_of(end_s)):
            self._by_day[day].append(entry)

    def serving(self, need: Need) -> list[Entry]:
        near = self._by_day[need.day] + [e for e in self._by_day[None] if touches(e, need.day)]
        found = [entry for entry in near if need.accepts(entry)]
        if need.product != "receiver-orbit":
            return found
        # An orbit that does not say whose it is counts only if there is one for each spacecraft.
        orbits = [entry for entry in near if Role.RECEIVER_ORBIT in entry.summary.roles]
        labels = {
            entry.summary.receiver or name
            for entry in orbits
            for name in entry.summary.satellites
            if name.startswith("L") and is_about(entry, need.day)
        }
        return [e for e in found if need.receiver in owners(e) or len(labels) >= need.spacecraft]


def touches(entry: Entry, day: date) -> bool:
    start_s, end_s = span_s(entry)
    return start_s < day_start_s(day) + DAY_S and end_s >= day_start_s(day)


def observation_needs(request: Request) -> list[Need]:
    return [Need("observations", day, name) for day in request.days for name in request.receivers]


def product_needs(request: Request, entries: Sequence[Entry]) -> list[Need]:
    """All that the days can use, by product and day. Some of it may be at hand already."""
    plans = [plan for plan in plan_days(entries) if request.includes(plan.day)]
    # Spacecraft that were not asked for count too: an orbit at hand may be theirs.
    flying = Counter(plan.day for plan in plans if plan.spaceborne)
    if request.receivers:
        plans = [plan for plan in plans if plan.receiver in request.receivers]
    if request.products:
        named = request.days if request.last or not plans else []
        days = named or sorted({plan.day for plan in plans}) or _clock_days(request, entries)
        needs = [n for product in request.products for n in _named(product, days, plans, flying)]
    elif plans or request.receivers:
        needs = [*_of_observed_days(plans), *_of_spacecraft(plans, flying)]
    else:
        days = _clock_days(request, entries)
        needs = [Need("orbits", day) for day in days]
        needs += [Need("clocks", day, required=False) for day in days]
    order = list(PRODUCTS)
    return sorted(
        (need for need in dict.fromkeys(needs) if need.day <= now().date()),
        key=lambda need: (order.index(need.product), need.day, need.receiver),
    )


def _named(
    product: str, days: Sequence[date], plans: Sequence[DayPlan], flying: Counter[date]
) -> list[Need]:
    if product == "receiver-orbit":
        return [replace(need, required=True) for need in _of_spacecraft(plans, flying)]
    if product == "biases":
        observed = _observed_systems(plans)
        needs = (need for day in days for need in _biases(day, observed.get(day) or {"G"}))
        # An archive need not have every system; naming the product insists on GPS.
        return [replace(need, required="G" in need.systems) for need in needs]
    systems = frozenset("E" if product == "multi-gnss" else "")
    return [Need(product, day, systems=systems) for day in days]


def _observed_systems(plans: Sequence[DayPlan]) -> dict[date, set[str]]:
    systems = defaultdict[date, set[str]](set)
    for plan in plans:
        systems[plan.day].update(*map(systems_of, plan.covering(Role.OBSERVATIONS)))
    return systems


def _biases(day: date, observed: set[str]) -> Iterator[Need]:
    """One need for each system, since few files have them all."""
    for system in filter(observed.__contains__, "GRECJ"):
        yield Need("biases", day, systems=frozenset(system), required=False)


def _of_observed_days(plans: Sequence[DayPlan]) -> Iterator[Need]:
    yield from (Need("maps", plan.day, required=False) for plan in plans if not plan.spaceborne)
    systems = _observed_systems(plans)
    for day, observed in systems.items():
        yield Need("orbits", day)
        for neighbour in {day - ONE_DAY, day + ONE_DAY} - systems.keys():
            yield Need("orbits", neighbour, required=False, edge=True)
        if others := _OTHER_SYSTEMS & observed:
            yield Need("multi-gnss", day, systems=others, required=False)
        for system in filter(observed.__contains__, _BROADCAST_ONLY):
            yield Need("broadcast", day, systems=frozenset(system), required=False)
        yield from _biases(day, observed)
        yield from (Need(name, day, required=False) for name in ("p1c1", "indices"))


def _of_spacecraft(plans: Sequence[DayPlan], flying: Counter[date]) -> Iterator[Need]:
    for plan in plans:
        if plan.spaceborne:
            count = flying[plan.day]
            yield Need("receiver-orbit", plan.day, plan.receiver, spacecraft=count, required=False)


def _clock_days(request: Request, entries: Sequence[Entry]) -> list[date]:
    """Files without observations are there for their clocks."""
    if any(Role.OBSERVATIONS in entry.summary.roles for entry in entries):
        return []
    days = {
        day
        for entry in entries
        if Role.CLOCKS in entry.summary.roles
        for day in days_between(*map(day_of, span_s(entry)))
        if is_about(entry, day)
    }
    return sorted(filter(request.includes, days))
