"""The default detector: cheap screens propose steps, and the odds of an integer slip decide."""

import numpy as np

from processing.columns import Ints, Mask, group_mean, run_starts
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.arcs.windows import departures
from processing.tec.slips.integers import IntegerSlips, resolve_integers
from processing.tec.slips.observables import Observables
from processing.tec.slips.steps import code_wander, wide_steps, wide_window

_ALARM = 6.0  # Log-odds for a slip where nothing else hints at one.
_SCREEN_SIGMAS = 3.0
_OBVIOUS_CYCLES = 20.0
_ROUNDS = 6
_CAREFUL_ROUNDS = 2
# A gap is not bridged if L1 − L2 is known less well than this across it: about 1 TECU.
_BRIDGE_M = 0.1


def two_sided(observed: Observables, sigmas: float) -> Mask:
    """`sigmas` is not used: the limits are odds, which take all combinations into account."""
    slips = _phase_jumps(observed) | _wide_jumps(observed) | observed.suspect
    wander = code_wander(observed, slips)
    _confirm(observed, slips, np.flatnonzero(slips), wander)
    changed = _search_wide_lane(observed, slips, wander)
    _confirm(observed, slips, np.flatnonzero(slips & changed[observed.arc]), wander)
    return slips


def _search_wide_lane(observed: Observables, slips: Mask, wander: float) -> Mask:
    """Add to `slips`, and mark the arcs that gained one."""
    changed = np.zeros(observed.arc[-1] + 1, bool)
    rows, part = np.arange(len(observed)), observed
    for _ in range(_ROUNDS):
        found = _wide_slips(part, slips[rows], wander)
        if not len(found):
            break
        slips[rows[found]] = changed[part.arc[found]] = True
        # A new slip uncovers those in its shadow, so its arc is searched again.
        rows = rows[np.isin(part.arc, part.arc[found], kind="table")]
        part = observed.take(rows)
    return changed


def _phase_jumps(observed: Observables) -> Mask:
    """Rates that stand out by a good part of what the smallest slip, (1, 1), would do."""
    length1_m, length2_m = observed.wavelength1_m.mean(), observed.wavelength2_m.mean()
    jumps = np.zeros(len(observed), bool)
    for change_m, smallest_m in (
        (observed.change_m, length2_m - length1_m),
        (observed.free_change_m, length1_m * length2_m / (length1_m + length2_m)),
    ):
        starts = observed.starts | np.isnan(change_m)
        inner = np.flatnonzero(~starts)
        rate_m = change_m[inner] / observed.epochs[inner]
        first, floor_m = starts[inner - 1], 0.4 * smallest_m
        jumps[inner] |= departures(rate_m, first, floor_m, _SCREEN_SIGMAS) != 0
        # At an arc's ends a median trails a trend, which can hide a slip.
        bend = np.flatnonzero(np.abs(np.diff(rate_m, 2)) > 2 * floor_m)
        bend = bend[~first[bend + 1] & ~first[bend + 2]]
        jumps[inner[bend[first[bend]]]] = True
        jumps[inner[bend[np.append(first, True)[bend + 3]] + 2]] = True
    return jumps


def _wide_jumps(observed: Observables) -> Mask:
    good = np.flatnonzero(observed.good_code)
    jumps = np.zeros(len(observed), bool)
    jumps[good[1:]] = np.abs(np.diff(observed.wide_cycles[good])) > _OBVIOUS_CYCLES
    jumps[good[run_starts(observed.arc[good])]] = False
    return jumps


def _wide_slips(observed: Observables, slips: Mask, wander: float) -> Ints:
    """Further slips that show in the wide lane: the likeliest of each neighbourhood."""
    rows = _wide_peaks(observed, slips)
    steps = wide_steps(observed, slips, rows, wander)
    rows = rows[np.abs(steps.size) > _SCREEN_SIGMAS * steps.sigma]
    if not len(rows):
        return rows
    evidence = resolve_integers(observed, slips, rows, wander).evidence
    rows, evidence = rows[evidence > _ALARM], evidence[evidence > _ALARM]
    return rows[_leaders(observed, rows, evidence)]


def _wide_peaks(observed: Observables, slips: Mask) -> Ints:
    """Rows at which the means before and after differ most, and by half a cycle or more."""
    edges = observed.starts | slips
    stretch, first = arc_numbers(edges), np.append(np.flatnonzero(edges), len(observed))
    level = np.nan_to_num(group_mean(stretch, observed.wide_cycles, observed.good_code * 1.0))
    total = np.append(0.0, np.cumsum((observed.wide_cycles - level[stretch]) * observed.good_code))
    count = np.append(0.0, np.cumsum(observed.good_code))
    row, window = np.arange(len(observed)), wide_window(observed)
    low = np.maximum(row - window, first[stretch])
    high = np.minimum(row + window, first[1:][stretch])
    before, after = count[:-1] - count[low], count[high] - count[:-1]
    contrast = (total[high] - total[:-1]) * before - (total[:-1] - total[low]) * after
    rows = np.flatnonzero(np.abs(contrast) > 0.5 * before * after + 1e-6)
    score = np.zeros(len(observed) + 1)
    score[rows] = contrast[rows] ** 2 / (before * after * (before + after))[rows]
    return rows[(score[rows] >= score[rows - 1]) & (score[rows] > score[rows + 1])]


def _confirm(observed: Observables, slips: Mask, rows: Ints, wander: float) -> None:
    """Withdraw `slips` at `rows`, the weakest of a neighbourhood first, until the rest hold."""
    reach = 2 * wide_window(observed)
    for turn in range(_ROUNDS):
        if not len(rows):
            return
        integers = resolve_integers(observed, slips, rows, wander)
        weak = ~_holds(observed, rows, integers)
        weak_rows = rows[weak]
        if turn < _CAREFUL_ROUNDS:
            weak_rows = weak_rows[_leaders(observed, weak_rows, -integers.evidence[weak])]
        slips[weak_rows] = False
        rows = np.flatnonzero(slips)
        low, high = np.searchsorted(weak_rows, [rows - reach, rows + reach])
        rows = rows[high > low]


def _holds(observed: Observables, rows: Ints, integers: IntegerSlips) -> Mask:
    """At a gap or a reported loss of lock, it is the unbroken phase that needs the proof."""
    unbroken = (integers.evidence < 1) & (integers.wide_evidence < -1)
    unbroken &= integers.phase_sigma_m < _BRIDGE_M
    return np.where(observed.suspect[rows], ~unbroken, integers.evidence > _ALARM)


def _leaders(observed: Observables, rows: Ints, score: np.ndarray) -> Mask:
    """Which of `rows` outscore the next of them on both sides, as far as a window reaches."""
    close = (np.diff(rows) <= wide_window(observed)) & (np.diff(observed.arc[rows]) == 0)
    beaten = np.zeros(len(rows), bool)
    beaten[1:] = close & (score[:-1] >= score[1:])
    beaten[:-1] |= close & (score[1:] > score[:-1])
    return ~beaten
