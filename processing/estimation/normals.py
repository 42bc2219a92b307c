"""Normal equations N·x = n, with N = AᵀPA and n = AᵀPl, whose unknowns have names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import sub

import numpy as np
from scipy import linalg, sparse

from processing.columns import Floats, Ints
from processing.estimation.parameters import Matrix, Parameter, dense, design_matrix, positions
from processing.estimation.solution import Solution, solve_by_receiver, solve_dense

_LARGEST_DENSE = 1500  # Unknowns. A larger system is kept sparse.
_DATUM_SIGMA = 0.01  # A datum meets no resistance, so it holds exactly without a larger weight.


@dataclass(frozen=True, eq=False)
class Normals:
    parameters: Sequence[Parameter]
    matrix: Matrix
    right_hand_side: Floats
    squares: float = 0.0  # lᵀPl, from which the residuals' sum of squares follows.

    @staticmethod
    def of(
        parameters: Sequence[Parameter],
        design: Matrix,
        observed: Floats,
        weight: Floats | float = 1.0,
        offset: Ints | None = None,
    ) -> "Normals":
        """Of observations with a weight each, or with a weight matrix.

        Rows with the same `offset`, counted from 0, share one more unknown, such as an epoch's
        clock. It is eliminated at once. That needs a weight for each row.
        """
        if np.ndim(weight) == 2:
            weighted = weight @ design
            squares = float(observed @ weight @ observed)
            return Normals(parameters, design.T @ weighted, observed @ weighted, squares)
        weight = np.broadcast_to(weight, len(observed))
        weighted = _scaled_rows(design, weight)
        matrix, right_hand_side = design.T @ weighted, weighted.T @ observed
        squares = float(weight @ observed**2)
        if offset is not None:
            total = np.bincount(offset, weight)
            members = design_matrix([(offset, total[offset] ** -0.5)], len(total)).T
            sums, observed_sums = members @ weighted, members @ (weight * observed)
            matrix = matrix - sums.T @ sums
            right_hand_side = right_hand_side - sums.T @ observed_sums
            squares -= float(observed_sums @ observed_sums)
        return Normals(parameters, _stored(matrix), right_hand_side, squares)

    @staticmethod
    def of_correlated(
        parameters: Sequence[Parameter], design: Floats, observed: Floats, covariance: Floats
    ) -> "Normals":
        """Of observations that hold a random field, as in least-squares collocation."""
        return Normals(parameters, *_products(covariance, design, observed))

    @staticmethod
    def prior(
        parameters: Sequence[Parameter], sigma: Floats | float, mean: Floats | float = 0.0
    ) -> "Normals":
        weight = np.broadcast_to(np.asarray(sigma, float) ** -2, len(parameters))
        matrix = sparse.diags_array(weight) if len(weight) > _LARGEST_DENSE else np.diag(weight)
        return Normals(parameters, matrix, weight * mean, float(np.sum(weight * mean**2)))

    @staticmethod
    def datum(parameters: Sequence[Parameter], share: Floats | float = 1.0) -> "Normals":
        """Removes a rank defect by the condition that this weighted mean is zero."""
        row = np.broadcast_to(share, (1, len(parameters)))
        return Normals.of(parameters, row / row.sum(), np.zeros(1), _DATUM_SIGMA**-2)

    @staticmethod
    def total(terms: Iterable["Normals"]) -> "Normals":
        """The sum, in which unknowns of one name are one unknown. They keep their first order."""
        terms = list(terms)
        names = dict.fromkeys(chain.from_iterable(term.parameters for term in terms))
        position, size = {name: index for index, name in enumerate(names)}, len(names)
        places = [np.array([position[name] for name in term.parameters], int) for term in terms]
        right_hand_side = np.zeros(size)
        for term, place in zip(terms, places, strict=True):
            right_hand_side[place] += term.right_hand_side
        add_up = _sparse_sum if size > _LARGEST_DENSE else _dense_sum
        matrix = add_up([term.matrix for term in terms], places, size)
        return Normals(list(names), matrix, right_hand_side, sum(term.squares for term in terms))

    def __add__(self, other: "Normals") -> "Normals":
        return Normals.total([self, other])

    def __mul__(self, factor: float) -> "Normals":
        """With every weight multiplied."""
        scaled = self.matrix * factor, self.right_hand_side * factor, self.squares * factor
        return Normals(self.parameters, *scaled)

    def eliminate(self, unwanted: Sequence[Parameter]) -> "Normals":
        """Without these unknowns, but with the same solution for the others (Schur complement)."""
        gone, kept, names = self._split(unwanted)
        rows = self.matrix[gone]
        taken = _products(dense(rows[:, gone]), dense(rows[:, kept]), self.right_hand_side[gone])
        remaining = self.matrix[kept][:, kept], self.right_hand_side[kept], self.squares
        return Normals(names, *map(sub, remaining, taken))

    def hold(self, known: Sequence[Parameter], values: Floats | float = 0.0) -> "Normals":
        """Without these unknowns, which are taken to have these values."""
        gone, kept, names = self._split(known)
        held = np.zeros(len(self.parameters))
        held[gone] = values
        right_hand_side = (self.right_hand_side - self.matrix @ held)[kept]
        return Normals(names, self.matrix[kept][:, kept], right_hand_side, self._squares_at(held))

    def substitute(self, parameters: Sequence[Parameter], transform: Matrix) -> "Normals":
        """In new unknowns y, with x = `transform`·y."""
        matrix = _stored(transform.T @ (transform.T @ self.matrix).T)
        return Normals(parameters, matrix, transform.T @ self.right_hand_side, self.squares)

    def loosen(self, parameters: Sequence[Parameter], sigma: Floats) -> "Normals":
        """With an independent error of this size added to what is known of each parameter."""
        own = positions(self.parameters, parameters)
        rows = dense(self.matrix[own])
        taken = _products(rows[:, own] + np.diag(sigma**-2), rows, self.right_hand_side[own])
        given = self.matrix, self.right_hand_side, self.squares
        return Normals(self.parameters, *map(sub, given, taken))

    def solve(self) -> Solution:
        """Raises `LinAlgError` if a rank defect is left."""
        solve = solve_by_receiver if sparse.issparse(self.matrix) else solve_dense
        return solve(self.parameters, self.matrix, self.right_hand_side)

    def residual_squares(self, solution: Solution) -> float:
        """vᵀPv of these observations, at a solution that others may have had a part in."""
        return max(self._squares_at(solution.values_of(self.parameters)), 0.0)  # Despite rounding.

    def _squares_at(self, values: Floats) -> float:
        return self.squares + float(values @ (self.matrix @ values - 2 * self.right_hand_side))

    def _split(self, chosen: Sequence[Parameter]) -> tuple[Ints, Ints, list[Parameter]]:
        gone = positions(self.parameters, chosen)
        kept = np.delete(np.arange(len(self.parameters)), gone)
        return gone, kept, [self.parameters[index] for index in kept.tolist()]


def _products(covariance: Floats, design: Floats, observed: Floats) -> tuple[Floats, Floats, float]:
    """AᵀC⁻¹A, AᵀC⁻¹l and lᵀC⁻¹l, by way of the Cholesky factor of C."""
    whitened = np.column_stack([design, observed])
    if len(covariance):
        factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        whitened = linalg.solve_triangular(factor, whitened, lower=True, check_finite=False)
    products = whitened.T @ whitened
    return products[:-1, :-1], products[:-1, -1], float(products[-1, -1])


def _scaled_rows(matrix: Matrix, factor: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * factor[:, None]
    scaled = sparse.csr_array(matrix, copy=True)
    scaled.data *= np.repeat(factor, np.diff(scaled.indptr))
    return scaled


def _stored(matrix: Matrix) -> Matrix:
    return sparse.csr_array(matrix) if matrix.shape[0] > _LARGEST_DENSE else dense(matrix)


def _dense_sum(matrices: list[Matrix], places: list[Ints], size: int) -> Floats:
    total = np.zeros((size, size))
    for matrix, place in zip(matrices, places, strict=True):
        if len(place) and (np.diff(place) == 1).all():  # A slice is ten times as fast.
            run = slice(place[0], place[-1] + 1)
            total[run, run] += matrix
        else:
            total[np.ix_(place, place)] += matrix
    return total


def _sparse_sum(matrices: list[Matrix], places: list[Ints], size: int) -> Matrix:
    parts = [
        (entries.data, place[entries.row], place[entries.col])
        for entries, place in zip(map(sparse.coo_array, matrices), places, strict=True)
    ]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), (size, size))
