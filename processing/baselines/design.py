"""The observation equations of a line: double differences, with their correlations.

Rather than choosing a reference satellite, each epoch of each system gets a clock, which is then
eliminated. That gives the same normal equations as double differences with their full weight
matrix, and no satellite is special.

The unknowns are the second station's X, Y and Z, perhaps the troposphere, and the ambiguities.
Rank defect: the clocks take up one ambiguity of each chain of arcs. A loose prior removes it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.baselines.differences import Differences
from processing.baselines.priors import PRIORS
from processing.columns import Floats, Ints, group_mean, run_starts
from processing.estimation import Normals, Solution, design_matrix, numbered, outlier_weights
from processing.estimation.bases import between_nodes, exponential
from processing.estimation.parameters import Matrix, Parameter
from processing.gnss import piecewise

POSITION = numbered("position", 3)
ZENITH_DELAY = "zenith delay"  # Of the second station against the first.
LOOSE_M = 100.0
_NODE_STEP_S = 3600.0
_OUTLIER_SIGMAS, _LEAST_SIGMA_M = 5.0, 1e-4

# Each term gives every row one unknown, by its number, and the partial derivative by it.
Terms = Sequence[tuple[Ints | int, Floats | float]]


@dataclass(frozen=True, eq=False)
class Design:
    """What all observables of a line share. The prior names the unknowns that `terms` number."""

    rows: Differences
    terms: Terms
    prior: Normals
    slow_m: float  # Noise that stands for the errors that no residual shows.

    @cached_property
    def clock(self) -> Ints:
        return piecewise.distinct(self.rows.clock)[1]

    @cached_property
    def arc_span_s(self) -> tuple[Floats, Floats]:
        starts = run_starts(self.rows.arc)
        return self.rows.time_s[starts], self.rows.time_s[np.append(starts[1:], True)]

    @cached_property
    def cofactor(self) -> Floats:
        """Each row's variance over that in the zenith."""
        return 0.5 + 0.25 * (self.rows.local[:, 0, 2] ** -2 + self.rows.local[:, 1, 2] ** -2)

    def weight(self, memory_s: float, lasting: float = 0.0) -> Floats:
        """An arc counts as one observation, and one more for each `memory_s` that it lasts.

        The weights are for a σ of one metre. A `lasting` share of the variance never averages out.
        """
        count = np.bincount(self.rows.arc)
        independent = np.minimum(1 + (self.arc_span_s[1] - self.arc_span_s[0]) / memory_s, count)
        return 1 / (self.cofactor * (count * (1 / independent + lasting))[self.rows.arc])

    def zenith_sigma_m(self, residual_m: Floats) -> float:
        redundancy = max(len(residual_m) - self.clock.max() - 1, 1)
        return float(np.sqrt(np.sum(residual_m**2 / self.cofactor) / redundancy))

    def with_troposphere_of(self, solution: Solution) -> "Design":
        """With the observations corrected for those delays, which are then no unknowns."""
        values = solution.values_of(self.prior.parameters)
        delay_m = sum(values[number] * partial for number, partial in self.terms[3:])
        delay_m, rows = np.reshape(delay_m, (-1, 1)), self.rows
        rows = replace(rows, phase_m=rows.phase_m - delay_m, code_m=rows.code_m - delay_m)
        return form_design(rows, self.slow_m)

    def solve(self, observables: Sequence["Observable"], loose: float = LOOSE_M) -> Solution:
        """The first observable has all the ambiguities, and `loose` is the σ of their prior."""
        phase = observables[0]
        # The prior must outweigh the rounding errors of the eliminated clocks, also at low noise.
        loose = min(loose, phase.sigma_m / math.sqrt(1e-14 * phase.weight.sum()))
        ambiguities = Normals.prior(phase.parameters[len(self.prior.parameters) :], loose)
        return Normals.total([self.prior, ambiguities, *(o.normals() for o in observables)]).solve()


@dataclass(frozen=True, eq=False)
class Observable:
    """One combination of the phases and codes."""

    design: Design
    values_m: Floats
    weight: Floats  # For a σ of one metre.
    sigma_m: float
    ambiguities: Terms = ()
    geometric: bool = True  # Whether it depends on position and troposphere.

    @cached_property
    def parameters(self) -> list[Parameter]:
        count = max((int(np.max(number)) + 1 for number, _ in self.ambiguities), default=0)
        return [*self.design.prior.parameters, *numbered("ambiguity", count)]

    @cached_property
    def _partials(self) -> Matrix:
        first = len(self.design.prior.parameters)
        own = [(first + number, partial) for number, partial in self.ambiguities]
        return design_matrix([*self.design.terms] * self.geometric + own, len(self.parameters))

    def normals(self) -> Normals:
        values_m, weight = self.without_clocks(self.values_m), self.weight / self.sigma_m**2
        return Normals.of(self.parameters, self._partials, values_m, weight, self.design.clock)

    def without_clocks(self, values_m: Floats) -> Floats:
        return values_m - group_mean(self.design.clock, values_m, self.weight)[self.design.clock]

    def residual_m(self, solution: Solution) -> Floats:
        computed_m = self._partials @ solution.values_of(self.parameters)
        return self.without_clocks(self.values_m - computed_m)

    def reweighted(self, residual_m: Floats, unseen_m: float = 0.0) -> "Observable":
        """Without the outliers, and with the σ of the other residuals and of `unseen_m`."""
        zenith_m = residual_m / np.sqrt(self.design.cofactor)
        factor = outlier_weights(zenith_m, _OUTLIER_SIGMAS, _LEAST_SIGMA_M)
        factor[self.weight < 1e-9 * self.weight.max()] = 1e-6  # These values are missing.
        sigma_m = math.hypot(self.sigma_from(residual_m * np.sqrt(factor)), unseen_m)
        return replace(self, weight=self.weight * factor, sigma_m=sigma_m)

    def sigma_from(self, residual_m: Floats) -> float:
        """A short session's residuals miss the slow errors, so there the prior σ stands in."""
        missed = max(np.exp(-np.ptp(self.design.rows.time_s) / (4 * PRIORS.phase_memory_s)), 0.25)
        return math.hypot(self.design.zenith_sigma_m(residual_m), missed * self.sigma_m)


def form_design(rows: Differences, slow_m: float) -> Design:
    """The position alone."""
    return Design(rows, list(enumerate(rows.partials.T)), Normals.prior(POSITION, LOOSE_M), slow_m)


def with_troposphere(design: Design, length_m: float, rise_m: float) -> Design:
    """Hourly zenith delays of the second station and of both, and the second one's gradient."""
    rows, terms, prior = design.rows, list(design.terms), design.prior
    first_s, last_s = rows.time_s.min(), rows.time_s.max()
    nodes = max(round((last_s - first_s) / _NODE_STEP_S), 1) + 1
    node_s = np.linspace(first_s, max(last_s, first_s + 1), nodes)
    node, share = between_nodes(rows.time_s, node_s)
    # Half of the variance lasts through the day, and the other half comes and goes.
    correlation = 0.5 + 0.5 * exponential(np.abs(node_s[:, None] - node_s) / PRIORS.weather_s)
    relative_m, common_m, gradient_m = PRIORS.troposphere_m(length_m, rise_m)
    own, both = rows.wet_mapping[:, 1], rows.wet_mapping[:, 1] - rows.wet_mapping[:, 0]
    for kind, mapping, sigma_m in (ZENITH_DELAY, own, relative_m), ("common delay", both, common_m):
        before = len(prior.parameters) + node
        terms += [(before, mapping * (1 - share)), (before + 1, mapping * share)]
        delays, covariance_m2 = numbered(kind, nodes), sigma_m**2 * correlation
        prior += Normals.of_correlated(delays, np.eye(nodes), np.zeros(nodes), covariance_m2)
    north, east, up = rows.local[:, 1].T
    terms += enumerate([own * north / up, own * east / up], len(prior.parameters))
    prior += Normals.prior(numbered("gradient", 2), gradient_m)
    return replace(design, terms=terms, prior=prior)
