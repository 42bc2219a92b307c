"""Code biases by least-squares collocation: the adjustment that all methods in orbit build on.

For a ray with receiver bias r and satellite bias s on arc a, and T its relative TEC,

    T = plasma − b_r − d_s + e_a + noise

b is a receiver DCB, d a satellite DCB and e_a the arc's levelling error. The plasma (see `plasma`)
changes with elevation and place while the biases do not, which separates them. Random terms enter
through the covariance of each half orbit. That depends on the TEC and thus on the biases, so the
solution is repeated, and arcs that do not fit lose their weight on the way. Published satellite
DCBs play no part here; `biases` adds them to the normal equations.
The model is our own; least-squares collocation and Baarda's test are textbook geodesy.

Rank defect: a constant moves freely between the b and the d. `biases` removes it. Plasma that
gives every ray the same TEC would be a second one; only the prior size of such shapes bounds it,
and that is part of the stated uncertainty.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.columns import (
    Columns,
    Floats,
    Ints,
    Mask,
    group_mean,
    group_median,
    robust_sigma,
    run_slices,
)
from processing.tec.dcb.leo.plasma import Plasma, describe_plasma
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.rays import Rays


@dataclass(frozen=True, eq=False)
class ArcFits(Columns):
    """By arc number: how each arc lies against the plasma that all the others show."""

    offset_tecu: Floats  # NaN for an arc without a ray in the adjustment.
    sigma_tecu: Floats  # Of that plasma along the arc, by the priors.
    roughness: Floats  # The factor on it that the arc's shape and the day ask for; at least 1.
    level_tecu: Floats  # The error of an ordinary level.
    outlier: Mask  # It has lost its weight.


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Normal equations. The unknowns are the b, the d, the split by direction, and the shapes.

    The last shape is the thin plasma.
    """

    receiver_biases: int
    satellite_biases: int
    normal: Floats
    right: Floats
    arcs: ArcFits
    unstated_tecu: float  # By how much all levels scatter more than they state.
    misfit: float  # Below 1 where the day is no rougher than expected.
    steps: Floats  # For each time asked for: a step of the receiver DCB there, and its σ.


def adjust(
    rays: Rays,
    receiver_bias: Ints,
    satellite_bias: Ints,
    *,
    by_direction: bool = False,
    steps: Sequence[tuple[int, float]] = (),
) -> Adjustment:
    """`rays` are thinned to the priors' `step_s` and start at their `lowest_deg`.

    The two indices say which of the biases each ray has. Both count from 0 without holes.
    `steps` names receiver biases, each with a time at which it is to be tested for a step.
    """
    order = np.argsort(rays.time_s, kind="stable")
    rays = rays.take(order)
    receiver_bias, satellite_bias = receiver_bias[order], satellite_bias[order]
    receivers, satellites = int(receiver_bias.max()) + 1, int(satellite_bias.max()) + 1
    plasma = describe_plasma(rays)
    blocks = [_Block(rays, plasma, rows) for rows in run_slices(rays.time_s // ADJUSTMENT.block_s)]
    split = (rays.backward - 0.5) * by_direction
    bias_design = -np.column_stack(
        [np.eye(receivers)[receiver_bias], np.eye(satellites)[satellite_bias], split]
    )
    observed_tecu = rays.relative_tecu - plasma.expected_tecu
    biases, good = receiver_bias * satellites + satellite_bias, np.ones(len(rays), bool)
    slant_tecu = _above_lowest(observed_tecu, biases, good)
    stated_tecu = np.nan_to_num(rays.sigma_tecu, nan=ADJUSTMENT.unstated_level_tecu)
    arc_stated_tecu = group_mean(rays.arc, stated_tecu)
    outlier_tecu = np.zeros(rays.arc.max() + 1)

    settled, unstated_tecu = False, 0.0
    for _ in range(ADJUSTMENT.most_passes):
        topside_tecu = _vertical_tecu(slant_tecu, plasma, rays, good)
        design = np.hstack([bias_design, plasma.design_tecu(topside_tecu)])
        level_tecu = np.sqrt(stated_tecu**2 + unstated_tecu**2 + outlier_tecu[rays.arc] ** 2)
        for block in blocks:
            block.weigh(topside_tecu, level_tecu)
        weighted = np.vstack([block.weight @ design[block.rows] for block in blocks])
        # The shapes come scaled to one standard deviation; the biases are as good as free.
        prior = np.ones(design.shape[1])
        prior[: bias_design.shape[1]] = ADJUSTMENT.free_sigma_tecu**-2
        prior[:receivers] = 0
        normal, right = design.T @ weighted + np.diag(prior), observed_tecu @ weighted
        # What the biases and shapes leave is the topside.
        residual_tecu = observed_tecu - design @ np.linalg.solve(normal, right)
        offset_tecu, sigma_tecu, misfit = _fit_arcs(blocks, rays.arc, residual_tecu, level_tecu)
        arc_level_tecu = group_mean(rays.arc, level_tecu)
        found_tecu = _test_arcs(offset_tecu, np.hypot(sigma_tecu, arc_level_tecu))
        gross, before_tecu = found_tecu.max() >= ADJUSTMENT.gross_arc_tecu, unstated_tecu
        if not gross:
            expected_tecu = np.hypot(sigma_tecu, arc_stated_tecu)
            unstated_tecu = _unstated_tecu(offset_tecu, expected_tecu, receivers + satellites)
            found_tecu *= found_tecu > ADJUSTMENT.outlier_sigmas * unstated_tecu
        # An arc that only suffered from a bad neighbour gets its weight back.
        outlier_tecu[np.abs(offset_tecu) < sigma_tecu] = 0
        outlier_tecu = np.hypot(outlier_tecu, ADJUSTMENT.outlier_inflation * found_tecu)
        steady = abs(unstated_tecu - before_tecu) < ADJUSTMENT.scatter_step_tecu
        if settled and steady and found_tecu.max() < ADJUSTMENT.harmful_arc_tecu:
            break
        # A gross outlier has spoilt this pass's topside, so the next one starts afresh.
        settled, good = not gross, outlier_tecu[rays.arc] == 0
        slant_tecu = _above_lowest(observed_tecu, biases, good) if gross else residual_tecu
    roughness = np.maximum(_roughness(blocks, rays.arc, residual_tecu), misfit)
    level_tecu = np.hypot(arc_stated_tecu, unstated_tecu)
    arcs = ArcFits(offset_tecu, sigma_tecu, roughness, level_tecu, outlier_tecu > 0)
    tested = np.zeros((len(steps), 2))
    for found, (receiver, time_s) in zip(tested, steps, strict=True):
        column = -1.0 * ((receiver_bias == receiver) & (rays.time_s >= time_s))
        own = np.concatenate([block.weight @ column[block.rows] for block in blocks])
        shared = column @ weighted
        weight = max(own @ column - shared @ np.linalg.solve(normal, shared), 1e-6)
        found[:] = own @ residual_tecu / weight, weight**-0.5
    return Adjustment(receivers, satellites, normal, right, arcs, unstated_tecu, misfit, tested)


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
        self.arc_weight = np.sum(self.weight * self.same_arc, axis=1)


def _above_lowest(observed_tecu: Floats, biases: Ints, good: Mask) -> Floats:
    """A first topside: each satellite is taken to pass through a place with almost none."""
    lowest_tecu = np.full(biases.max() + 1, np.inf)
    np.minimum.at(lowest_tecu, biases[good], observed_tecu[good])
    return np.maximum(observed_tecu - lowest_tecu[biases], 0)


def _vertical_tecu(slant_tecu: Floats, plasma: Plasma, rays: Rays, good: Mask) -> Floats:
    """The mean of each epoch, so that a ray's own error hardly sets its weight."""
    vertical_tecu = np.maximum(slant_tecu, 0) / plasma.low_mapping
    # An arc that is far too high would make its whole epoch look rough, and hide there.
    epoch = np.unique(rays.epoch, return_inverse=True)[1]
    usual_tecu = group_median(epoch, vertical_tecu)[epoch] + ADJUSTMENT.plasma.least_topside_tecu
    vertical_tecu = np.minimum(vertical_tecu, ADJUSTMENT.highest_over_median * usual_tecu)
    return group_mean(epoch, vertical_tecu, good + ADJUSTMENT.outlier_weight)[epoch]


def _fit_arcs(
    blocks: list[_Block], arc: Ints, residual_tecu: Floats, level_tecu: Floats
) -> tuple[Floats, Floats, float]:
    """Each arc's offset, the σ that the plasma alone gives it, and the misfit of all rays."""
    weighted = np.concatenate([block.weight @ residual_tecu[block.rows] for block in blocks])
    piece, arc_of_piece = _pieces(blocks, arc)
    weight = np.bincount(piece, np.concatenate([block.arc_weight for block in blocks]))
    offset_tecu = np.bincount(piece, weighted) / weight
    plasma_weight = 1 / np.maximum(1 / weight - group_mean(piece, level_tecu) ** 2, 1e-4)
    total = np.bincount(arc_of_piece, plasma_weight)
    return (
        group_mean(arc_of_piece, offset_tecu, plasma_weight),
        np.where(total > 0, total, np.nan) ** -0.5,
        float(np.sqrt(abs(weighted @ residual_tecu) / len(residual_tecu))),
    )


def _pieces(blocks: list[_Block], arc: Ints) -> tuple[Ints, Ints]:
    """A number for each arc's rays within one block, and the arc of each such piece."""
    block = np.repeat(np.arange(len(blocks)), [len(block.weight) for block in blocks])
    keys, piece = np.unique(arc * len(blocks) + block, return_inverse=True)
    return piece, keys // len(blocks)


def _test_arcs(offset_tecu: Floats, sigma_tecu: Floats) -> Floats:
    """The size of each arc's offset where Baarda's test finds one, and otherwise zero."""
    test_value = np.nan_to_num((offset_tecu / sigma_tecu) ** 2)
    # One large offset raises the test of every arc beside it, so the worst go first.
    limit = max(ADJUSTMENT.outlier_sigmas**2, test_value.max() / ADJUSTMENT.outlier_worst_ratio)
    return np.where(test_value > limit, np.abs(offset_tecu), 0.0)


def _unstated_tecu(offset_tecu: Floats, expected_tecu: Floats, biases: int) -> float:
    """The scatter of the arcs' offsets beyond that expected. The biases have taken up a share."""
    known = np.isfinite(offset_tecu)
    if (spare := known.sum() - biases) < ADJUSTMENT.fewest_for_scatter:
        return 0.0
    variance = robust_sigma(offset_tecu[known]) ** 2 * known.sum() / spare
    return float(np.sqrt(max(variance - np.median(expected_tecu[known]) ** 2, 0.0)))


def _roughness(blocks: list[_Block], arc: Ints, residual_tecu: Floats) -> Floats:
    """By arc: its rays' misfit, once the arc has an offset of its own; at least 1.

    A wrong level shifts an arc as a whole, whereas structure in the plasma also bends it.
    """
    squares = []
    for block in blocks:
        weighted = block.weight @ residual_tecu[block.rows]
        share = block.arc_weight / (block.same_arc @ block.arc_weight)
        weighted -= share * (block.same_arc @ weighted)
        variance = np.diag(block.weight) - share * block.arc_weight
        squares.append(weighted**2 / np.maximum(variance, 1e-9))
    return np.sqrt(np.fmax(group_mean(arc, np.concatenate(squares)), 1))
