"""The default detector: cheap screens propose steps, and the odds of an integer slip decide."""

import numpy as np

from processing.columns import Ints, Mask, group_mean, run_starts
from processing.tec.arcs import arc_numbers
from processing.tec.slips.integers import Verdicts, judge
from processing.tec.slips.series import Series
from processing.tec.slips.steps import code_wander, wide_window
from processing.tec.windows import departures

_ALARM = 6.0  # Log-odds for a slip where nothing else hints at one.
_SCREEN_SIGMAS = 3.0
_OBVIOUS_CYCLES = 20.0
_ROUNDS = 8
# A gap is not bridged if L1 − L2 is known less well than this across it: about 1 TECU.
_BRIDGE_M = 0.1


def two_sided(series: Series, sigmas: float) -> Mask:
    """`sigmas` is not used: the limits are odds, which take all combinations into account."""
    slips = _phase_jumps(series) | _wide_jumps(series) | series.suspect
    wander = code_wander(series, slips)
    slips = _confirm(series, slips, wander)
    # Each new slip uncovers those in its shadow, so its arc is searched again.
    rows, part = np.arange(len(series)), series
    for _ in range(_ROUNDS):
        found = _wide_slips(part, slips[rows], wander)
        if not len(found):
            break
        slips[rows[found]] = True
        rows = rows[np.isin(part.arc, part.arc[found], kind="table")]
        part = series.take(rows)
    return _confirm(series, slips, wander)


def _phase_jumps(series: Series) -> Mask:
    """Rates that stand out by a good part of what the smallest slip, (1, 1), would do."""
    length1_m, length2_m = series.wavelength1_m.mean(), series.wavelength2_m.mean()
    jumps = np.zeros(len(series), bool)
    for change_m, smallest_m in (
        (series.change_m, length2_m - length1_m),
        (series.free_change_m, length1_m * length2_m / (length1_m + length2_m)),
    ):
        starts = series.starts | np.isnan(change_m)
        inner = np.flatnonzero(~starts)
        rate_m = change_m[inner] / series.epochs[inner]
        jumps[inner] |= departures(rate_m, starts[inner - 1], 0.4 * smallest_m, _SCREEN_SIGMAS) != 0
    return jumps


def _wide_jumps(series: Series) -> Mask:
    good = np.flatnonzero(series.good_code)
    jumps = np.zeros(len(series), bool)
    jumps[good[1:]] = np.abs(np.diff(series.wide_cycles[good])) > _OBVIOUS_CYCLES
    jumps[good[run_starts(series.arc[good])]] = False
    return jumps


def _wide_slips(series: Series, slips: Mask, wander: float) -> Ints:
    """Further slips that show in the wide lane: the likeliest of each neighbourhood."""
    rows = _wide_peaks(series, slips)
    evidence = judge(series, slips, rows, wander).evidence
    rows, evidence = rows[evidence > _ALARM], evidence[evidence > _ALARM]
    return rows[_leaders(series, rows, evidence)]


def _wide_peaks(series: Series, slips: Mask) -> Ints:
    """Rows at which the means before and after differ most, and by half a cycle or more."""
    edges = series.starts | slips
    stretch, first = arc_numbers(edges), np.append(np.flatnonzero(edges), len(series))
    level = np.nan_to_num(group_mean(stretch, series.wide_cycles, series.good_code * 1.0))
    total = np.append(0.0, np.cumsum((series.wide_cycles - level[stretch]) * series.good_code))
    count = np.append(0.0, np.cumsum(series.good_code))
    row, window = np.arange(len(series)), wide_window(series)
    low = np.maximum(row - window, first[stretch])
    high = np.minimum(row + window, first[1:][stretch])
    before, after = count[:-1] - count[low], count[high] - count[:-1]
    contrast = (total[high] - total[:-1]) * before - (total[:-1] - total[low]) * after
    rows = np.flatnonzero(np.abs(contrast) > 0.5 * before * after + 1e-6)
    score = np.zeros(len(series) + 1)
    score[rows] = contrast[rows] ** 2 / (before * after * (before + after))[rows]
    return rows[(score[rows] >= score[rows - 1]) & (score[rows] > score[rows + 1])]


def _confirm(series: Series, proposed: Mask, wander: float) -> Mask:
    """Withdraw proposals, the weakest of each neighbourhood first, until all that remain hold."""
    slips = proposed.copy()
    rows = np.flatnonzero(slips)
    for turn in range(2 * _ROUNDS):
        verdicts = judge(series, slips, rows, wander)
        weak = ~_holds(series, rows, verdicts)
        if not weak.any():
            break
        weak_rows = rows[weak]
        if turn < _ROUNDS // 2:
            weak_rows = weak_rows[_leaders(series, weak_rows, -verdicts.evidence[weak])]
        slips[weak_rows] = False
        rows = rows[slips[rows] & np.isin(series.arc[rows], series.arc[weak_rows], kind="table")]
        if not len(rows):
            break
    return slips


def _holds(series: Series, rows: Ints, verdicts: Verdicts) -> Mask:
    """At a gap or a reported loss of lock, it is the unbroken phase that needs the proof."""
    unbroken = (verdicts.evidence < 1) & (verdicts.wide_evidence < -1)
    unbroken &= verdicts.phase_sigma_m < _BRIDGE_M
    return np.where(series.suspect[rows], ~unbroken, verdicts.evidence > _ALARM)


def _leaders(series: Series, rows: Ints, score: np.ndarray) -> Mask:
    """Which of `rows` outscore the next of them on both sides, as far as a window reaches."""
    close = (np.diff(rows) <= wide_window(series)) & (np.diff(series.arc[rows]) == 0)
    beaten = np.zeros(len(rows), bool)
    beaten[1:] = close & (score[:-1] >= score[1:])
    beaten[:-1] |= close & (score[1:] > score[:-1])
    return ~beaten
