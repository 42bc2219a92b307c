"""Jumps of code less phase TEC that all satellites share: where the receiver's DCB may step.

The ionosphere moves code TEC and phase TEC alike, and multipath moves each satellite on its own.
Only the receiver moves code less phase by one amount on all satellites at once. Where lock is lost
without a gap, the phase is carried over at the rate that it had. This only measures the jumps;
`dcb.steps` decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.columns import (
    MAD_TO_SIGMA,
    Floats,
    Ints,
    group_mean,
    group_median,
    robust_sigma,
    run_slices,
    run_starts,
)
from processing.tec.arcs.splitting import arc_numbers, good_code
from processing.tec.arcs.windows import bounds, row_median
from processing.tec.links.combinations import geometry_free_m
from processing.tec.links.parts import PairSegment, parts_of
from processing.tec.links.tables import Links, SignalPair

SMALLEST_STEP_TECU = 2.0  # Temperature and a satellite's power changes move a DCB by less.
_BIN_S = 60.0
_WINDOW_BINS, _FEWEST_BINS = 10, 3
_FEWEST_SATELLITES = 3
_CANDIDATE_SIGMAS = 4.0
_MOST_JUMPS = 8
_LASTING_S = 3600.0
# A jump is the largest of a day's minutes, and the tails of noise and wander are heavy. These
# factors on its error were set with the real days of `tests.benchmarks.segments` in view.
_WANDER_FACTOR, _SCATTER_FACTOR = 1.5, 1.75


def bridged_gap_s(links: Links) -> float:
    """The longest time between two epochs over which TEC keeps to its rate."""
    return max(30.0 if links.track.spaceborne else 120.0, links.interval_s) + links.interval_s / 2


@dataclass(frozen=True)
class Jump:
    pair: SignalPair
    time_s: float  # Of the first epoch after it.
    step_tecu: float  # Of the DCB, which is added to code TEC and so moves against it.
    sigma_tecu: float
    gap_s: float = 0.0  # Within a gap, it may lie this much earlier.


@dataclass(frozen=True, eq=False)
class _Series:
    """Code less phase TEC, with a constant for each stretch."""

    stretch: Ints
    time_s: Floats
    tecu: Floats


def find_code_jumps(links: Links) -> list[Jump]:
    """Slips have been repaired."""
    return [jump for part in parts_of(links).values() for jump in _jumps_of(links, part)]


def _jumps_of(links: Links, part: PairSegment) -> Iterator[Jump]:
    series = _series(links.take(part.rows(links)))
    minute, jump_tecu = _jumps_by_minute(series)
    if not len(minute):
        return
    noise_tecu = max(MAD_TO_SIGMA * float(np.median(np.abs(jump_tecu[::3]))), 0.01)
    since = minute - minute.min()
    common_tecu, count = np.nan_to_num(group_median(since, jump_tecu)), np.bincount(since)
    judged = np.flatnonzero(count >= _FEWEST_SATELLITES)
    size_tecu = np.abs(common_tecu) * (count >= _FEWEST_SATELLITES)
    # A step within a bin shows a little smaller than it is.
    size_tecu *= size_tecu > 0.8 * SMALLEST_STEP_TECU
    size_tecu *= size_tecu * np.sqrt(count) > _CANDIDATE_SIGMAS * noise_tecu
    for _ in range(_MOST_JUMPS):
        if not size_tecu[peak := int(size_tecu.argmax())]:
            return
        size_tecu[max(peak - _WINDOW_BINS, 0) : peak + _WINDOW_BINS + 1] = 0
        at_s = _first_epoch_s(series, (minute.min() + peak) * _BIN_S, common_tecu[peak])
        jumps_tecu = _jumps_tecu(series, at_s, _WINDOW_BINS * _BIN_S)
        if len(jumps_tecu) < 2:
            continue
        # Some receivers wander on all satellites at once, which the other minutes show.
        others_tecu = np.abs(common_tecu[judged[np.abs(judged - peak) > _WINDOW_BINS]])
        wander_tecu = np.quantile(others_tecu, 0.9) if len(others_tecu) else noise_tecu
        scatter_tecu = max(noise_tecu, robust_sigma(jumps_tecu)) / np.sqrt(len(jumps_tecu))
        sigma_tecu = max(_SCATTER_FACTOR * scatter_tecu, _WANDER_FACTOR * wander_tecu)
        # Wander turns back within the hour, and a jump that does so counts half.
        ends_tecu = np.median(jumps_tecu) * np.array([0.5, 1])
        lasting_tecu = np.median(_jumps_tecu(series, at_s, _LASTING_S))
        step_tecu = -float(np.clip(lasting_tecu, ends_tecu.min(), ends_tecu.max()))
        yield Jump(part.pair, at_s, step_tecu, float(sigma_tecu))


def _series(links: Links) -> _Series:
    phase_m, time_s = geometry_free_m(links), links.time_s
    starts = run_starts(links.arc)
    rows = np.flatnonzero(starts)[1:]
    rows = rows[links.satellite[rows] == links.satellite[rows - 1]]
    rows = rows[time_s[rows] - time_s[rows - 1] <= bridged_gap_s(links)]
    if len(rows):
        near = np.clip(rows[:, None] + np.arange(-3, 4), 1, len(links) - 1)
        rate_m_s = (phase_m[near] - phase_m[near - 1]) / np.where(
            starts[near], np.nan, time_s[near] - time_s[near - 1]
        )
        expected_m = np.nan_to_num(row_median(rate_m_s)) * (time_s[rows] - time_s[rows - 1])
        jump_m = phase_m[rows] - phase_m[rows - 1] - expected_m
        phase_m = phase_m - np.cumsum(np.bincount(rows, jump_m, len(links)))
        starts[rows] = False
    tecu = (links.code2_m - links.code1_m - phase_m) * links.tecu_per_metre
    stretch, good = arc_numbers(starts), good_code(links)
    tecu -= tecu[starts][stretch]
    return _Series(stretch[good], time_s[good], tecu[good])


def _jumps_by_minute(series: _Series) -> tuple[Ints, Floats]:
    """For each stretch and minute: the mean of the next minutes less that of the last."""
    if not len(series.tecu):
        return series.stretch, series.tecu
    minute = (series.time_s // _BIN_S).astype(int)
    starts = run_starts(series.stretch, minute)
    total = np.append(0, np.cumsum(group_mean(arc_numbers(starts), series.tecu)))
    minute, row = minute[starts], np.arange(len(total) - 1)
    first, stop = bounds(run_starts(series.stretch[starts]), row)
    inner = (row - first >= _FEWEST_BINS) & (stop - row >= _FEWEST_BINS)
    row, minute = row[inner], minute[inner]
    first = np.maximum(first[inner], row - _WINDOW_BINS)
    stop = np.minimum(stop[inner], row + _WINDOW_BINS)
    jump_tecu = (total[stop] - total[row]) / (stop - row)
    jump_tecu -= (total[row] - total[first]) / (row - first)
    return minute, jump_tecu


def _around(series: _Series, time_s: float, reach_s: float) -> _Series:
    near = np.abs(series.time_s - time_s) <= reach_s
    stretch = arc_numbers(run_starts(series.stretch[near]))
    return _Series(stretch, series.time_s[near], series.tecu[near])


def _first_epoch_s(series: _Series, near_s: float, jump_tecu: float) -> float:
    """The epoch from which a step of this sign, common to all stretches, fits best."""
    near = _around(series, near_s, _WINDOW_BINS * _BIN_S)
    epochs_s, epoch = np.unique(near.time_s, return_inverse=True)
    tecu = near.tecu - group_median(near.stretch, near.tecu)[near.stretch]
    # One satellite's own fault must not draw the epoch to itself.
    tecu = np.clip(tecu / jump_tecu, -2, 2)
    tecu -= group_mean(near.stretch, tecu)[near.stretch]
    counts = np.zeros((near.stretch[-1] + 1, len(epochs_s)))
    counts[near.stretch, epoch] = 1
    later = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    weight = np.sum(later * (1 - later / later[:, :1]), axis=0)
    later_sum = np.cumsum(np.bincount(epoch, tecu)[::-1])[::-1]
    return float(epochs_s[np.argmax(later_sum / np.sqrt(np.maximum(weight, 1)))])


def _jumps_tecu(series: _Series, at_s: float, reach_s: float) -> Floats:
    """Of each stretch that reaches well across. Medians, since a burst of bad codes is no step."""
    near, jumps_tecu = _around(series, at_s, reach_s), []
    for rows in run_slices(near.stretch):
        tecu, since_s = near.tecu[rows], near.time_s[rows] - at_s
        if min(-since_s[0], since_s[-1]) >= _WINDOW_BINS * _BIN_S / 4:
            later = since_s >= 0
            jumps_tecu.append(np.median(tecu[later]) - np.median(tecu[~later]))
    return np.array(jumps_tecu)
