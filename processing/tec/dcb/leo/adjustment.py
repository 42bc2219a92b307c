"""Code biases by least-test_value collocation: the adjustment behind `topside` and `joint`.

For a ray to satellite s on arc a, with T its relative TEC,

    T = plasma − b − d_s + e_a + noise

b is the receiver DCB, d_s the satellite DCB and e_a the arc's levelling error. The plasma (see
`plasma`) changes with elevation and place while the biases do not, which separates them. Random
terms enter through the covariance of each half orbit. That depends on the TEC and thus on the
biases, so the solution is repeated, and arcs that do not fit lose their weight on the way.
Published satellite DCBs play no part until the last step, where they can be added as priors.
The model is our own; least-squares collocation and Baarda's test are textbook geodesy.

Rank defect: a constant moves freely between b and all d_s. It is removed by a condition on the
mean of the d_s. Plasma that gives every ray the same TEC would be a second one; only the prior
size of such shapes bounds it, and that is part of the stated uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, Mask, group_mean, run_slices
from processing.tec.dcb.leo.plasma import Plasma, describe_plasma
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.rays import Rays


@dataclass(frozen=True, eq=False)
class AdjustedBiases:
    receiver_tecu: float
    sigma_tecu: float
    satellite_tecu: Floats
    satellite_sigma_tecu: Floats
    backward_excess_tecu: float  # The DCB of backward- minus that of forward-looking links.


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Normal equations. The unknowns are b, the split by direction, the d_s, and the shapes."""

    satellites: Ints
    normal: Floats
    right: Floats
    bad_arcs: Ints
    misfit: float  # Below 1 where the day is no rougher than expected.

    def solve(self, published_tecu: Floats | None = None) -> AdjustedBiases:
        """The d_s keep the mean of those published (not NaN); without any, their mean is zero."""
        count = len(self.satellites)
        own = slice(2, 2 + count)
        normal, right = self.normal.copy(), self.right.copy()
        if published_tecu is None:
            in_datum, mean_tecu = np.ones(count, bool), 0.0
        else:
            in_datum = np.isfinite(published_tecu)
            mean_tecu = float(published_tecu[in_datum].mean())
            normal[own, own] += np.diag(in_datum / ADJUSTMENT.published_sigma_tecu**2)
            right[own] += np.nan_to_num(published_tecu) / ADJUSTMENT.published_sigma_tecu**2
        to_datum = np.eye(len(right))
        to_datum[0, own] += in_datum / in_datum.sum()
        to_datum[own, own] -= in_datum / in_datum.sum()
        gain = to_datum @ np.linalg.inv(normal)
        unknowns = gain @ right
        sigma = np.sqrt(np.abs(np.diag(gain @ to_datum.T))) * max(1.0, self.misfit)
        return AdjustedBiases(
            receiver_tecu=float(unknowns[0] - mean_tecu),
            sigma_tecu=float(np.hypot(sigma[0], ADJUSTMENT.levelling_bias_tecu)),
            satellite_tecu=unknowns[own] + mean_tecu,
            satellite_sigma_tecu=sigma[own],
            backward_excess_tecu=float(unknowns[1]),
        )


def adjust(rays: Rays, *, by_direction: bool = False) -> Adjustment:
    """`rays` are thinned to the priors' `step_s` and start at their `lowest_deg`."""
    rays = rays.take(np.argsort(rays.time_s, kind="stable"))
    plasma = describe_plasma(rays)
    blocks = [_Block(rays, plasma, rows) for rows in run_slices(rays.time_s // ADJUSTMENT.block_s)]
    satellites, index = np.unique(rays.satellite, return_inverse=True)
    split = (rays.backward - 0.5) * by_direction
    bias_design = -np.column_stack([np.ones(len(rays)), split, np.eye(len(satellites))[index]])
    observed_tecu = rays.relative_tecu - plasma.expected_tecu
    # To begin with, each satellite is taken to pass through a place with almost no topside.
    lowest_tecu = np.full(len(satellites), np.inf)
    np.minimum.at(lowest_tecu, index, observed_tecu)
    residual_tecu = observed_tecu - lowest_tecu[index]
    stated_tecu = np.nan_to_num(rays.sigma_tecu, nan=ADJUSTMENT.unstated_level_tecu)
    stated_tecu = np.hypot(stated_tecu, ADJUSTMENT.least_level_tecu)
    outlier_tecu = np.zeros(rays.arc.max() + 1)

    for passes in range(1, ADJUSTMENT.most_passes + 1):
        topside_tecu = _vertical_tecu(residual_tecu, plasma, rays, outlier_tecu[rays.arc] == 0)
        design = np.hstack([bias_design, plasma.design_tecu(topside_tecu)])
        level_tecu = np.hypot(stated_tecu, outlier_tecu[rays.arc])
        for block in blocks:
            block.weigh(topside_tecu, level_tecu)
        weighted = np.vstack([block.weight @ design[block.rows] for block in blocks])
        normal = design.T @ weighted + _prior_weights(bias_design.shape[1], design.shape[1])
        right = observed_tecu @ weighted
        # What the biases and shapes leave is the topside.
        residual_tecu = observed_tecu - design @ np.linalg.solve(normal, right)
        offset_tecu, misfit = _test_arcs(blocks, rays.arc, residual_tecu)
        outlier_tecu = np.hypot(outlier_tecu, ADJUSTMENT.outlier_inflation * offset_tecu)
        if passes >= ADJUSTMENT.fewest_passes and offset_tecu.max() < ADJUSTMENT.harmful_arc_tecu:
            break
    return Adjustment(satellites, normal, right, np.flatnonzero(outlier_tecu), misfit)


class _Block:
    """Half an orbit, taken to be independent of the others."""

    def __init__(self, rays: Rays, plasma: Plasma, rows: slice) -> None:
        self.plasma, self.rows = plasma, rows
        self.correlations = plasma.correlations(rows)
        self.same_arc = rays.arc[rows, None] == rays.arc[rows]

    def weigh(self, topside_tecu: Floats, level_tecu: Floats) -> None:
        covariance = self.plasma.covariance(self.rows, self.correlations, topside_tecu)
        covariance += self.same_arc * level_tecu[self.rows] ** 2 + ADJUSTMENT.wander_tecu**2
        covariance += np.eye(len(covariance)) * ADJUSTMENT.phase_noise_tecu**2
        self.weight = np.linalg.inv(covariance)


def _vertical_tecu(slant_tecu: Floats, plasma: Plasma, rays: Rays, good: Mask) -> Floats:
    """The mean of each epoch, so that a ray's own error hardly sets its weight."""
    vertical_tecu = np.maximum(slant_tecu, 0) / plasma.low_mapping
    return group_mean(rays.epoch, vertical_tecu, good + ADJUSTMENT.outlier_weight)[rays.epoch]


def _prior_weights(biases: int, unknowns: int) -> Floats:
    """The shapes come scaled to one standard deviation; the biases are as good as free."""
    weight = np.ones(unknowns)
    weight[:biases] = ADJUSTMENT.free_sigma_tecu**-2
    weight[0] = 0
    return np.diag(weight)


def _test_arcs(blocks: list[_Block], arc: Ints, residual_tecu: Floats) -> tuple[Floats, float]:
    """The size of each arc's offset where Baarda's test finds one, and the misfit of all."""
    weighted_residual = np.concatenate(
        [block.weight @ residual_tecu[block.rows] for block in blocks]
    )
    weight = np.concatenate([np.sum(block.weight * block.same_arc, axis=1) for block in blocks])
    arc_sum = np.bincount(arc, weighted_residual)
    offset_tecu = arc_sum / np.maximum(np.bincount(arc, weight), 1e-12)
    test_value = arc_sum * offset_tecu
    # One large offset raises the test of every arc beside it, so the worst go first.
    found = test_value > max(
        ADJUSTMENT.outlier_sigmas**2, test_value.max() / ADJUSTMENT.outlier_worst_ratio
    )
    variance_factor = abs(weighted_residual @ residual_tecu) / len(residual_tecu)
    return np.abs(offset_tecu) * found, float(np.sqrt(variance_factor))
