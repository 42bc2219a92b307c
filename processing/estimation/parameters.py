"""Unknowns go by name, so that equations from different sources find their common ones."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from processing.columns import Floats, Ints

Matrix = Any  # A numpy array or a SciPy sparse array.


class Parameter(NamedTuple):
    """One unknown. Without a receiver it belongs to all, as a satellite's DCB or a map does."""

    kind: str
    receiver: str = ""
    satellite: int = 0
    signals: str = ""
    span_s: tuple[float, float] = (-inf, inf)
    number: int = 0  # Tells apart those that are otherwise alike: arcs, nodes, coefficients.


def numbered(kind: str, count: int, receiver: str = "") -> list[Parameter]:
    return [Parameter(kind, receiver, number=number) for number in range(count)]


def positions(parameters: Sequence[Parameter], wanted: Sequence[Parameter]) -> Ints:
    position = {parameter: index for index, parameter in enumerate(parameters)}
    return np.array([position[parameter] for parameter in wanted], int)


def design_matrix(terms: Sequence[tuple[Ints | int, Floats | float]], size: int) -> Matrix:
    """A sparse matrix of `size` columns. Each term gives every row one column and its partial."""
    parts = np.broadcast_arrays(*(part for term in terms for part in term))
    columns, values = np.stack(parts[::2], axis=1), np.stack(parts[1::2], axis=1, dtype=float)
    starts = np.arange(0, columns.size + 1, len(terms))
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(columns), size))


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
