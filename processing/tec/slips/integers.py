"""Weigh the integer slips that could explain the steps measured at a link.

A slip of (ΔN1, ΔN2) cycles moves

    the wide lane               by ΔN1 − ΔN2 cycles,
    L1 − L2                     by λ1·ΔN1 − λ2·ΔN2,
    the ionosphere-free phase   by (ΔN1/λ1 − ΔN2/λ2) / (1/λ1² − 1/λ2²).

The first two are Kriegel (2012), 2.3, eqs. 35 and 38. His table 1 is per second of a 10 s
interval: a (1, 1) slip moves L1 − L2 by −5.39 cm. The third step and the weighing are ours.

A pair's cost is the negative log-likelihood of what it leaves of the three steps, so a difference
of costs is the logarithm of the odds between two pairs. The errors are taken as Student's t:
their sigmas come from few links, and the ionosphere has heavy tails.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.tec.slips.observables import Observables
from processing.tec.slips.steps import PhaseSteps, WideSteps, phase_steps, wide_steps

_FREEDOM = 6
# Clocks and orbits can jump, so the ionosphere-free phase never gives higher odds than these.
_FREE_LIMIT = 10.0
# And it can outvote the other two by no more than this.
_FREE_VETO = 7.0
_CERTAIN = 5.5
_RARITY = 2.0  # What no slip is ahead of each slip, before any measurement.
_PLACE_CERTAIN = 4.0
_LASTING_LINKS = 10
_PLAIN_STEP = 5.5
_MISFIT_SIGMAS = 5.0


@dataclass(frozen=True, eq=False)
class IntegerSlips(Columns):
    cycles1: Ints  # The likeliest pair, which may be (0, 0).
    cycles2: Ints
    evidence: Floats  # Log-odds of the likeliest slip against none.
    certain: Mask  # The pair fits, and no other pair or epoch comes close.
    wide_evidence: Floats  # Like `evidence`, for slips with ΔN1 ≠ ΔN2 alone.
    phase_sigma_m: Floats  # Of the better phase combination.


@dataclass(frozen=True, eq=False)
class _Steps:
    """The three steps at some links. A slip is given by its wide lane and its ΔN2."""

    wide: WideSteps
    phase: PhaseSteps
    free: PhaseSteps
    length1_m: Floats
    length2_m: Floats

    def cycles2(self, lane: Floats) -> tuple[Floats, Floats]:
        """The real-valued ΔN2 that L1 − L2 and the ionosphere-free phase each ask for.

        The first is (δ − λ1·ΔN_WL) / (λ1 − λ2): Noja (2010), 3.2.2, eq. 29. Kriegel (2012), 2.3,
        eq. 37, is the same with the division lost in print.
        """
        unit_m, free_unit_m = self.units_m()
        free_lane_m = free_unit_m * self.length2_m / (self.length2_m - self.length1_m)
        return (
            (self.phase.size_m - self.length1_m * lane) / unit_m,
            (self.free.size_m - free_lane_m * lane) / free_unit_m,
        )

    def units_m(self) -> tuple[Floats, Floats]:
        """What a (1, 1) slip does to the two phase combinations."""
        one, two = self.length1_m, self.length2_m
        return one - two, one * two / (one + two)

    def misfits(self, lane: Floats, cycles2: Floats) -> tuple[Floats, Floats, Floats]:
        """What a slip leaves of each step, in sigmas; zero for a step that is unknown."""
        (by_phase, by_free), (unit_m, free_unit_m) = self.cycles2(lane), self.units_m()
        free = (by_free - cycles2) * (free_unit_m / self.free.sigma_m)
        return (
            (self.wide.size - lane) / self.wide.sigma,
            (by_phase - cycles2) * (unit_m / self.phase.sigma_m),
            np.where(np.isnan(free), 0.0, free),
        )


def resolve_integers(
    observed: Observables, breaks: Mask, rows: Ints, wander: float
) -> IntegerSlips:
    """Say for each of `rows` which slip lies there, given the other `breaks`."""
    steps = _Steps(
        wide_steps(observed, breaks, rows, wander),
        phase_steps(observed, observed.change_m, breaks, rows),
        phase_steps(observed, observed.free_change_m, breaks, rows),
        observed.wavelength1_m[rows],
        observed.wavelength2_m[rows],
    )
    lane, cycles2 = _candidates(steps)
    misfits = steps.misfits(lane, cycles2)
    wide_cost, phase_cost, free_cost = map(_cost, misfits)
    free_cost = np.minimum(free_cost, _FREE_LIMIT)
    cost = wide_cost + phase_cost + free_cost
    slip = (lane != 0) | (cycles2 != 0)

    def odds(costs: Floats, among: Mask) -> Floats:
        return costs[0] - np.where(among, costs, np.inf).min(axis=0)

    evidence = np.maximum(odds(cost, slip), odds(cost - free_cost, slip) - _FREE_VETO)
    sharp_cost = phase_cost + free_cost
    # A step in both phase combinations is a break, even if no pair fits it.
    plain_step = np.minimum(phase_cost[0], free_cost[0]) > _PLAIN_STEP
    evidence = np.where(plain_step, np.maximum(evidence, sharp_cost[0]), evidence)

    best = np.argmin(cost, axis=0), np.arange(len(rows))
    rivals = (lane != lane[best]) | (cycles2 != cycles2[best])
    weighed = cost + _RARITY * (slip & ~observed.suspect[rows])
    certain = np.where(rivals, weighed, np.inf).min(axis=0) - weighed[best] > _CERTAIN
    # A jump need not be whole cycles; then even the best pair leaves too much.
    certain &= np.max([np.abs(misfit[best]) for misfit in misfits], axis=0) < _MISFIT_SIGMAS
    certain &= ~slip[best] | _is_placed(steps.wide, lane[best], sharp_cost[0] - sharp_cost[best])
    return IntegerSlips(
        cycles1=(lane + cycles2)[best].astype(np.int64),
        cycles2=cycles2[best].astype(np.int64),
        evidence=evidence,
        certain=certain,
        wide_evidence=odds(cost, lane != 0),
        phase_sigma_m=np.fmin(steps.phase.sigma_m, steps.free.sigma_m),
    )


def _candidates(steps: _Steps) -> tuple[Floats, Floats]:
    """No slip, then five wide lanes with the ΔN2 on both sides of each phase combination's."""
    lanes = np.rint(steps.wide.size) + np.arange(-2.0, 3.0)[:, None]
    by_phase, by_free = np.floor(steps.cycles2(lanes))
    by_free = np.where(np.isnan(by_free), by_phase, by_free)
    none = np.zeros((1, lanes.shape[1]))
    cycles2 = np.vstack([none, by_phase, by_phase + 1, by_free, by_free + 1])
    return np.vstack([none, *4 * [lanes]]), cycles2


def _is_placed(wide: WideSteps, lane: Floats, phase_odds: Floats) -> Mask:
    """Whether the slip would fit clearly worse one link earlier or later.

    Where the phases are silent, the wide lane must also hold its two levels for a while, since a
    few bad codes look the same.
    """
    kept = np.array([wide.last_before, wide.first_after])
    moved = kept + np.array([-lane, lane])
    wide_odds = np.nan_to_num(_cost(moved / wide.scatter) - _cost(kept / wide.scatter)).min(axis=0)
    lasting = (phase_odds > _RARITY) | (wide.fewest >= _LASTING_LINKS)
    return lasting & (phase_odds + wide_odds > _PLACE_CERTAIN)


def _cost(sigmas: Floats) -> Floats:
    return (_FREEDOM + 1) / 2 * np.log1p(sigmas**2 / _FREEDOM)
