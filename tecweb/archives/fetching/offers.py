"""Where a source keeps a product: path templates, filled in for a day and matched to listings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from processing.gnss.time import gps_week_and_day
from tecweb.archives.fetching import needs
from tecweb.archives.fetching.needs import Need
from tecweb.archives.fetching.products import GRADES

STATION = re.compile(r"[A-Z0-9]{4}")
ISSUE_HOURS = (18, 12, 6, 0)
_VERSION = "{version}"
_WILDCARDS = {"*": ".*", "?": ".", _VERSION: r"(\d+)"}
_WILDCARD = re.compile(r"(\*|\?|\{version\})")


@dataclass(frozen=True)
class Offer:
    """One series of files at a source. docs/fetching.md describes the fields."""

    products: tuple[str, ...]
    path: str
    grade: str = ""
    receivers: tuple[str, ...] = ()
    first: date = date.min
    last: date = date.max
    keep: tuple[str, ...] = ()
    named_days_earlier: int = 0
    margin_days: int = 0
    systems: str = ""

    @property
    def rank(self) -> int:
        """Its place in GRADES. A series without a grade has nothing better to wait for."""
        return GRADES.index(self.grade or "final")

    @property
    def is_issued(self) -> bool:
        """Whether it appears several times a day, as ultra-rapid products do."""
        return "{hour}" in self.path

    @property
    def is_of_one_receiver(self) -> bool:
        """Whether the path alone tells whose a file is."""
        return len(self.receivers) == 1 or bool(re.search("{(letter|station|STATION)}", self.path))

    def serves(self, need: Need) -> bool:
        if need.product not in self.products or not self.first <= need.day <= self.last:
            return False
        if self.systems and need.systems and need.systems.isdisjoint(self.systems):
            return False
        if self.receivers:
            return need.receiver in self.receivers
        return not need.receiver or bool(STATION.fullmatch(need.receiver))

    def choices(self, need: Need) -> list[list[str]]:
        """Groups of paths, best first. The files of one group together meet the need."""
        midnight = datetime.combine(need.day, time())
        if not self.is_issued:
            offsets = range(-self.margin_days, self.margin_days + 1)
            paths = (self.path_at(midnight + timedelta(days=n), need.receiver) for n in offsets)
            return [list(dict.fromkeys(paths))]
        # The issue of the next midnight is the first that has observed all of the day.
        hours = ISSUE_HOURS if need.product == "ultra-rapid" else (24, *ISSUE_HOURS)
        issues = [midnight + timedelta(hours=hour) for hour in hours]
        issued = [self.path_at(issue, need.receiver) for issue in issues if issue <= needs.now()]
        return [issued] if need.product == "ultra-rapid" else [[path] for path in issued]

    def path_at(self, moment: datetime, receiver: str) -> str:
        moment -= timedelta(days=self.named_days_earlier)
        week, weekday = gps_week_and_day(moment.date())
        codes = {"year": "%Y", "yy": "%y", "month": "%m", "day": "%d", "doy": "%j", "hour": "%H"}
        return self.path.format(
            **{name: moment.strftime(code) for name, code in codes.items()},
            week=f"{week:04}",
            weekday=weekday,
            station=receiver.lower(),
            STATION=receiver,
            letter=receiver[-1:],
            version=_VERSION,
        )

    def gave(self, name: str, need: Need) -> bool:
        """Whether a file of this name is one of the series."""
        patterns = (path.rpartition("/")[2] for group in self.choices(need) for path in group)
        return any(matching(pattern, [name]) for pattern in patterns)


def has_wildcard(text: str) -> bool:
    return bool(_WILDCARD.search(text))


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that fit. Of those that differ only in their version, the highest."""
    parts = (_WILDCARDS.get(part) or re.escape(part) for part in _WILDCARD.split(pattern))
    compiled = re.compile("".join(parts), re.IGNORECASE)
    fitting = list(filter(None, map(compiled.fullmatch, names)))
    if not compiled.groups:
        return sorted({found.string for found in fitting})
    newest = {
        (found.string[: found.start(1)], found.string[found.end(1) :]): found.string
        for found in sorted(fitting, key=lambda found: int(found[1]))
    }
    return sorted(newest.values())
