"""Piecewise polynomials, the form in which sampled and broadcast orbits are evaluated.

Coefficients are indexed by power, piece and axis. Fitting once per piece and evaluating by
Horner's rule costs far less per link than a Lagrange formula or Kepler's equation.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask

_ROWS_IN_CACHE = 4096


def sort_key(satellite: Ints, time_s: Floats) -> Floats:
    """One number that sorts by satellite, then by time to a hundredth of a second."""
    return satellite * 2.0**32 + time_s


def distinct(index: Ints) -> tuple[Ints, Ints]:
    """Like `np.unique` with its inverse, for small non-negative numbers and without sorting."""
    used: Mask = np.bincount(index) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[index]


def fit(nodes: Floats, values: Floats) -> Floats:
    """The polynomials through `values` (node, piece, axis) at `nodes` (node, piece)."""
    count = len(nodes)
    # Pieces go last, so that numpy's inner loop is long.
    table = np.array(values.transpose(0, 2, 1), dtype=float, order="C")
    nodes = nodes[:, None, :]
    for order in range(1, count):  # Newton's divided differences.
        table[order:] = (table[order:] - table[order - 1 : -1]) / (nodes[order:] - nodes[:-order])
    for node in range(count - 2, -1, -1):  # Multiply Newton's form out.
        table[node:-1] -= nodes[node] * table[node + 1 :]
    return np.ascontiguousarray(table.transpose(0, 2, 1))


def derivative(coefficients: Floats) -> Floats:
    return coefficients[1:] * np.arange(1, len(coefficients))[:, None, None]


def evaluate(coefficients: Floats, piece: Ints, argument: Floats) -> Floats:
    """Each row's piece at that row's argument."""
    axes = coefficients.shape[2]
    values = np.empty((len(piece), axes))
    for start in range(0, len(piece), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        pieces, total = piece[rows], values[rows]
        factor = np.repeat(argument[rows], axes).reshape(-1, axes)
        total[:] = coefficients[-1].take(pieces, axis=0)
        for power in coefficients[-2::-1]:
            total *= factor
            total += power.take(pieces, axis=0)
    return values
