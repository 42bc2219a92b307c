"""What a round of fetching brought, and what it did not."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from processing.formats.catalog import Entry
from tecweb.archives.fetching.needs import Need
from tecweb.datasets.shortfalls import day_ranges

MOST_PROBLEMS = 10


@dataclass
class Report:
    files: list[Entry] = field(default_factory=list)
    absent: list[Need] = field(default_factory=list)  # Asked for in vain.
    unoffered: list[Need] = field(default_factory=list)  # No source is configured for these.
    problems: list[str] = field(default_factory=list)
    unreachable: set[str] = field(default_factory=set)  # Sources that failed to deliver.
    # By download, why nothing of it was kept. None once any need has had a use for it.
    discarded: dict[str, str | None] = field(default_factory=dict)

    @property
    def lacks_required(self) -> bool:
        return any(need.required for need in (*self.absent, *self.unoffered))

    def complain(self, problem: str) -> None:
        # It may quote a server, and goes to terminals and databases.
        problem = "".join(c if c.isprintable() else " " for c in problem)[:500]
        if problem not in self.problems:
            self.problems.append(problem)

    def keep(self, download: str) -> None:
        self.discarded[download] = None

    def discard(self, download: str, cause: str) -> None:
        self.discarded.setdefault(download, cause)

    def lines(self) -> list[str]:
        lines = [f"Fetched {counted(len(self.files), 'file')}." if self.files else "No new files."]
        lines += (f"Not found: {what} for {days}." for what, days in by_title(self.absent))
        lines += (f"No source for {what} for {days}." for what, days in by_title(self.unoffered))
        discarded = [f"Discarded {what}: {why}" for what, why in self.discarded.items() if why]
        return [*lines, *_first(self.problems, "problem"), *_first(discarded, "discarded file")]


def _first(remarks: list[str], noun: str) -> list[str]:
    lines = [f"{remark}." for remark in remarks[:MOST_PROBLEMS]]
    if more := len(remarks[MOST_PROBLEMS:]):
        lines.append(f"And {counted(more, f'more {noun}')}.")
    return lines


def by_title(needs: Iterable[Need]) -> list[tuple[str, str]]:
    """Each thing needed, with its days as ranges."""
    days = defaultdict(list)
    for need in needs:
        days[need.title].append(need.day)
    return [(title, day_ranges(found)) for title, found in days.items()]


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
