"""What a day's summary says of its signal pairs and segments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from itertools import groupby
from typing import Any

import numpy as np

from processing.columns import distinct
from processing.gnss.hardware import Setup
from processing.gnss.signals import SYSTEM_NAMES, in_system, pair_code, satellite_name
from processing.gnss.time import DAY_S, iso
from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.record import DailyDcb
from processing.tec.links.parts import PairSegment, part_label, setup_of
from processing.tec.links.tables import Break, Links
from processing.tec.results.summary import Segment, SystemSummary
from processing.tec.results.tables import TecLinks

_COUNTS = (
    *("links", "links_without_bias", "relevelled_arcs", "relevelled_links", "withheld_arcs"),
    "withheld_links",
)


def by_system(parts: Mapping[PairSegment, SystemSummary]) -> dict[str, SystemSummary]:
    """The main part's summary, with the counts of all and the satellites of its whole pair."""
    systems = {}
    for system, group in groupby(parts.items(), lambda item: item[0].system):
        own = [summary for _, summary in group]
        alike = [one for one in reversed(own) if one.signals == own[0].signals]
        dcbs = {name: dcb for one in alike for name, dcb in one.satellite_dcbs.items()}
        counts: dict[str, Any] = {n: sum(getattr(one, n) for one in own) for n in _COUNTS}
        systems[system] = replace(
            own[0],
            satellite_dcbs=dict(sorted(dcbs.items())),
            freed_satellites=sorted({name for one in alike for name in one.freed_satellites}),
            **counts,
        )
    return systems


def by_label(parts: Mapping[PairSegment, SystemSummary]) -> dict[str, SystemSummary]:
    return {
        part_label(part.system, part.pair.name, part.segment): summary
        for part, summary in parts.items()
        if not part.alone
    }


def segments_of(links: Links) -> tuple[Segment, ...]:
    if not links.breaks:
        return ()
    starts = [Break(links.day_start_s, ""), *links.breaks]
    ends_s = [*(one.time_s for one in links.breaks), links.day_start_s + DAY_S]
    return tuple(
        Segment(number, iso(start.time_s), iso(end_s), start.cause, start.announced)
        for number, (start, end_s) in enumerate(zip(starts, ends_s, strict=True), 1)
    )


def with_hardware(dcb: ReceiverDcbs, setups: Sequence[Setup]) -> tuple[DailyDcb, ...]:
    """The day's records, from which the step across days sees a change between two days."""
    records = []
    for outcome, record in zip(dcb.outcomes.values(), dcb.records, strict=True):
        setup = setup_of(outcome.part, dcb.links, setups)
        fields = (*astuple(setup.receiver), *astuple(setup.antenna)) if setup else ()
        records.append(replace(record, hardware=fields))
    return tuple(records)


def part_notes(
    parts: Mapping[PairSegment, SystemSummary], segments: Sequence[Segment], table: TecLinks
) -> Iterator[str]:
    for segment in segments[1:]:
        yield (
            f"At {segment.start[11:19]} {segment.cause}. Segment {segment.segment} of the day "
            "begins there, with receiver DCBs and a history of its own."
        )
    chosen = {part.system: part.pair for part in parts if part.main}
    for pair in dict.fromkeys(part.pair for part in parts if part.pair not in chosen.values()):
        rows = (table.signal_pair == pair_code(pair.name)) & in_system(table.satellite, pair.system)
        names = [satellite_name(one) for one in distinct(table.satellite[rows])]
        first, last = (iso(pick(table.time_s[rows]))[11:16] for pick in (np.min, np.max))
        yield (
            f"{np.count_nonzero(rows):,} {SYSTEM_NAMES[pair.system]} links lack "
            f"{chosen[pair.system].name} and use {pair.name}, with a DCB of its own: "
            f"{', '.join(names)}, between {first} and {last}."
        )
