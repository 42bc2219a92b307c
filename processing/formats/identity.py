"""Which files are one receiver's. A shared marker, or the lack of one, does not prove it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import count

import numpy as np

from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import FileSummary, Role
from processing.formats.receivers import (
    LONG_ID,
    SAME_PLACE_M,
    UNNAMED,
    are_apart,
    checked_name,
    plain_name,
    receiver_name,
)
from processing.gnss.geometry import geodetic
from processing.gnss.hardware import Device

# Files of successive receivers may share a few epochs.
_SPILL_S = 600.0
_SAME_RECORDING_M = 0.005
_FEWEST_STRANGE_SKIES = 3

Group = list[Entry]  # By time.


def name_receivers(entries: Sequence[Entry]) -> list[Entry]:
    """The entries in their order, with a name of its own for each receiver that shares a marker."""
    by_name = defaultdict(list)
    for entry in entries:
        if Role.OBSERVATIONS in entry.summary.roles and not entry.summary.named:
            by_name[entry.summary.receiver, entry.summary.simulated].append(entry)
    taken = {entry.summary.receiver for entry in entries}
    names: dict[str, str] = {}
    for _, files in sorted(by_name.items()):
        groups = _receivers(sorted(files, key=lambda e: (e.summary.start_s or 0, e.sha256)))
        if len(groups) == 1:
            continue
        firsts = [next((e for e in g if e.summary.position_m), g[0]).summary for g in groups]
        wanted = Counter(name for first in firsts for name in set(_telling_names(first)))
        taken |= {name for name, times in wanted.items() if times > 1}
        for group, first in zip(groups, firsts, strict=True):
            taken.add(name := other_name(first, taken))
            names |= {entry.sha256: name for entry in group}
    return [_called(e, names[e.sha256]) if e.sha256 in names else e for e in entries]


def are_distinct(first: FileSummary, second: FileSummary) -> bool:
    """Whether two files with one name show two receivers. A swap at one place does not."""
    if overlap(first, second):
        misses_m = _probe_misses_m(first, second)
        if misses_m and np.median(misses_m) < _SAME_RECORDING_M:
            return False  # The same observations under two headers.
        told = math.isfinite(min(misses_m, default=np.inf))
        if (told or len(misses_m) >= _FEWEST_STRANGE_SKIES) and min(misses_m) > SAME_PLACE_M:
            return True
        if _other_hardware(first, second):
            return True
    ids = {found[0] for one in (first, second) if (found := re.match(LONG_ID, one.marker))}
    if len(ids) > 1 or are_apart(first.position_m, second.position_m):
        return True
    if first.spaceborne != second.spaceborne:
        return True
    # Without a marker, only a common place can make other hardware the same receiver.
    placed = first.position_m and second.position_m
    return first.receiver == UNNAMED and not placed and _other_hardware(first, second)


def other_name(summary: FileSummary, taken: Collection[str]) -> str:
    """A name that tells this file's receiver from others with its marker."""
    numbered = (f"{summary.receiver} {number}" for number in count(1))
    free = (name for names in (_telling_names(summary), numbered) for name in names)
    return next(name for name in free if name not in taken and name != summary.receiver)


def with_name(entry: Entry, name: str) -> Entry:
    """The file as one of the receiver `name`, whatever it says itself."""
    return _called(entry, checked_name(name))


def rename_receivers(entries: Sequence[Entry], rules: Sequence[str]) -> list[Entry]:
    """Apply rules `OLD=NEW`, where OLD is a receiver or a pattern of file names, or just `NEW`."""
    if not rules:
        return list(entries)
    found = name_receivers(entries)
    observed = [i for i, entry in enumerate(found) if Role.OBSERVATIONS in entry.summary.roles]
    present = sorted({found[index].summary.receiver for index in observed})
    renamed = list(entries)
    for rule in rules:
        old, _, new = (part.strip() for part in rule.rpartition("="))
        if not old and len(present) > 1:
            cause = f"the files are of several receivers ({', '.join(present)})"
            raise InputError(f"{cause}; write OLD={new} to say which one is meant")
        chosen = [index for index in observed if not old or _is_meant(found[index], old)]
        if not chosen:
            cause = f"{old!r} is neither a receiver nor an observation file"
            raise InputError(f"{cause}; the receivers are {', '.join(present) or 'none'}")
        former = {found[index].summary.receiver for index in chosen}
        for index, entry in enumerate(found):
            follows = Role.ATTITUDE in entry.summary.roles and entry.summary.receiver in former
            if index in chosen or follows:
                renamed[index] = with_name(entry, new)
    return renamed


def _is_meant(entry: Entry, old: str) -> bool:
    names = plain_name(old), receiver_name(old)
    return entry.summary.receiver in names or fnmatchcase(entry.name.lower(), old.lower())


def _called(entry: Entry, name: str) -> Entry:
    return replace(entry, summary=replace(entry.summary, receiver=name, named=True))


def _receivers(files: Group) -> list[Group]:
    """Files of the same hardware join first, so that a neighbour is not taken for a swap."""
    units: dict[tuple[tuple[str, ...], bool], list[Group]] = defaultdict(list)
    for entry in files:
        alike = units[entry.summary.hardware, entry.summary.position_m is None]
        # Its first file stands for a group's place, and its latest for the same hours.
        _join([entry], alike, [g for g in alike if not _conflict([entry], g[:1] + g[-30:])])
    groups: list[Group] = []
    for key in sorted(units, key=lambda key: key[1]):
        for unit in units[key]:
            siblings = {id(other[0]) for other in units[key]}
            free = [g for g in groups if not any(id(entry) in siblings for entry in g)]
            _join(unit, groups, [g for g in free if not _conflict(unit, g)])
    return groups


def _join(files: Group, groups: list[Group], possible: list[Group]) -> None:
    """Where nothing tells to which of several the files belong, they stay by themselves."""
    own = files[0].summary
    if len(possible) > 1 and own.position_m:
        here_m = own.position_m
        possible = [
            min(possible, key=lambda g: math.dist(g[0].summary.position_m or (0, 0, 0), here_m))
        ]
    elif len(possible) > 1 and any(own.hardware):
        possible = [g for g in possible if any(e.summary.hardware == own.hardware for e in g)]
    if len(possible) == 1:
        possible[0].extend(files)
    else:
        groups.append(list(files))


def _conflict(files: Group, others: Group) -> bool:
    start_s, end_s = np.array([_span_s(entry.summary) for entry in others]).T
    verdicts = []
    for entry in files:
        first_s, last_s = _span_s(entry.summary)
        beside = (others[i].summary for i in np.flatnonzero((start_s < last_s) & (end_s > first_s)))
        verdicts += [are_distinct(entry.summary, s) for s in beside if overlap(entry.summary, s)]
    return any(verdicts) if verdicts else are_distinct(files[0].summary, others[0].summary)


def _span_s(summary: FileSummary) -> tuple[float, float]:
    return summary.start_s or 0.0, summary.end_s or 0.0


def overlap(first: FileSummary, second: FileSummary) -> bool:
    starts_s, ends_s = zip(_span_s(first), _span_s(second), strict=True)
    shorter_s = min(end_s - start_s for start_s, end_s in zip(starts_s, ends_s, strict=True))
    return min(ends_s) - max(starts_s) > min(_SPILL_S, shorter_s / 2)


def _other_hardware(first: FileSummary, second: FileSummary) -> bool:
    return any(
        Device(*first.hardware[part]).is_other_than(Device(*second.hardware[part]))
        for part in (slice(0, 2), slice(2, 4))
    )


def _probe_misses_m(first: FileSummary, second: FileSummary) -> list[float]:
    """At each common time, how far the codes differ; infinite if other satellites are seen."""
    theirs = {(probe[0], probe[1] // 100): probe for probe in second.probes}
    pairs = ((own, theirs.get((own[0], own[1] // 100))) for own in first.probes)
    return [abs(a[3] - b[3]) if a[:3] == b[:3] else math.inf for a, b in pairs if b]


def _telling_names(summary: FileSummary) -> Iterator[str]:
    """The long id, then the place in whole degrees, the hardware, and the place to 100 m."""
    name = summary.receiver
    if found := re.match(LONG_ID, summary.marker):
        yield found[0]
    if summary.position_m:
        yield f"{name} {_place(summary.position_m, 0)}"
    yield from (
        f"{name} {text}" for text in summary.hardware[1::-1] + summary.hardware[:1:-1] if text
    )
    if summary.position_m:
        yield f"{name} {_place(summary.position_m, 3)}"


def _place(position_m: Sequence[float], decimals: int) -> str:
    """As 44N007E."""
    north, east, _ = (round(float(x) * 10**decimals) for x in geodetic(np.array(position_m)))
    latitude = f"{abs(north):0{2 + decimals}d}{'NS'[north < 0]}"
    return f"{latitude}{abs(east):0{3 + decimals}d}{'EW'[east < 0]}"
