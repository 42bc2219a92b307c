"""From 5 min clocks to 30 s, by the methods of Bröderbauer (2010), 8.5.

    linear         the line through the two values around an epoch
    quadratic      the parabola through those and the next
    approximating  the least-squares parabola of the four values around it

Where a gap or an end takes one of those values away, the line is used.
"""

import numpy as np

from processing.clocks.series import ClockGrid, nan_mean
from processing.columns import Floats

FINE_S = 30.0
COARSE_S = 300.0

# The nodes, counted from the one before the epoch, and the polynomial's degree.
METHODS = {"linear": ((0, 1), 1), "quadratic": ((0, 1, 2), 2), "approximating": ((-1, 0, 1, 2), 2)}


def densify(coarse: ClockGrid, method: str = "linear") -> ClockGrid:
    """Values every 30 s between evenly spaced ones."""
    step_s, start_s = coarse.interval_s, coarse.time_s[0]
    node_s = start_s + step_s * np.arange(round((coarse.time_s[-1] - start_s) / step_s) + 1)
    nodes_ns = np.pad(coarse.at(coarse.satellite, node_s), ((0, 0), (1, 2)), constant_values=np.nan)
    time_s = np.arange(np.ceil(start_s / FINE_S), node_s[-1] // FINE_S + 1) * FINE_S
    before, share = np.divmod((time_s - start_s) / step_s, 1)
    column = before.astype(int) + 1
    offset_ns = _polynomial(nodes_ns, column, share, method)
    line_ns = np.where(share, _polynomial(nodes_ns, column, share, "linear"), nodes_ns[:, column])
    return ClockGrid(coarse.satellite, time_s, np.where(np.isnan(offset_ns), line_ns, offset_ns))


def _polynomial(nodes_ns: Floats, column: np.ndarray, share: Floats, method: str) -> Floats:
    nodes, degree = METHODS[method]
    weights = np.vander(share, degree + 1) @ np.linalg.pinv(np.vander(nodes, degree + 1))
    terms = [nodes_ns[:, column + node] * weights[:, n] for n, node in enumerate(nodes)]
    return np.sum(terms, axis=0)


def densifying_errors_ns(fine: ClockGrid) -> dict[str, Floats]:
    """Each satellite's RMS error when true 30 s clocks are thinned to 5 min and densified again.

    Only the epochs between the nodes count.
    """
    on_node = (fine.time_s - fine.time_s[0]) % COARSE_S == 0
    between = fine.epochs(~on_node)
    errors = {}
    for method in METHODS:
        dense = densify(fine.epochs(on_node), method)
        squares = (dense.at(fine.satellite, between.time_s) - between.offset_ns) ** 2
        errors[method] = np.sqrt(nan_mean(squares))
    return errors
