"""Least squares on double differences, with their correlations.

Rather than choosing a reference satellite, each epoch of each system gets a clock, which is then
eliminated. That gives the same normal equations as double differences with their full weight
matrix, and no satellite is special.

The unknowns are the second station's X, Y and Z; zenith delays of that station and of both,
linear from hour to hour; its gradients to the north and east; and then the arcs' biases. One bias
of each chain of arcs is taken up by the clocks, and a loose prior removes that rank defect.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.baselines.differences import Differences
from processing.baselines.priors import PRIORS
from processing.columns import Floats, Ints, run_starts
from processing.gnss import piecewise

LOOSE_M = 100.0
_NODE_STEP_S = 3600.0
_HELD_M = 1e-6


@dataclass(frozen=True, eq=False)
class Design:
    """The partials of each row, as the few columns in which they are not zero."""

    rows: Differences
    columns: Ints  # By term and row, as is the next.
    values: Floats
    node_s: Floats
    prior: Floats  # The weight matrix of all unknowns but the biases.
    slow_m: float  # Noise that stands for the errors that no residual shows.

    @cached_property
    def clock(self) -> Ints:
        return piecewise.distinct(self.rows.clock)[1]

    @cached_property
    def arc_span_s(self) -> tuple[Floats, Floats]:
        starts = run_starts(self.rows.arc)
        return self.rows.time_s[starts], self.rows.time_s[np.append(starts[1:], True)]

    @cached_property
    def spread(self) -> Floats:
        """Each row's variance over that in the zenith."""
        return 0.5 + 0.25 * (self.rows.local[:, 0, 2] ** -2 + self.rows.local[:, 1, 2] ** -2)

    @property
    def size(self) -> int:
        return len(self.prior)

    def effect_m(self, unknowns: Floats) -> Floats:
        return np.einsum("tn,tn->n", self.values, unknowns[self.columns])

    def weight(self, sigma_m: float, memory_s: float, lasting: float = 0.0) -> Floats:
        """An arc counts as one observation, and one more for each `memory_s` that it lasts.

        A `lasting` share of the variance does not average out at all.
        """
        count = np.bincount(self.rows.arc)
        independent = np.minimum(1 + (self.arc_span_s[1] - self.arc_span_s[0]) / memory_s, count)
        return 1 / (sigma_m**2 * self.spread * (count * (1 / independent + lasting))[self.rows.arc])

    def without_clocks(self, values_m: Floats, weight: Floats) -> Floats:
        mean_m = np.bincount(self.clock, values_m * weight) / np.bincount(self.clock, weight)
        return values_m - mean_m[self.clock]

    def zenith_sigma_m(self, residual_m: Floats) -> float:
        spare = max(len(residual_m) - self.clock.max() - 1, 1)
        return float(np.sqrt(np.sum(residual_m**2 / self.spread) / spare))


@dataclass(frozen=True, eq=False)
class Normals:
    """Of one observable. The design's unknowns come first, and then the biases in metres."""

    matrix: Floats
    right: Floats

    def __add__(self, other: "Normals") -> "Normals":
        large, small = sorted((self, other), key=lambda normals: -len(normals.right))
        matrix, right, count = large.matrix.copy(), large.right.copy(), len(small.right)
        matrix[:count, :count] += small.matrix
        right[:count] += small.right
        return Normals(matrix, right)

    def __mul__(self, factor: float) -> "Normals":
        return Normals(self.matrix * factor, self.right * factor)

    def in_cycles(self, size: int, metres_per_cycle: Floats) -> "Normals":
        """With an unknown for each lane and arc, which index the factors, in place of a bias."""
        lanes, arcs = metres_per_cycle.shape
        index = np.append(np.arange(size), np.tile(size + np.arange(arcs), lanes))
        factor = np.append(np.ones(size), metres_per_cycle)
        matrix = self.matrix[index][:, index] * np.outer(factor, factor)
        return Normals(matrix, self.right[index] * factor)

    def with_prior(self, design: Design, loose: float = LOOSE_M) -> Floats:
        matrix = self.matrix.copy()
        matrix[: design.size, : design.size] += design.prior
        biases = np.arange(design.size, len(matrix))
        matrix[biases, biases] += loose**-2
        return matrix


def form_normals(
    design: Design,
    observed_m: Floats,
    weight: Floats,
    bias: Ints | None = None,
    geometric: bool = True,
) -> Normals:
    """`bias` numbers each row's bias, if the observable has any."""
    columns, values = (list(part) if geometric else [] for part in (design.columns, design.values))
    size = design.size
    if bias is not None:
        columns.append(size + bias)
        values.append(np.ones(len(bias)))
        size += int(bias.max()) + 1
    observed_m = design.without_clocks(observed_m, weight)
    clocks = design.clock.max() + 1
    matrix, right, by_clock = np.zeros(size * size), np.zeros(size), np.zeros(clocks * size)
    for term, (column, value) in enumerate(zip(columns, values, strict=True)):
        weighted = weight * value
        np.add.at(right, column, weighted * observed_m)
        np.add.at(by_clock, design.clock * size + column, weighted)
        np.add.at(matrix, column * (size + 1), weighted * value / 2)
        for other in range(term):
            np.add.at(matrix, column * size + columns[other], weighted * values[other])
    half = matrix.reshape(size, size)
    shared = by_clock.reshape(clocks, size) / np.sqrt(np.bincount(design.clock, weight))[:, None]
    return Normals(half + half.T - shared.T @ shared, right)


def form_design(
    rows: Differences, length_m: float, rise_m: float, zenith_delays: bool, slow_m: float
) -> Design:
    first_s, last_s = rows.time_s.min(), rows.time_s.max()
    nodes = max(round((last_s - first_s) / _NODE_STEP_S), 1) + 1
    node_s = np.linspace(first_s, max(last_s, first_s + 1), nodes)
    place = (rows.time_s - first_s) / (node_s[1] - first_s)
    node = np.minimum(place.astype(int), nodes - 2)
    share = place - node
    own, both = rows.wet_mapping[:, 1], rows.wet_mapping[:, 1] - rows.wet_mapping[:, 0]
    north, east, up = rows.local[:, 1].T
    terms = [
        *enumerate(rows.partials.T),
        (3 + node, own * (1 - share)),
        (4 + node, own * share),
        (3 + nodes + node, both * (1 - share)),
        (4 + nodes + node, both * share),
        (3 + 2 * nodes, own * north / up),
        (4 + 2 * nodes, own * east / up),
    ]

    relative_m, common_m, gradient_m = (
        max(sigma_m * zenith_delays, _HELD_M) for sigma_m in PRIORS.troposphere_m(length_m, rise_m)
    )
    # Half of the variance lasts through the day, and the other half comes and goes.
    in_time = np.linalg.inv(
        0.5 + 0.5 * np.exp(-np.abs(node_s[:, None] - node_s) / PRIORS.weather_s)
    )
    prior = np.diag([LOOSE_M**-2] * 3 + [0.0] * (2 * nodes) + [gradient_m**-2] * 2)
    prior[3 : 3 + nodes, 3 : 3 + nodes] = in_time / relative_m**2
    prior[3 + nodes : -2, 3 + nodes : -2] = in_time / common_m**2
    columns = np.array([np.broadcast_to(column, len(rows)) for column, _ in terms])
    return Design(rows, columns, np.array([values for _, values in terms]), node_s, prior, slow_m)
