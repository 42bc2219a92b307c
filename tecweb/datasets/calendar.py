"""Which inputs each day of a dataset has, and what it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q

from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.gnss.time import day_of, days_between
from processing.tec.plan import DayPlan, covers, plan_days
from tecweb.datasets import losses
from tecweb.datasets.models import Dataset
from tecweb.datasets.queries import serving_days, shared_files

INPUTS = {
    "GNSS orbits": {Role.GNSS_ORBITS, Role.BROADCAST},
    "Satellite biases": {Role.BIASES},
    "Receiver orbit": {Role.RECEIVER_ORBIT},
    "Attitude": {Role.ATTITUDE},
    "Clocks": {Role.CLOCKS},
    "TEC maps": {Role.MAPS},
    "Kp and F10.7": {Role.SPACE_WEATHER},
}
ALWAYS_SHOWN = ("GNSS orbits", "Satellite biases")


@dataclass(frozen=True)
class Cell:
    """`state` is ready, limited or blocked for observations; own, shared or nearby for the rest."""

    day: date
    state: str = ""
    text: str = ""


@dataclass(frozen=True)
class Calendar:
    rows: list[tuple[str, list[Cell]]]
    plans: list[DayPlan]


def months_of(dataset: Dataset) -> list[date]:
    """The first days of the months with observations or, failing those, with any short file."""
    dated = dataset.files.exclude(start=None).order_by().values_list("start", "end").distinct()
    spans = list(dated.exclude(receiver=None)) or list(dated)
    months = {
        day.replace(day=1)
        for start, end in spans
        if start and end and end - start < timedelta(days=366)
        for day in days_between(start, end)
    }
    return sorted(months)


def last_of_month(day: date) -> date:
    return (day.replace(day=28) + timedelta(days=4)).replace(day=1) - timedelta(days=1)


def calendar(dataset: Dataset, first: date, last: date) -> Calendar:
    # Observations are most of the files, and only those of these very days matter.
    far_observations = ~Q(receiver=None) & (Q(end__lt=first) | Q(start__gt=last))
    files = dataset.files.filter(serving_days(first, last)).exclude(far_observations)
    own = [file.entry() for file in files]
    shared = [file.entry() for file in shared_files(dataset, first, last)]
    plans = losses.checked(plan_days(own + shared, first, last))
    days = days_between(first, last)

    by_receiver: dict[str, dict[date, Cell]] = defaultdict(dict)
    for plan in plans:
        by_receiver[plan.receiver][plan.day] = _observed(plan)
    rows = list(by_receiver.items())
    for label, roles in INPUTS.items():
        cells = _nearby_biases(plans) if Role.BIASES in roles else {}
        cells |= _covered(shared, roles, days, "shared") | _covered(own, roles, days, "own")
        if cells or label in ALWAYS_SHOWN:
            rows.append((label, cells))
    filled = [(label, [cells.get(day, Cell(day)) for day in days]) for label, cells in rows]
    return Calendar(filled, plans)


def _observed(plan: DayPlan) -> Cell:
    state = "blocked" if plan.missing else "limited" if plan.notes else "ready"
    return Cell(plan.day, state, "; ".join(plan.missing + plan.notes) or "ready to run")


def _nearby_biases(plans: Iterable[DayPlan]) -> dict[date, Cell]:
    return {
        plan.day: Cell(plan.day, "nearby", _names(plan.files(Role.BIASES)))
        for plan in plans
        if plan.files(Role.BIASES)
    }


def _covered(
    entries: Iterable[Entry], roles: set[Role], days: Sequence[date], state: str
) -> dict[date, Cell]:
    found = defaultdict(list)
    for entry in entries:
        summary = entry.summary
        if roles.isdisjoint(summary.roles) or summary.start_s is None:
            continue
        last = days[-1] if summary.end_s is None else min(days[-1], day_of(summary.end_s))
        for day in days_between(max(days[0], day_of(summary.start_s)), last):
            if covers(entry, day):
                found[day].append(entry)
    return {day: Cell(day, state, _names(files)) for day, files in found.items()}


def _names(entries: Sequence[Entry]) -> str:
    more = f" and {len(entries) - 3} more" if len(entries) > 3 else ""
    return ", ".join(entry.name for entry in entries[:3]) + more
