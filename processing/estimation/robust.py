"""Observations that may be wrong, and stated errors that may be too small.

Baarda's w-test and variance components are textbook geodesy, cited at second hand.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.columns import MAD_TO_SIGMA, Floats, Ints, Mask
from processing.estimation.normals import Normals
from processing.estimation.parameters import Matrix, Parameter, positions
from processing.estimation.solution import Solution

_MOST_PASSES = 12
_FAILED_WIDTHS = 3.0  # The σ of an observation that failed, in units of its own misclosure.
_FEWEST_FOR_A_VARIANCE = 8
_LEAST_REDUNDANCY = 1e-6  # Below it, nothing checks an observation.


@dataclass(frozen=True, eq=False)
class Observations:
    """Uncorrelated observations that are to be tested. A prior is an observation too."""

    parameters: Sequence[Parameter]
    design: Matrix
    observed: Floats
    sigma: Floats
    smallest_outlier: Floats | float = 0.0  # A smaller misclosure is never rejected.
    critical_value: float = 4.0  # Of w.
    component: Ints | None = None  # Rows with the same number share a variance component.
    # Rows with the same number could explain one another's misclosure, so they fail one at a time.
    rivals: Ints | None = None
    # From the misclosures, a factor on each w that settles which of two rivals is blamed.
    suspicion: Callable[[Floats], Floats | float] = lambda misclosure: 1.0


@dataclass(frozen=True, eq=False)
class RobustSolution:
    solution: Solution
    failed: Mask  # By observation.
    scatter: Floats  # By component: the robust σ of its w, against the stated errors.


def solve_robustly(trusted: Normals, tested: Observations) -> RobustSolution:
    """Solve, test each observation against all else, and repeat until the verdicts stand.

    One outlier drags its neighbours along, so only the worst fail in one pass, and one that fits
    again is taken back. Once no gross error is left, a component whose observations scatter more
    than they state gets wider errors: what most of them do is no exception.
    """
    count = len(tested.observed)
    component = np.zeros(count, int) if tested.component is None else tested.component
    parameters = list(dict.fromkeys([*trusted.parameters, *tested.parameters]))
    design = _in_columns(tested.design, positions(parameters, tested.parameters), len(parameters))
    usual = variance = np.asarray(tested.sigma, float) ** 2
    failed, scatter, widened = np.zeros(count, bool), np.ones(component.max(initial=0) + 1), False
    for _ in range(_MOST_PASSES):
        solution = (trusted + Normals.of(parameters, design, tested.observed, 1 / variance)).solve()
        solved_without = failed
        # What all else says of each observation, and the variance of that.
        redundancy = 1 - solution.variance_of(design) / variance
        checked, redundancy = redundancy > _LEAST_REDUNDANCY, redundancy.clip(_LEAST_REDUNDANCY, 1)
        misclosure = checked * (tested.observed - design @ solution.values) / redundancy
        w = np.abs(misclosure) / np.sqrt(variance * (1 / redundancy - 1) + usual)

        failing = (w > tested.critical_value) & (np.abs(misclosure) > tested.smallest_outlier)
        new = np.where(failing & ~failed, w, 0.0)
        verdict = failing & failed
        if not widened and new.max(initial=0) < 3 * tested.critical_value:
            widened, scatter = True, _scatter(w, component, checked)
        else:
            verdict |= _worst(new * tested.suspicion(misclosure), tested.rivals)
        widths = np.maximum(scatter, 1)[component] ** 2 * tested.sigma**2
        if np.array_equal(verdict, failed) and np.array_equal(widths, usual) and not new.any():
            break
        failed, usual = verdict, widths
        variance = usual + failed * (_FAILED_WIDTHS * misclosure) ** 2
    return RobustSolution(solution, solved_without, scatter)


def variance_components(
    trusted: Normals,
    groups: Sequence[Normals],
    redundancy: Floats,
    start: float = 1.0,
    limit: Callable[[Floats], Floats] = lambda variance: variance,
) -> tuple[Normals, Floats]:
    """The sum in which each group weighs by its own residuals, and each group's variance factor.

    `start` is the factor expected, and counts as two observations. `limit` may bound the factors.
    """
    variance = np.full(len(groups), start)
    for _ in range(3):
        weighted = (group * (1 / own) for group, own in zip(groups, variance, strict=True))
        total = Normals.total([trusted, *weighted])
        solution = total.solve()
        squares = np.array([group.residual_squares(solution) for group in groups])
        variance = limit((squares + 2 * start) / (redundancy + 2))
    return total, variance


def outlier_weights(residual: Floats, critical_value: float, least_sigma: float) -> Floats:
    """Factors on the weights of so many observations that none alone moves the solution.

    A residual is then its own misclosure. The factor is 1 up to the critical value.
    """
    size = np.abs(residual)
    sigma = max(float(np.partition(size, len(size) * 2 // 3)[len(size) * 2 // 3]), least_sigma)
    return np.maximum(size / (critical_value * sigma), 1) ** -4


def _in_columns(design: Matrix, columns: Ints, size: int) -> Matrix:
    design = sparse.csr_array(design)
    return sparse.csr_array(
        (design.data, columns[design.indices], design.indptr), (design.shape[0], size)
    )


def _scatter(w: Floats, component: Ints, checked: Mask) -> Floats:
    members = [w[checked & (component == one)] for one in range(component.max(initial=0) + 1)]
    enough = _FEWEST_FOR_A_VARIANCE
    return np.array([MAD_TO_SIGMA * np.median(own) if len(own) >= enough else 1 for own in members])


def _worst(w: Floats, rivals: Ints | None) -> Mask:
    """The highest of each set of rivals, if it is over half the highest of all."""
    worst = w > w.max(initial=0) / 2
    if rivals is not None:
        order = np.argsort(-w, kind="stable")
        highest = order[np.unique(rivals[order], return_index=True)[1]]
        worst &= np.isin(np.arange(len(w)), highest)
    return worst
