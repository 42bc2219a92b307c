"""Say once what many days lack, with the days as ranges."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Protocol

MOST_RANGES = 6


class PlannedDay(Protocol):
    @property
    def receiver(self) -> str: ...
    @property
    def day(self) -> date: ...
    @property
    def missing(self) -> Sequence[str]: ...
    @property
    def notes(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Shortfall:
    blocks: bool
    text: str
    days: list[tuple[str, str]]  # Each receiver that it concerns, with its ranges of days.


def shortfalls(plans: Iterable[PlannedDay]) -> list[Shortfall]:
    """What stops days from running comes first."""
    found: dict[tuple[bool, str], dict[str, list[date]]] = defaultdict(lambda: defaultdict(list))
    for plan in plans:
        for blocks, sentences in ((True, plan.missing), (False, plan.notes)):
            for sentence in sentences:
                text = sentence.replace(str(plan.day), "the day").rstrip(".")
                found[blocks, text][plan.receiver].append(plan.day)
    listed = [
        Shortfall(*key, [(receiver, day_ranges(days)) for receiver, days in concerned.items()])
        for key, concerned in found.items()
    ]
    return sorted(listed, key=lambda item: not item.blocks)


def day_ranges(days: Iterable[date]) -> str:
    ranges: list[list[date]] = []
    for day in sorted(set(days)):
        if ranges and day - ranges[-1][1] == timedelta(days=1):
            ranges[-1][1] = day
        else:
            ranges.append([day, day])
    texts = [str(first) if first == last else f"{first} to {last}" for first, last in ranges]
    rest = sum((last - first).days + 1 for first, last in ranges[MOST_RANGES:])
    return ", ".join(texts[:MOST_RANGES]) + (f" and {rest} more" if rest else "")
