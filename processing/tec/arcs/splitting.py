"""Cut each satellite's links into arcs, and clear them of what would pass for a cycle slip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.settings import setting
from processing.tec.arcs.coasting import coasting_codes
from processing.tec.arcs.windows import batches, departures
from processing.tec.links.combinations import code_minus_phase_m, geometry_free_m, wide_lane_m
from processing.tec.links.losses import main_cause, require_links
from processing.tec.links.parts import bias_numbers, segment_numbers, with_breaks
from processing.tec.links.tables import Break, Flag, Links, carried_over

_MILLISECOND_M = SPEED_OF_LIGHT_M_S * 1e-3
# Smaller departures do no harm, however quiet the receiver.
_CODE_FLOOR_M = 1.0
_PHASE_FLOOR_M = 0.04
_JUMP_SIGMAS = 6.0
# Above two wide-lane cycles, so that a slip which L1 − L2 cannot see stays a slip at an arc's end.
_WIDE_LANE_FLOOR_M = 2.5
# Where nearly all codes of an arc are bad, the few others are not believed either.
_USABLE_SHARE = 0.2


@dataclass(frozen=True)
class ArcSettings:
    max_gap_s: float = setting(
        120.0, "Longest stretch of missing epochs inside an arc.", unit="s", minimum=0, maximum=900
    )
    max_gaps: int | None = setting(
        None, "Drop arcs with more gaps than this; blank keeps all.", minimum=0
    )
    min_arc_links: int = setting(20, "Drop arcs with fewer links.", minimum=2)
    min_arc_s: float = setting(180.0, "Drop arcs that last less long.", unit="s", minimum=0)
    min_latitude: float = setting(
        -90.0,
        "Drop links while the receiver is south of this.",
        unit="deg",
        minimum=-90,
        maximum=90,
    )
    max_latitude: float = setting(
        90.0, "Drop links while the receiver is north of this.", unit="deg", minimum=-90, maximum=90
    )
    min_peak_strength: float = setting(
        0.0, "Drop arcs whose weaker signal never gets this strong.", unit="dB-Hz", minimum=0
    )
    min_strength: float = setting(
        0.0, "Drop links whose weaker signal is below this.", unit="dB-Hz", minimum=0
    )
    code_outlier_sigmas: float = setting(
        5.0, "Keep codes this far off their neighbours out of the levelling; 0 is off.", minimum=0
    )
    phase_outlier_sigmas: float = setting(
        _JUMP_SIGMAS,
        "Drop links whose L1 − L2 is a spike of this many sigmas; 0 is off.",
        minimum=0,
    )
    split_at_dcb_steps: bool = setting(
        True, "Look for steps in the receiver DCB that nothing announces, and split the day there."
    )


def split_arcs(links: Links, settings: ArcSettings) -> Links:
    """Number the arcs, apply the filters, undo clock jumps, and deal with outliers."""
    links = _number_arcs(_filter_links(links, settings), settings.max_gap_s)
    if not len(links):
        return links
    links = _filter_arcs(links, settings)
    return screen_outliers(_undo_clock_jumps(links), settings)


def screen_outliers(links: Links, settings: ArcSettings) -> Links:
    """Drop spikes of the phase. Codes that spike or coast are only flagged: the phase is good."""
    bad_phase, bad_code = np.zeros((2, len(links)), bool)
    for rows in batches(links.satellite, links.arc):
        batch = links.take(rows)
        jump_m = _phase_jumps_m(batch, settings.phase_outlier_sigmas or _JUMP_SIGMAS)
        if settings.phase_outlier_sigmas:
            bad_phase[rows] = _comes_back(jump_m)
        if settings.code_outlier_sigmas:
            # Links between a slip and the arc's end, or the next slip, are no outliers.
            starts = run_starts(batch.arc) | (jump_m != 0)
            bad_code[rows] = _code_outliers(batch, starts, settings.code_outlier_sigmas)
            bad_code[rows] |= coasting_codes(batch, jump_m)
    flags = links.flags.copy()
    flags[bad_code] |= Flag.CODE_OUTLIER.value
    return _drop(replace(links, flags=flags), bad_phase, "phase_outlier")


def cut_at_breaks(links: Links, breaks: Sequence[Break]) -> Links:
    """End the arcs there. A step of the codes may have passed for a slip, which it is not."""
    links = with_breaks(links, breaks)
    flags = links.flags.copy()
    slipped = np.uint8(Flag.SLIP_REPAIRED | Flag.AFTER_UNREPAIRED_SLIP)
    flags[np.isin(links.time_s, [one.time_s for one in breaks])] &= ~slipped
    return replace(
        links, arc=arc_numbers(run_starts(links.arc, segment_numbers(links))), flags=flags
    )


def drop_short_arcs(links: Links, settings: ArcSettings) -> Links:
    """Drop the arcs that hold too little code to level them."""
    if not len(links):
        return links
    first = np.flatnonzero(run_starts(links.arc))
    duration_s = np.maximum.reduceat(links.time_s, first) - links.time_s[first] + links.interval_s
    good_codes = np.bincount(links.arc, good_code(links))
    long = (np.bincount(links.arc) >= settings.min_arc_links) & (duration_s >= settings.min_arc_s)
    usable = good_codes >= np.maximum(2, _USABLE_SHARE * np.bincount(links.arc))
    reasons = {"short_arc": long[links.arc]}
    if (long & ~usable).any():
        reasons["no_usable_code"] = usable[links.arc]
    return links.keep_all(**reasons)


def keep_long_arcs(links: Links, settings: ArcSettings) -> tuple[Links, list[str]]:
    """The links that can be levelled, and a warning if they are few. None is an error."""
    kept = drop_short_arcs(links, settings)
    causes = {"short_arc": _why_short(links, settings)} if len(kept) < len(links) / 2 else {}
    cause = main_cause(require_links(kept, causes), causes)
    notes = [f"Most links are lost, because {cause}."] if cause else []
    return kept, notes + [
        f"Left out: every {SYSTEM_NAMES[system]} arc is too short to level."
        for system in links.signals
        if in_system(links.satellite, system).any() and not in_system(kept.satellite, system).any()
    ]


def _why_short(links: Links, settings: ArcSettings) -> str:
    needed_s = max(settings.min_arc_s, settings.min_arc_links * links.interval_s)
    limits = f"min_arc_links={settings.min_arc_links} and min_arc_s={settings.min_arc_s:g}"
    breaks = run_starts(links.arc) & ~run_starts(links.satellite)
    gap = np.diff(links.time_s, prepend=0) > settings.max_gap_s + 1.5 * links.interval_s
    slips, gaps = breaks & ~gap, breaks & gap
    passes = np.count_nonzero(run_starts(links.satellite) | gaps)
    if np.count_nonzero(slips) > passes:
        if links.lost_lock[slips].mean() > 0.5:
            return "the receiver reports a loss of lock every few epochs"
        return "the phases jump every few epochs, against each other or against the codes"
    span_s = float(np.ptp(links.time_s)) + links.interval_s
    if span_s < needed_s:
        return f"the observations last {span_s:g} s, and {limits} ask for arcs of {needed_s:g} s"
    return (
        f"at one epoch in {links.interval_s:g} s, {limits} ask for arcs of {needed_s:g} s, and "
        f"gaps above max_gap_s={settings.max_gap_s:g} end a satellite's links after "
        f"{len(links) / passes * links.interval_s:.0f} s on average"
    )


def good_code(links: Links) -> Mask:
    return links.flags & Flag.CODE_OUTLIER.value == 0


def weaker_signal_dbhz(links: Links) -> Floats:
    return np.fmin(links.strength1_dbhz, links.strength2_dbhz)


def epochs_apart(time_s: Floats, interval_s: float) -> Floats:
    """The time since the row before in sampling intervals, without the jitter of time tags."""
    epochs = np.maximum(np.diff(time_s, prepend=time_s[:1]) / interval_s, 0.02)
    whole = np.rint(epochs)
    return np.where(np.abs(epochs - whole) < 0.01, whole, epochs)


def arc_numbers(starts: Mask) -> Ints:
    return np.cumsum(starts, dtype=np.int32) - 1


def _drop(links: Links, bad: Mask, reason: str) -> Links:
    """Drop links, and hand a loss of lock that they report on to the next link."""
    if not bad.any():
        return links
    return replace(links.keep(~bad, reason), lost_lock=carried_over(links.lost_lock, ~bad))


def _filter_links(links: Links, settings: ArcSettings) -> Links:
    latitude_deg = links.track.latitude_deg
    outside = (latitude_deg < settings.min_latitude) | (latitude_deg > settings.max_latitude)
    links = _drop(links, outside[links.epoch], "outside_latitudes")
    if settings.min_strength:
        links = _drop(links, weaker_signal_dbhz(links) < settings.min_strength, "weak_signal")
    return links


def _number_arcs(links: Links, max_gap_s: float) -> Links:
    starts = run_starts(bias_numbers(links))
    if links.breaks:
        starts |= run_starts(segment_numbers(links))
    # Half an interval of slack, since time tags jitter.
    starts[1:] |= np.diff(links.time_s) > max_gap_s + 1.5 * links.interval_s
    return replace(links, arc=arc_numbers(starts))


def _filter_arcs(links: Links, settings: ArcSettings) -> Links:
    if settings.min_peak_strength:
        first = np.flatnonzero(run_starts(links.arc))
        weak = np.fmax.reduceat(weaker_signal_dbhz(links), first) < settings.min_peak_strength
        links = _drop(links, weak[links.arc], "weak_arc")
    if settings.max_gaps is not None:
        gap = (epochs_apart(links.time_s, links.interval_s) > 1.5) & ~run_starts(links.arc)
        broken = np.bincount(links.arc, gap) > settings.max_gaps
        links = _drop(links, broken[links.arc], "too_many_gaps")
    return links


def _undo_clock_jumps(links: Links) -> Links:
    """Where code and phase part by whole milliseconds on both signals, let the phase follow."""
    step_m = np.diff(links.code1_m - links.phase1_m)
    rows = np.flatnonzero(np.abs(step_m) > _MILLISECOND_M / 2)
    jump_m = np.round(step_m[rows] / _MILLISECOND_M) * _MILLISECOND_M
    second_m = links.code2_m[rows + 1] - links.code2_m[rows]
    second_m -= links.phase2_m[rows + 1] - links.phase2_m[rows]
    whole = np.maximum(np.abs(step_m[rows] - jump_m), np.abs(second_m - jump_m)) < 100
    whole &= links.arc[rows] == links.arc[rows + 1]
    if not whole.any():
        return links
    shift_m = accumulate(links.arc, rows[whole] + 1, jump_m[whole])
    return replace(links, phase1_m=links.phase1_m + shift_m, phase2_m=links.phase2_m + shift_m)


def accumulate(arc: Ints, rows: Ints, steps: Floats) -> Floats:
    """For every link, the sum of the steps at `rows` that its arc has had so far."""
    total = np.cumsum(np.bincount(rows, steps, len(arc)), dtype=float)
    return total - total[run_starts(arc)][arc]


def _phase_jumps_m(links: Links, sigmas: float) -> Floats:
    """How far L1 − L2 jumps on the way to each link; zero where it keeps to its rate."""
    starts = run_starts(links.arc)
    inner = np.flatnonzero(~starts)
    epochs = epochs_apart(links.time_s, links.interval_s)[inner]
    rate_m = np.diff(geometry_free_m(links))[inner - 1] / epochs
    jump_m = np.zeros(len(links))
    jump_m[inner] = epochs * departures(rate_m, starts[inner - 1], _PHASE_FLOOR_M, sigmas)
    return jump_m


def _comes_back(jump_m: Floats) -> Mask:
    remainder_m = jump_m + np.append(jump_m[1:], 0.0)
    return np.abs(remainder_m) < np.minimum(np.abs(jump_m) / 3, _PHASE_FLOOR_M)


def _code_outliers(links: Links, starts: Mask, sigmas: float) -> Mask:
    apart = departures(code_minus_phase_m(links), starts, _CODE_FLOOR_M, sigmas)
    together = departures(wide_lane_m(links), starts, _WIDE_LANE_FLOOR_M, sigmas)
    return (apart != 0) | (together != 0)
