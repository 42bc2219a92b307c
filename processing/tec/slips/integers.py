"""Weigh the integer slips that could explain a measured step.

The cost of a pair (ΔN1, ΔN2) is the negative log-likelihood of what it leaves of the two steps.
The errors are taken as Student's t: their sigmas come from few links, and the ionosphere has
heavy tails. A difference of costs is thus the logarithm of the odds between two pairs.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.tec.slips.series import Series
from processing.tec.slips.steps import PhaseSteps, WideSteps, phase_steps, wide_steps

_PHASE_FREEDOM = 6
_WIDE_FREEDOM = 8
_CERTAIN = 6.0
_PLACE_CERTAIN = 4.0
_MISFIT_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Verdicts(Columns):
    cycles1: Ints  # The likeliest pair, which may be (0, 0).
    cycles2: Ints
    evidence: Floats  # Log-odds of the likeliest slip against none.
    certain: Mask  # No other pair, and no other epoch, comes close.
    wide_evidence: Floats  # Like `evidence`, for slips with ΔN1 ≠ ΔN2 alone.
    phase_sigma_m: Floats


def judge(series: Series, breaks: Mask, rows: Ints, wander: float) -> Verdicts:
    """Say for each of `rows` which slip lies there, given the other `breaks`."""
    wide, phase = wide_steps(series, breaks, rows, wander), phase_steps(series, breaks, rows)
    length1_m, length2_m = series.wavelength1_m[rows], series.wavelength2_m[rows]

    # Five wide lanes, each with the two ΔN2 that bracket the step of L1 − L2.
    lanes = np.rint(wide.size) + np.repeat(np.arange(-2, 3), 2)[:, None]
    cycles2 = np.floor((phase.size_m - length1_m * lanes) / (length1_m - length2_m))
    cycles2[1::2] += 1
    left_m = phase.size_m - length1_m * lanes - (length1_m - length2_m) * cycles2
    cost = _wide_cost((wide.size - lanes) / wide.sigma) + _phase_cost(left_m / phase.sigma_m)
    none = _wide_cost(wide.size / wide.sigma) + _phase_cost(phase.size_m / phase.sigma_m)

    best = np.argmin(cost, axis=0), np.arange(len(rows))
    slip = (lanes != 0) | (cycles2 != 0)
    runner_up = np.minimum(np.partition(cost, 1, axis=0)[1], np.where(slip[best], none, np.inf))
    certain = runner_up - cost[best] > _CERTAIN
    certain &= _fits(wide, phase, wide.size - lanes[best], left_m[best])
    certain &= ~slip[best] | _placed(wide, phase, lanes[best], left_m[best])
    return Verdicts(
        cycles1=(lanes + cycles2)[best].astype(np.int64),
        cycles2=cycles2[best].astype(np.int64),
        evidence=none - np.where(slip, cost, np.inf).min(axis=0),
        certain=certain,
        wide_evidence=none - np.where(lanes != 0, cost, np.inf).min(axis=0),
        phase_sigma_m=phase.sigma_m,
    )


def _fits(wide: WideSteps, phase: PhaseSteps, left_cycles: Floats, left_m: Floats) -> Mask:
    """A jump need not be whole cycles; then even the best pair leaves too much."""
    wide_fits = np.abs(left_cycles) < _MISFIT_SIGMAS * wide.sigma
    return wide_fits & (np.abs(left_m) < _MISFIT_SIGMAS * phase.sigma_m)


def _placed(wide: WideSteps, phase: PhaseSteps, lane: Floats, left_m: Floats) -> Mask:
    """Whether the slip would fit clearly worse one link earlier or later."""
    phase_odds = _phase_cost(phase.size_m / phase.sigma_m) - _phase_cost(left_m / phase.sigma_m)
    earlier, later = (
        np.nan_to_num(_wide_cost(moved / wide.scatter) - _wide_cost(kept / wide.scatter))
        for kept, moved in (
            (wide.last_before, wide.last_before - lane),
            (wide.first_after, wide.first_after + lane),
        )
    )
    return phase_odds + np.minimum(earlier, later) > _PLACE_CERTAIN


def _phase_cost(sigmas: Floats) -> Floats:
    return (_PHASE_FREEDOM + 1) / 2 * np.log1p(sigmas**2 / _PHASE_FREEDOM)


def _wide_cost(sigmas: Floats) -> Floats:
    return (_WIDE_FREEDOM + 1) / 2 * np.log1p(sigmas**2 / _WIDE_FREEDOM)
