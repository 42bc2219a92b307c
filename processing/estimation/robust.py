"""Observations that may be wrong, and stated errors that may be too small.

Baarda's w-test and variance components are textbook geodesy, cited at second hand.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import sparse

from processing.columns import MAD_TO_SIGMA, Floats, Ints, Mask
from processing.estimation.normals import Normals
from processing.estimation.parameters import Matrix, Parameter, positions
from processing.estimation.solution import Solution

# Of all tests of one adjustment together, which gives the critical value 4 for 500 observations.
# A few observations cannot show that their errors are understated, so it has a lower limit.
_FALSE_ALARM_RATE, _LEAST_CRITICAL_VALUE = 0.03, 3.5
_MOST_PASSES = 12
_SETTLED = 0.2  # A smaller relative change of a variance is not worth another pass.
_FAILED_WIDTHS = 3.0  # The σ of an observation that failed, in units of its own misclosure.
_FEWEST_FOR_A_VARIANCE = 8
_LEAST_REDUNDANCY = 1e-6  # Below it, nothing checks an observation.


@dataclass(frozen=True, eq=False)
class Equations:
    """Uncorrelated observations that are to be tested. A prior is an observation too."""

    parameters: Sequence[Parameter]
    design: Matrix
    observed: Floats
    sigma: Floats
    smallest_outlier: Floats | float = 0.0  # A smaller misclosure is never rejected.
    component: Ints | None = None  # Rows with the same number share a variance component.
    # Rows with the same number could explain one another's misclosure, so they fail one at a time.
    rivals: Ints | None = None
    # From the misclosures, a factor on each w that settles which of two rivals is blamed.
    suspicion: Callable[[Floats], Floats | float] = lambda misclosure: 1.0


@dataclass(frozen=True, eq=False)
class RobustSolution:
    solution: Solution
    design: Matrix  # In the order of the solution's parameters.
    variance: Floats  # Which each observation had in the end.
    residual: Floats
    fitted_variance: Floats  # Of what the solution gives for each observation.
    misclosure: Floats  # Of each observation, against what all else says of it.
    w: Floats  # That, in standard deviations.
    failed: Mask
    scatter: Floats  # By component: the robust σ of its w, against the stated errors.

    def test_unknowns(self, partials: Floats) -> tuple[Floats, Floats]:
        """The value and σ that a further unknown would get, for each row of its partials."""
        weighted = partials / self.variance
        weight = np.sum(weighted * partials, axis=1) - self.solution.variance_of(
            weighted @ self.design
        )
        weight = np.maximum(weight, 1e-12)
        return weighted @ self.residual / weight, weight**-0.5


def solve_robustly(trusted: Normals, tested: Equations) -> RobustSolution:
    """Solve, test each observation against all else, and repeat until the verdicts stand.

    One outlier drags its neighbours along, so only the worst fail in one pass, and one that fits
    again is taken back. A component whose observations scatter more than they state gets wider
    errors: what most of them do is no exception.
    """
    count, stated = len(tested.observed), np.asarray(tested.sigma, float) ** 2
    critical_value = max(
        -NormalDist().inv_cdf(_FALSE_ALARM_RATE / (2 * count)), _LEAST_CRITICAL_VALUE
    )
    component = np.zeros(count, int) if tested.component is None else tested.component
    parameters = list(dict.fromkeys([*trusted.parameters, *tested.parameters]))
    design = _in_columns(tested.design, positions(parameters, tested.parameters), len(parameters))
    failed, variance = np.zeros(count, bool), stated
    factor: Floats = np.ones(count)
    for _ in range(_MOST_PASSES):
        solution = (trusted + Normals.of(parameters, design, tested.observed, 1 / variance)).solve()
        residual, fitted = tested.observed - design @ solution.values, solution.variance_of(design)

        # What all else says of each observation, and the variance of that.
        redundancy = np.clip(1 - fitted / variance, _LEAST_REDUNDANCY, 1)
        checked = redundancy > _LEAST_REDUNDANCY
        misclosure, others = checked * residual / redundancy, fitted / redundancy
        scatter, widening = _scatter(misclosure, others, stated, component, checked)

        w = np.abs(misclosure) / np.sqrt(others + widening[component] * stated)
        found = RobustSolution(
            solution, design, variance, residual, fitted, misclosure, w, failed, scatter
        )
        failing = (w > critical_value) & (np.abs(misclosure) > tested.smallest_outlier)
        new = np.where(failing & ~failed, w * tested.suspicion(misclosure), 0.0)
        verdict = (failing & failed) | _worst(new, tested.rivals)
        if np.array_equal(verdict, failed) and np.allclose(widening[component], factor, _SETTLED):
            break
        failed, factor = verdict, widening[component]
        variance = factor * stated + failed * (_FAILED_WIDTHS * misclosure) ** 2
    return found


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


def _scatter(
    misclosure: Floats, others: Floats, stated: Floats, component: Ints, checked: Mask
) -> tuple[Floats, Floats]:
    """By component: its scatter over that stated, and the factor that its variances need.

    Both are medians about the median, since outliers on one side shift all the others. The factor
    leaves out the excess that a sample of this size shows by chance.
    """
    scatter, widening = np.ones((2, component.max() + 1))
    for number in np.flatnonzero(np.bincount(component, checked) >= _FEWEST_FOR_A_VARIANCE):
        rows = np.flatnonzero(checked & (component == number))
        square = (MAD_TO_SIGMA * (misclosure[rows] - np.median(misclosure[rows]))) ** 2
        scatter[number] = np.sqrt(np.median(square / (others + stated)[rows]))
        square /= (1 + len(rows) ** -0.5) ** 2
        widening[number] = max(np.median((square - others[rows]) / stated[rows]), 1)
    return scatter, widening


def _worst(w: Floats, rivals: Ints | None) -> Mask:
    """The highest of each set of rivals, if it is over half the highest of all."""
    worst = w > w.max(initial=0) / 2
    if rivals is not None:
        order = np.argsort(-w, kind="stable")
        highest = order[np.unique(rivals[order], return_index=True)[1]]
        worst &= np.isin(np.arange(len(w)), highest)
    return worst
