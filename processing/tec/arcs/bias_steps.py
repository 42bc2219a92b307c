"""A step in the receiver's DCB that nothing announces, where the phases reach across it.

The ionosphere moves code TEC and phase TEC alike, and multipath moves each satellite on its own.
Only the receiver moves code less phase by one amount on all satellites at once. Where lock is lost
without a gap, the phase is carried over at the rate that it had. After a longer gap, and for
a jump that leaves doubt, only the adjustment can tell; see `dcb.gap_steps`.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import (
    MAD_TO_SIGMA,
    Floats,
    Ints,
    group_mean,
    group_median,
    run_slices,
    run_starts,
)
from processing.tec.arcs.splitting import arc_numbers, good_code
from processing.tec.arcs.windows import bounds, row_median
from processing.tec.links.combinations import geometry_free_m
from processing.tec.links.parts import Part, part_name, parts_of
from processing.tec.links.tables import Break, Links, SignalPair

SMALLEST_TECU = 2.0  # Temperature and a satellite's power changes move a DCB by less.
_SIGMAS = 6.0
# Some receivers wander on all satellites at once. A step is far above what a tenth of the day has.
_WANDER_QUANTILE, _OVER_WANDER = 0.9, 5.0
_LASTING_S, _ORBIT_LASTING_S = 3600.0, 900.0  # A pass in orbit is over in half an hour.
_BIN_S = 60.0
_WINDOW_BINS, _FEWEST_BINS = 10, 3
_FEWEST, _FEWEST_IN_ORBIT = 4, 3  # Satellites. In orbit fewer are above the elevation limit.
_AGREEING_SHARE = 0.75
_MOST_TRIALS = 8


def bridged_gap_s(links: Links) -> float:
    """The longest time between two epochs over which TEC keeps to its rate."""
    return max(30.0 if links.track.spaceborne else 120.0, links.interval_s) + links.interval_s / 2


@dataclass(frozen=True)
class Jump:
    """Common to the satellites in view, but too small or on too few of them to prove a step."""

    pair: SignalPair
    time_s: float
    step_tecu: float  # Of the DCB, roughly.


@dataclass(frozen=True, eq=False)
class _Series:
    """Code less phase TEC, with a constant for each stretch."""

    stretch: Ints
    time_s: Floats
    tecu: Floats


def find_bias_step(links: Links) -> tuple[Break | None, list[Jump]]:
    """The most certain step within any of the links' parts, and the jumps that may be one.

    Slips have been repaired.
    """
    doubts: list[Jump] = []
    found = [step for part in parts_of(links).values() if (step := _step_of(links, part, doubts))]
    return max(found, key=lambda step: step[0])[1] if found else None, doubts


def step_break(time_s: float, part: Part, step_tecu: float) -> Break:
    signals = part_name(part.system, part.pair.name)
    cause = f"the {signals} DCB steps by {step_tecu:+.1f} TECU, unannounced"
    return Break(time_s, cause, announced=False)


def _step_of(links: Links, part: Part, doubts: list[Jump]) -> tuple[float, Break] | None:
    series = _series(links.take(part.rows(links)))
    fewest = _FEWEST_IN_ORBIT if links.track.spaceborne else _FEWEST
    if len(series.tecu) < fewest * 2 * _FEWEST_BINS:
        return None
    suspects, noise_tecu = _suspects(series, fewest)
    for near_s, rough_tecu, smallest_tecu in suspects:
        at_s = _first_epoch_s(series, near_s, rough_tecu)
        jumps_tecu = _jumps_tecu(series, at_s, _WINDOW_BINS * _BIN_S)
        doubts.append(Jump(part.pair, at_s, -rough_tecu))
        if len(jumps_tecu) < fewest:
            continue
        step_tecu = float(np.median(jumps_tecu))
        off_tecu = np.abs(jumps_tecu - step_tecu)
        scatter_tecu = max(noise_tecu, MAD_TO_SIGMA * float(np.median(off_tecu)))
        sigmas = abs(step_tecu) * np.sqrt(len(jumps_tecu)) / scatter_tecu
        agreed = np.mean(off_tecu < abs(step_tecu) / 2) >= _AGREEING_SHARE
        # Wander turns back within the hour. A step that does so has to be twice as large.
        lasting_s = _ORBIT_LASTING_S if links.track.spaceborne else _LASTING_S
        longer_tecu = _jumps_tecu(series, at_s, lasting_s)
        lasting_tecu = np.sign(step_tecu) * np.median(longer_tecu) if len(longer_tecu) else 0.0
        size_tecu = min(abs(step_tecu), max(lasting_tecu, abs(step_tecu) / 2))
        if agreed and sigmas > _SIGMAS and size_tecu > smallest_tecu:
            # The DCB is added to code TEC, and so moves against it.
            return sigmas, step_break(at_s, part, -step_tecu)
    return None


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


def _suspects(series: _Series, fewest: int) -> tuple[list[tuple[float, float, float]], float]:
    """Common jumps as time, size and the least that counts; and one satellite's usual jump."""
    minute = (series.time_s // _BIN_S).astype(int)
    starts = run_starts(series.stretch, minute)
    total = np.append(0, np.cumsum(group_mean(arc_numbers(starts), series.tecu)))
    minute, row = minute[starts], np.arange(len(total) - 1)
    first, stop = bounds(run_starts(series.stretch[starts]), row)
    inner = (row - first >= _FEWEST_BINS) & (stop - row >= _FEWEST_BINS)
    if not inner.any():
        return [], np.inf
    row, minute = row[inner], minute[inner]
    first = np.maximum(first[inner], row - _WINDOW_BINS)
    stop = np.minimum(stop[inner], row + _WINDOW_BINS)
    jump_tecu = (total[stop] - total[row]) / (stop - row)
    jump_tecu -= (total[row] - total[first]) / (row - first)
    noise_tecu = max(MAD_TO_SIGMA * float(np.median(np.abs(jump_tecu[::3]))), 0.01)
    since = minute - minute.min()
    common_tecu, count = np.nan_to_num(group_median(since, jump_tecu)), np.bincount(since)
    size_tecu = np.abs(common_tecu) * (count >= fewest)
    # A step within a bin shows a little smaller than it is.
    size_tecu *= size_tecu > 0.8 * np.maximum(
        SMALLEST_TECU, _SIGMAS * noise_tecu / np.sqrt(np.maximum(count, 1))
    )
    suspects, judged = [], np.flatnonzero(count >= fewest)
    for _ in range(_MOST_TRIALS):
        if not size_tecu[peak := int(size_tecu.argmax())]:
            break
        size_tecu[max(peak - _FEWEST_BINS, 0) : peak + _FEWEST_BINS + 1] = 0
        others_tecu = np.abs(common_tecu[judged[np.abs(judged - peak) > _WINDOW_BINS]])
        wander_tecu = np.quantile(others_tecu, _WANDER_QUANTILE) if len(others_tecu) else noise_tecu
        smallest_tecu = max(SMALLEST_TECU, _OVER_WANDER * float(wander_tecu))
        suspects.append(((minute.min() + peak) * _BIN_S, float(common_tecu[peak]), smallest_tecu))
    return suspects, noise_tecu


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
        if min(-since_s[0], since_s[-1]) >= reach_s / 4:
            later = since_s >= 0
            jumps_tecu.append(np.median(tecu[later]) - np.median(tecu[~later]))
    return np.array(jumps_tecu)
