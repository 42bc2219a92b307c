"""The solution of normal equations, and its covariance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky, lapack

from processing.columns import Floats, Ints
from processing.estimation.parameters import Matrix, Parameter, dense


@dataclass(frozen=True, eq=False)
class Solution:
    """The covariance is `own` + `shared`·`shared`ᵀ, so that a network never needs it in full."""

    parameters: Sequence[Parameter]
    values: Floats
    find_own: Callable[[], Matrix]  # It costs five times as much as the values, so it waits.
    shared: Floats | None = None  # What the unknowns common to all receivers add.

    @cached_property
    def own(self) -> Matrix:
        return self.find_own()

    @cached_property
    def _position(self) -> dict[Parameter, int]:
        return {parameter: index for index, parameter in enumerate(self.parameters)}

    def positions(self, parameters: Sequence[Parameter]) -> Ints:
        return np.array([self._position[parameter] for parameter in parameters], int)

    def values_of(self, parameters: Sequence[Parameter]) -> Floats:
        return self.values[self.positions(parameters)]

    def covariance(self, parameters: Sequence[Parameter]) -> Floats:
        index = self.positions(parameters)
        own = dense(self.own[np.ix_(index, index)])
        return own if self.shared is None else own + self.shared[index] @ self.shared[index].T

    def variance_of(self, design: Matrix) -> Floats:
        """Of each row of `design`·x, whose columns are in the order of `parameters`."""
        variance = (design * (design @ self.own)).sum(axis=1)
        if self.shared is not None:
            variance += np.sum((design @ self.shared) ** 2, axis=1)
        return variance

    def given(self, parameter: Parameter, value: float, variance: float) -> "Solution":
        """With another mean and variance for one unknown, which the others follow.

        This lets a prior that is not normal be applied afterwards.
        """
        index, covariance = self._position[parameter], dense(self.own)
        if self.shared is not None:
            covariance = covariance + self.shared @ self.shared.T
        gain = covariance[index] / covariance[index, index]
        covariance = covariance + np.outer(gain, gain * (variance - covariance[index, index]))
        values = self.values + gain * (value - self.values[index])
        return Solution(self.parameters, values, lambda: covariance)


def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    return _from_factor(cholesky(matrix, lower=True, check_finite=False)) if len(matrix) else matrix


def solve_dense(
    parameters: Sequence[Parameter], matrix: Floats, right_hand_side: Floats
) -> Solution:
    factor = cholesky(matrix, lower=True, check_finite=False)
    values = cho_solve((factor, True), right_hand_side, check_finite=False)
    return Solution(parameters, values, lambda: _from_factor(factor))


def solve_by_receiver(
    parameters: Sequence[Parameter], matrix: Matrix, right_hand_side: Floats
) -> Solution:
    """Helmert's blocking: eliminate each receiver's own unknowns, and solve for the common ones.

    Time and memory grow with the number of receivers, and not with its cube. Receivers whose
    own unknowns meet in one equation form one block.
    """
    from scipy.sparse.csgraph import connected_components  # Only networks need it.

    matrix = sparse.csr_array(matrix)
    is_common = np.array([not parameter.receiver for parameter in parameters])
    common, local = np.flatnonzero(is_common), np.flatnonzero(~is_common)
    _, block = connected_components(matrix[local][:, local], directed=False)
    local = local[np.argsort(block, kind="stable")]
    ordered, ends = matrix[local][:, local], np.cumsum(np.bincount(block))
    spans = map(slice, [0, *ends], ends)
    blocks = [inverse(ordered[span, span].toarray()) for span in spans]
    unsort = np.argsort(np.append(local, common))
    own = sparse.block_diag([*blocks, sparse.csr_array((len(common),) * 2)], "csr")
    own = own[unsort][:, unsort]

    coupling = matrix[:, common]
    follow = -(own @ coupling).toarray()  # How every unknown follows the common ones.
    follow[common] = np.eye(len(common))
    shared = follow @ np.linalg.cholesky(inverse(coupling.T @ follow))
    values = own @ right_hand_side + shared @ (right_hand_side @ shared)
    return Solution(parameters, values, lambda: own, shared)


def _from_factor(factor: Floats) -> Floats:
    """The inverse of the matrix whose lower Cholesky factor this is."""
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T
