"""A part of a day: the links of one signal pair in one segment, which share one receiver DCB.

Most days have one part per system. A system's main part goes by the system's letter.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.gnss.hardware import Setup
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.links.tables import Break, Measurements, SignalPair, renumber

Table = TypeVar("Table", bound=Measurements)

_PER_PAIR = 10_000  # Above every satellite's number.


class Rows(Protocol):
    @property
    def satellite(self) -> Ints: ...
    @property
    def time_s(self) -> Floats: ...
    @property
    def pair_index(self) -> Ints | None: ...


@dataclass(frozen=True)
class PairSegment:
    pair: SignalPair
    pair_index: int  # Among its system's pairs, in order of preference from 0.
    segment: int  # From 1.
    start_s: float
    end_s: float
    main: bool = False
    alone: bool = False  # Its system has no other.

    @property
    def system(self) -> str:
        return self.pair.system

    @property
    def signals(self) -> str:
        """With the system, as a bias is named: "G C1W-C2W"."""
        return f"{self.system} {self.pair.name}"

    @property
    def key(self) -> str:
        return self.system if self.main else part_label(self.system, self.pair.name, self.segment)

    @property
    def name(self) -> str:
        """For messages."""
        whole_day = np.isinf([self.start_s, self.end_s]).all()
        segment = None if whole_day else self.segment
        return part_name(self.system, "" if self.alone else self.pair.name, segment)

    def holds(self, table: Rows) -> Mask:
        own = in_system(table.satellite, self.system)
        if self.alone:
            return own
        if table.pair_index is not None:
            own &= table.pair_index == self.pair_index
        return own & (table.time_s >= self.start_s) & (table.time_s < self.end_s)

    def rows(self, table: Rows) -> Ints | slice:
        """A slice where that will do, which saves copying the table."""
        rows = np.flatnonzero(self.holds(table))
        return slice(int(rows[0]), int(rows[-1]) + 1) if self.alone else rows


def part_label(system: str, signals: str, segment: int) -> str:
    return f"{system} {signals} {segment}"


def part_name(system: str, signals: str = "", segment: int | None = None) -> str:
    return f"{SYSTEM_NAMES[system]} {signals}".strip() + f" (segment {segment})" * bool(segment)


def parts_of(links: Measurements) -> dict[str, PairSegment]:
    """By key, system by system. The main part comes first: the best pair's largest segment."""
    edges_s = [-np.inf, *(one.time_s for one in links.breaks), np.inf]
    systems = np.unique(links.satellite[run_starts(links.satellite)] // 100)
    found = {}
    for system in map(chr, systems.tolist()):
        parts = [
            PairSegment(pair, pair_index, segment, edges_s[segment - 1], edges_s[segment])
            for pair_index, pair in enumerate(links.pairs_of(system))
            for segment in range(1, len(edges_s))
        ]
        main = parts[0]
        if len(parts) > 1:
            in_day = links.in_day
            rows = {part: own for part in parts if (own := part.holds(links)).any()}
            count = {part: np.count_nonzero(own & in_day) for part, own in rows.items()}
            parts = list(rows)
            main = min(parts, key=lambda part: (not count[part], part.pair_index, -count[part]))
        found[system] = replace(main, main=True, alone=len(parts) == 1)
        found |= {part.key: part for part in parts if part is not main}
    return found


def part_index(parts: Iterable[PairSegment], table: Rows) -> Ints:
    """The place of each row's part among these."""
    index = np.zeros(len(table.satellite), int)
    for place, part in enumerate(parts):
        index[part.holds(table)] = place
    return index


def bias_numbers(table: Rows) -> Ints:
    """Which satellite DCB each row has. On a system's first pair that is the satellite's number."""
    if table.pair_index is None:
        return table.satellite
    return bias_number(table.satellite, table.pair_index)


def bias_number(satellite: Ints, pair_index: Ints | int) -> Ints:
    return satellite + _PER_PAIR * np.asarray(pair_index, np.int32)


def by_pair(parts: Mapping[str, PairSegment]) -> dict[SignalPair, PairSegment]:
    """The first part of each signal pair."""
    return {part.pair: part for part in [*parts.values()][::-1]}


def setup_of(part: PairSegment, links: Measurements, setups: Sequence[Setup]) -> Setup | None:
    """The hardware with which the part begins, if the files name any."""
    start_s = max(part.start_s, links.day_start_s)
    return next((setup for setup in setups if setup.last_s >= start_s), None)


def segment_numbers(links: Measurements) -> Ints:
    return 1 + np.searchsorted([one.time_s for one in links.breaks], links.time_s, side="right")


def with_breaks(links: Table, breaks: Iterable[Break]) -> Table:
    """The links in segments. A neighbouring day's links beyond a break cannot help to level."""
    at_s = {one.time_s: one for one in (*breaks, *links.breaks)}
    if not at_s:
        return links
    own_s = links.time_s[links.in_day]
    before_s = [time_s for time_s in at_s if time_s <= own_s.min()]
    after_s = [time_s for time_s in at_s if time_s > own_s.max()]
    kept = links.take(
        (links.time_s >= max(before_s, default=-np.inf))
        & (links.time_s < min(after_s, default=np.inf))
    )
    within = tuple(at_s[time_s] for time_s in sorted(at_s.keys() - {*before_s, *after_s}))
    changed = links.after_change or bool(before_s)
    return replace(kept, arc=renumber(kept.arc), breaks=within, after_change=changed)
