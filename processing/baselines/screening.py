"""Cut the differences into arcs of one ambiguity each, by their triple differences.

Rothacher (2005), chapter 10: a solution from triple differences improves the coordinates, and its
residuals show the slips. The median of an epoch's satellites stands for the reference satellite,
so that a slip shows on its own satellite alone. A slip is not repaired. It starts an arc, whose
ambiguity must pass the same test as any other.

Every slip of whole cycles moves the ionosphere-free phase by 10 cm or L1 − L2 by 25 cm, and the
limits are about half of that. So the ionosphere can be very restless before it cuts an arc.
"""

from dataclasses import replace

import numpy as np

from processing.baselines.combinations import ionosphere_free
from processing.baselines.design import POSITION
from processing.baselines.differences import Differences
from processing.columns import Floats, Ints, Mask, group_mean, group_median, run_starts
from processing.estimation import Normals, outlier_weights
from processing.gnss import piecewise
from processing.gnss.geometry import dot

_FREE_LIMIT_M, _GEOMETRY_FREE_LIMIT_M, _L1_LIMIT_M = 0.055, 0.14, 0.06
_HALF_CYCLE_FACTOR = 0.7
_LONGEST_GAP_S = 150.0
_SHORTEST_ARC_S = 300.0
_TRIPLE_SIGMA_M, _START_SIGMA_M = 0.01, 10.0
_SLIP_SIGMAS, _LEAST_SIGMA_M = 2.0, 0.005  # Beyond these, a triple difference loses its weight.


def screen(rows: Differences, half_cycles: bool) -> tuple[Differences, int]:
    """The rows in arcs that are long enough, and the number of slips between those arcs."""
    jumps, _, _ = _jumps(rows, half_cycles)
    # An outlier makes an arc of one row. Once it is dropped, its neighbours can join again.
    arc = np.cumsum(jumps) - 1
    rows = rows.take(np.bincount(arc)[arc] > 1)
    if not len(rows):
        return rows, 0
    jumps, continued, clock_m = _jumps(rows, half_cycles)
    # The clocks are estimated later. Removing most of them now keeps rounding errors small.
    code_clock_m = group_median(rows.clock, rows.code_m[:, 0])[rows.clock]
    rows = replace(
        rows, phase_m=rows.phase_m - clock_m[:, None], code_m=rows.code_m - code_clock_m[:, None]
    )
    arc = np.cumsum(jumps) - 1
    span_s = rows.time_s[np.append(jumps[1:], True)] - rows.time_s[jumps]
    kept = span_s >= min(_SHORTEST_ARC_S, span_s.max() / 2)
    slips = int((continued[jumps] & kept).sum())
    return replace(rows, arc=np.cumsum(kept)[arc] - 1).take(kept[arc]), slips


def _jumps(rows: Differences, half_cycles: bool) -> tuple[Mask, Mask, Floats]:
    """Which rows start an arc, which follow their satellite's last soon enough, and the clocks."""
    same = ~run_starts(rows.satellite)
    apart_s = np.diff(rows.time_s, prepend=0)
    step_s = np.sort(apart_s[same])[same.sum() // 2] if same.any() else 0.0
    continued = same & (apart_s <= max(_LONGEST_GAP_S, 1.5 * step_s))
    _, clock = piecewise.distinct(rows.clock)
    adjacent = continued & (np.diff(clock, prepend=-1) == 1)
    if not adjacent.any():
        return np.ones(len(rows), bool), continued, np.zeros(len(rows))

    if rows.dual:
        phase_m = dot(ionosphere_free(rows.frequency_hz), rows.phase_m)
        tests = [(rows.phase_m[:, 0] - rows.phase_m[:, 1], _GEOMETRY_FREE_LIMIT_M)]
    else:
        phase_m, tests = rows.phase_m[:, 0], []
    phase_m = phase_m - rows.partials @ _triple_solution_m(rows, phase_m, clock, adjacent)
    tests.append((phase_m, _FREE_LIMIT_M if rows.dual else _L1_LIMIT_M))

    jumps = ~continued | (np.diff(rows.locks, prepend=0) != 0)
    # With only two satellites the median takes up half of a slip, so the limits are halved.
    factor = np.where(np.bincount(clock, adjacent)[clock] == 2, 0.5, 1.0)
    factor *= _HALF_CYCLE_FACTOR if half_cycles else 1.0
    for values_m, limit_m in tests:
        jumps |= np.abs(_triple_m(values_m, clock, adjacent)) > factor * limit_m
    return jumps, continued, _clock_m(phase_m, clock, adjacent)


def _triple_m(values_m: Floats, clock: Ints, adjacent: Mask) -> Floats:
    """Each row's change since the one before, less that of the receivers' clocks."""
    return np.diff(values_m - _clock_m(values_m, clock, adjacent), prepend=0)


def _clock_m(values_m: Floats, clock: Ints, adjacent: Mask) -> Floats:
    steps_m = np.zeros(clock.max() + 1)
    found_m = group_median(clock[adjacent], np.diff(values_m, prepend=0)[adjacent])
    steps_m[: len(found_m)] = np.nan_to_num(found_m)
    return np.cumsum(steps_m)[clock]


def _triple_solution_m(rows: Differences, phase_m: Floats, clock: Ints, adjacent: Mask) -> Floats:
    """The correction to the second station. Slips lose their weight as it converges."""
    change_m = _triple_m(phase_m, clock, adjacent)[adjacent]
    design, group = np.diff(rows.partials, axis=0, prepend=0)[adjacent], clock[adjacent]
    residual_m, prior = change_m, Normals.prior(POSITION, _START_SIGMA_M)
    for _ in range(3):
        weight = outlier_weights(residual_m, _SLIP_SIGMAS, _LEAST_SIGMA_M) / _TRIPLE_SIGMA_M**2
        shift_m = (Normals.of(POSITION, design, change_m, weight, group) + prior).solve().values
        residual_m = change_m - design @ shift_m
        residual_m -= group_mean(group, residual_m, weight)[group]
    return shift_m
