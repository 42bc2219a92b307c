"""Satellites and hours that lack a system's chosen pair take their next best."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.errors import InputError
from processing.gnss.merge import LazyColumns, values_at
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import SYSTEM_NAMES, in_system, satellite_name
from processing.gnss.time import iso
from processing.tec.links.signals import SatellitesWithBias, choose_signals, is_complete
from processing.tec.links.tables import Links, SignalPair

_GAP_S = 150.0  # Ends a stretch, unless the epochs are further apart anyway.
_STRAY_S = 180.0  # A shorter stretch of the chosen pair is too short for an arc.
_SHORTEST_S = 600.0  # Of a stretch on another pair.
_MOST_PAIRS = 4
_LEAST_SHARE = 0.01  # Of its system's links, for a pair that adds no satellite.
# Weak signals near the horizon cost a satellite less than this share of its epochs.
_NAMED_SHARE = 0.4


def other_pairs(
    system: str, observed: SystemObservations, chosen: Mask, with_bias: SatellitesWithBias
) -> Iterator[tuple[SignalPair, Mask]]:
    """Each further pair and its rows, where the `chosen` rows leave long stretches open."""
    if chosen.all():
        return
    open_rows = ~_lasting(observed, chosen, _STRAY_S)
    for _ in range(_MOST_PAIRS - 1):
        rows = np.flatnonzero(_lasting(observed, open_rows, _SHORTEST_S))
        if not len(rows):
            return
        taken, rest = np.zeros(len(chosen), bool), _some_rows(observed, rows)
        with suppress(InputError):
            pair = choose_signals(system, rest, with_bias)
            taken[rows] = is_complete(rest, pair)
        if not (taken := _lasting(observed, taken, _SHORTEST_S)).any():
            return
        yield pair, taken
        open_rows &= ~taken


def without_thin_pairs(links: Links) -> Links:
    """Only now is it known how much of each further pair lies above the elevation limit."""
    if links.pair_index is None:
        return links
    good, in_day = np.ones(len(links), bool), links.in_day
    for system, pairs in links.other_signals.items():
        own = in_system(links.satellite, system)
        for pair_index in range(1, len(pairs) + 1):
            rows = own & (links.pair_index == pair_index)
            count = np.count_nonzero(rows & in_day)
            adds = not np.isin(links.satellite[rows], links.satellite[own & good & ~rows]).all()
            large = adds or count >= _LEAST_SHARE * np.count_nonzero(own & in_day)
            good[rows] = large and count * links.interval_s >= _SHORTEST_S
    links = links.keep(good, "signal_missing")
    return links if np.any(links.pair_index) else replace(links, pair_index=None, other_signals={})


def name_losses(system: str, observed: SystemObservations, lost: Mask, in_day: Mask) -> list[str]:
    """A warning for the hours, and one for the satellites, that lose many of their epochs."""
    if not (lost := _lasting(observed, lost & in_day, _SHORTEST_S)).any():
        return []
    name, notes = SYSTEM_NAMES[system], []
    satellite, time_s, lost = observed.satellite[in_day], observed.time_s[in_day], lost[in_day]
    slot = (time_s // _SHORTEST_S - time_s.min() // _SHORTEST_S).astype(int)
    satellites = np.bincount(slot, run_starts(satellite, slot))
    blank = ((np.bincount(slot, lost) > 0.75 * np.bincount(slot)) & (satellites > 3))[slot]
    if blank.any() and not blank.all():
        first, last = (iso(pick(time_s[blank & lost]))[11:16] for pick in (np.min, np.max))
        notes.append(
            f"Left out: {np.count_nonzero(blank & lost):,} {name} observations between {first} "
            f"and {last}, which lack a usable pair of codes and phases."
        )
        satellite, lost = satellite[~blank], lost[~blank]
    poor = np.flatnonzero(np.bincount(satellite, lost) > _NAMED_SHARE * np.bincount(satellite))
    if len(poor):
        notes.append(
            f"Left out: {np.count_nonzero(lost & np.isin(satellite, poor)):,} observations of "
            f"{', '.join(map(satellite_name, poor))}, which lack a usable pair of codes and phases."
        )
    return notes


def _lasting(observed: SystemObservations, chosen: Mask, shortest_s: float) -> Mask:
    """Those of the chosen rows that lie in stretches of at least this length."""
    rows = np.flatnonzero(chosen)
    lasting = np.zeros(len(chosen), bool)
    if len(rows):
        time_s = observed.time_s[rows]
        starts = run_starts(observed.satellite[rows])
        starts[1:] |= np.diff(time_s) > max(_GAP_S, 1.5 * _interval_s(observed.time_s))
        first = np.flatnonzero(starts)
        count = np.diff(first, append=len(rows))
        lasting[rows] = np.repeat(time_s[first + count - 1] - time_s[first] >= shortest_s, count)
    return lasting


def _interval_s(time_s: Floats) -> float:
    return float(np.median(np.abs(np.diff(time_s[:200])))) if len(time_s) > 1 else 0.0


def _some_rows(observed: SystemObservations, rows: Ints) -> SystemObservations:
    decode = cache(lambda name: values_at(observed.values, name, rows))
    columns = LazyColumns({name: partial(decode, name) for name in observed.values})
    return SystemObservations(observed.satellite[rows], observed.time_s[rows], columns, {})
