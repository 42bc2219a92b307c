"""Integer least squares: decorrelation, search, and the test that a fix must pass.

The method is Teunissen's LAMBDA (1995, second-hand); Rothacher (2005), chapter 12, has the steps
from a float solution to a fixed one. A set of ambiguities is fixed if

- its covariance promises the right integers, by a bootstrapped success rate of at least 99 %;
- the best integers fit: their squared distance from the float values is no more than noise gives;
- the second best are at least 1000 times less likely, and at least twice as far.

Where the best fit worse than the covariance says, the covariance is scaled up for the last test.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, Mask

LEAST_SUCCESS = 0.99
LEAST_ODDS = 1000.0
LEAST_RATIO = 2.0
_LEAST_GAP = 2 * math.log(LEAST_ODDS)
_WIDEST_SIGMA = 0.19  # A single ambiguity with this σ has the least success rate.
_FARTHEST_CYCLES = 0.25
_LARGEST_SET = 24
_MOST_ATTEMPTS = 10
_MOST_NODES = 20_000


@dataclass(eq=False)
class Ambiguities:
    """Float ambiguities in cycles, given those that are fixed so far."""

    value: Floats
    covariance: Floats
    fixed: Mask

    def fix_what_passes(self, wanted: Ints) -> None:
        """Each fix lowers the others' σ, so those that pass alone go first, and then a search."""
        while len(open_ := wanted[~self.fixed[wanted]]):
            chosen = open_[_passes_alone(self.value[open_], self.covariance[open_, open_])]
            whole = np.round(self.value[chosen])
            if not len(chosen):
                among, whole = _passing_set(self.value[open_], self.covariance[open_][:, open_])
                if not len(chosen := open_[among]):
                    return
            self._condition(chosen, whole)

    def refer_to(self, members: Ints, reference: int) -> None:
        """Make the members differences against one ambiguity, which is not among them."""
        self.value[members] -= self.value[reference]
        self.covariance[members] -= self.covariance[reference]
        self.covariance[:, members] -= self.covariance[:, [reference]]
        self.fixed[members] = False

    def _condition(self, chosen: Ints, whole: Floats) -> None:
        across = self.covariance[chosen]
        # Differences fixed against an earlier reference have no variance, hence the small diagonal.
        gain = np.linalg.solve(across[:, chosen] + 1e-8 * np.eye(len(chosen)), across).T
        self.value += gain @ (whole - self.value[chosen])
        self.covariance -= gain @ across
        self.value[chosen], self.fixed[chosen] = whole, True


def _passes_alone(value: Floats, variance: Floats) -> Mask:
    off, variance = np.abs(value - np.round(value)), np.maximum(variance, 1e-6)
    best, second = off**2 / variance, (1 - off) ** 2 / variance
    clear = (second - best) / np.maximum(best, 1) >= _LEAST_GAP
    return (
        clear & (variance <= _WIDEST_SIGMA**2) & (best <= _worst_fit(1)) & (off < _FARTHEST_CYCLES)
    )


def _worst_fit(count: int) -> float:
    """About the 99.9 % point of χ²."""
    return count + 4.5 * math.sqrt(2 * count) + 3


def _passing_set(value: Floats, covariance: Floats) -> tuple[Ints, Floats]:
    """The largest set that was found to pass, and its integers."""
    covariance = covariance + 1e-7 * np.eye(len(value))
    given_others = 1 / np.diag(np.linalg.inv(covariance))
    candidates = np.flatnonzero(given_others <= _WIDEST_SIGMA**2)
    # A precise ambiguity that failed alone is no integer, and would make any set fail.
    candidates = candidates[np.diag(covariance)[candidates] > (_WIDEST_SIGMA / 2) ** 2]
    among = candidates[np.argsort(np.diag(covariance)[candidates])[:_LARGEST_SET]]
    for _ in range(_MOST_ATTEMPTS):
        if len(among) < 2:
            break
        own = covariance[among][:, among]
        weight = np.linalg.inv(own)
        drop = np.diag(weight) == np.diag(weight).min()
        if found := best_two(value[among], own):
            (best, second), (best_fit, second_fit) = found
            gap = (second_fit - best_fit) / max(best_fit / len(among), 1)
            if best_fit > _worst_fit(len(among)):
                w_squared = (weight @ (value[among] - best)) ** 2 / np.diag(weight)
                drop = w_squared == w_squared.max()
            elif gap >= _LEAST_GAP and second_fit >= LEAST_RATIO * best_fit:
                return among, best
            elif (best != second).mean() <= 0.5:
                drop = best != second
            else:
                break
        among = among[~drop]
    return among[:0], np.zeros(0)


def best_two(value: Floats, covariance: Floats) -> tuple[Floats, list[float]] | None:
    """The two nearest integer vectors and their squared distances; None if the odds are poor."""
    lower, variance, transform = decorrelate(covariance)
    if math.prod(math.erf(1 / math.sqrt(8 * own)) for own in variance) < LEAST_SUCCESS:
        return None
    start = np.round(value)
    found = _search((transform @ (value - start)).tolist(), lower, variance)
    if found is None:
        return None
    back = np.linalg.solve(transform, np.array([whole for _, whole in found]).T).T
    return start + np.round(back), [fit for fit, _ in found]


def decorrelate(covariance: Floats) -> tuple[list[list[float]], list[float], Floats]:
    """L, D and the integer matrix Z for which Z·Q·Zᵀ = L·D·Lᵀ, with the smallest first in D."""
    root = np.linalg.cholesky(covariance)
    lower, variance = (root / np.diag(root)).tolist(), (np.diag(root) ** 2).tolist()
    transform = np.eye(len(root)).tolist()

    def reduce(row: int, column: int) -> None:
        if times := round(lower[row][column]):
            for table in lower, transform:
                table[row] = [a - times * b for a, b in zip(table[row], table[column], strict=True)]

    k = 1
    while k < len(variance):
        reduce(k, k - 1)
        link = lower[k][k - 1]
        first = variance[k] + link**2 * variance[k - 1]
        if first >= 0.99 * variance[k - 1]:
            for column in range(k - 2, -1, -1):
                reduce(k, column)
            k += 1
            continue
        new_link, rest = link * variance[k - 1] / first, variance[k] / first
        variance[k - 1], variance[k] = first, variance[k - 1] * rest
        lower[k - 1][: k - 1], lower[k][: k - 1] = lower[k][: k - 1], lower[k - 1][: k - 1]
        lower[k][k - 1] = new_link
        for later in lower[k + 1 :]:
            a, b = later[k - 1], later[k]
            later[k - 1], later[k] = new_link * a + rest * b, a - link * b
        transform[k - 1], transform[k] = transform[k], transform[k - 1]
        k = max(k - 1, 1)
    return lower, variance, np.array(transform)


def _search(
    value: list[float], lower: list[list[float]], variance: list[float]
) -> list[tuple[float, list[int]]] | None:
    """Depth first, the nearest integers first, in an ellipsoid that shrinks to the second best."""
    found: list[tuple[float, list[int]]] = []
    nodes = 0

    def descend(whole: list[int], off: list[float], fit: float) -> None:
        nonlocal nodes
        if (level := len(whole)) == len(value):
            found[:] = sorted([*found, (fit, whole)])[:2]
            return
        centre = value[level] - sum(a * b for a, b in zip(lower[level], off, strict=False))
        trial = round(centre)
        step = 1 if centre > trial else -1
        while (nodes := nodes + 1) < _MOST_NODES:
            total = fit + (centre - trial) ** 2 / variance[level]
            if len(found) == 2 and total >= found[1][0]:
                return
            descend([*whole, trial], [*off, centre - trial], total)
            trial, step = trial + step, -step - (1 if step > 0 else -1)

    descend([], [], 0.0)
    return found if nodes < _MOST_NODES else None
