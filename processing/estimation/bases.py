"""Functions whose coefficients are unknowns, and covariance functions of random fields."""

import numpy as np

from processing.columns import Floats, Ints


def between_nodes(value: Floats, nodes: Floats) -> tuple[Ints, Floats]:
    """The node before each value, and the share of the way to the next.

    The two hat functions there are 1 − share and share. Beyond the ends they run on as lines.
    """
    first = np.clip(np.searchsorted(nodes, value, side="right") - 1, 0, len(nodes) - 2)
    return first, (value - nodes[first]) / np.diff(nodes)[first]


def hat_functions(value: Floats, nodes: Floats) -> Floats:
    """One more axis, by node: piecewise linear, and constant beyond the ends."""
    return np.stack([np.interp(value, nodes, peak) for peak in np.eye(len(nodes))], axis=-1)


def distances(points: Floats) -> Floats:
    """Between all rows of `points`. Axes before the last two are separate sets of points."""
    squares = np.einsum("...x,...x->...", points, points)
    squares = squares[..., None] + squares[..., None, :] - 2 * points @ points.swapaxes(-1, -2)
    return np.sqrt(np.abs(squares))


def exponential(distance: Floats) -> Floats:
    """The correlation of a continuous but rough field, at a distance in correlation lengths."""
    return np.exp(-distance)


def matern(distance: Floats) -> Floats:
    """Matérn's correlation of order 5/2, of a field that is twice differentiable."""
    scaled = 5**0.5 * distance
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
