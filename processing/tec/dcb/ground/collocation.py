"""The level of every arc from the phases alone, by least-squares collocation.

For a ray on arc a, with T its relative TEC,

    T + c_a = (k·B + V) / cos z′ + p·P + u

c_a is all that makes the arc absolute: the receiver's DCB, the satellite's, and the error of its
level. B is the climatology, with a factor k for every few hours. V is what that lacks, as a random
field: a smooth part that stands still under the Sun and is stretched along the contours of dip
latitude, and a rough one. The plasmasphere P is far too high for a layer. It would pass for a bias
at low latitudes, and for the opposite one further out, so it is integrated along each ray. u drifts
along each ray, and is whatever else a layer misses.

The day is cut into blocks. Each finds the size of its random terms from its own residuals, so that
disturbed hours count less. No code and no published bias enters, so a wrong one cannot bend the
ionosphere; `levels` tests them against the result. The model is our own.

Rank defect: only the change of cos z′ tells the mean of the c_a from k, so that mean is far less
certain than their differences.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, group_mean, run_starts
from processing.tec.dcb.ground.priors import COLLOCATION as PRIORS
from processing.tec.dcb.ground.sky import Sky

_ANY_PIVOT = 1e100


@dataclass(frozen=True, eq=False)
class ArcOffsets:
    """The c_a, in the order of the arcs' numbers."""

    tecu: Floats
    covariance: Floats
    field_tecu: Floats  # By block: the σ of the smooth field.


@dataclass(frozen=True, eq=False)
class _Block:
    """Normal equations of some unknowns, with the observations as their last row and column."""

    unknowns: Ints
    normal: Floats
    redundancy: int


def solve_arc_offsets(sky: Sky) -> ArcOffsets:
    first = run_starts(sky.arc)
    arc, arcs, blocks = np.cumsum(first) - 1, int(first.sum()), int(sky.block.max()) + 1
    layer_tecu = sky.climatology_tecu * sky.slant
    missing_tecu = layer_tecu + PRIORS.plasmasphere_share * sky.plasmasphere_tecu
    missing_tecu -= sky.relative_tecu
    start_tecu = group_mean(arc, missing_tecu)
    # But for the c_a, each unknown is scaled to a prior of 0 ± 1: p, the day's k, the block's.
    shared = np.column_stack(
        [
            -PRIORS.plasmasphere_sigma * sky.plasmasphere_tecu,
            -PRIORS.level_sigma * layer_tecu,
            -PRIORS.level_sigma * layer_tecu,
            missing_tecu - start_tecu[arc],
        ]
    )
    parts = []
    for block in range(blocks):
        rows = np.flatnonzero(sky.block == block)
        own = np.unique(arc[rows])
        design = np.column_stack([arc[rows, None] == own, shared[rows]])
        normal = _normal(_covariance(sky.take(rows)), design)
        unknowns = np.append(own, arcs + np.array([0, 1, 2 + block, 2 + blocks]))
        parts.append(_Block(unknowns, normal, len(rows) - int(first[rows].sum())))
    solution, normal, variance = _solve(parts, np.repeat([0.0, 1.0], [arcs, 2 + blocks]))
    field_tecu = np.sqrt(variance)
    covariance = np.linalg.inv(normal)[:arcs, :arcs]
    covariance += np.diag(1 / group_mean(arc, _structure_tecu(sky, field_tecu) ** -2))
    return ArcOffsets(start_tecu + solution[:arcs], covariance, field_tecu)


def _structure_tecu(sky: Sky, field_tecu: Floats) -> Floats:
    """A bubble or a storm's plume can lie on one ray alone, which no normal field expects.

    Without this term, such an arc would pass for one that is badly levelled.
    """
    unrest_tecu = field_tecu[sky.block] * sky.roughness
    disturbed = unrest_tecu / (unrest_tecu + PRIORS.disturbed_tecu)
    return PRIORS.structure_share * unrest_tecu * disturbed * sky.slant


def _covariance(sky: Sky) -> Floats:
    """Of the random terms, for a smooth field of 1 TECU."""
    north2, east2, sunward2, hours2 = (
        np.subtract.outer(values, values) ** 2
        for values in np.array([sky.north_deg, sky.east_deg, sky.sunward_deg, sky.hours], "f4")
    )
    north, east, hours = PRIORS.smooth_lengths
    apart2 = north2 * (5 / north**2) + sunward2 * (5 / east**2) + hours2 * (5 / hours**2)
    apart = np.sqrt(apart2)
    field = (1 + apart + apart2 / 3) * np.exp(-apart)  # Matérn's, twice differentiable.
    north, east, hours = PRIORS.rough_lengths
    field += PRIORS.rough_share**2 * np.exp(
        -np.sqrt(north2 / north**2 + east2 / east**2 + hours2 / hours**2)
    )
    size = sky.slant * np.sqrt(sky.climatology_tecu / sky.climatology_tecu.mean())
    covariance = field * np.outer(size, size)
    same = np.nonzero(sky.arc[:, None] == sky.arc)
    drift = PRIORS.along_ray_share * sky.slant * sky.roughness
    covariance[same] += (
        drift[same[0]] * drift[same[1]] * np.exp(-np.sqrt(hours2[same]) / PRIORS.along_ray_h)
    )
    covariance[np.diag_indices(len(sky))] += (PRIORS.white_share * size * sky.roughness) ** 2
    return covariance


def _normal(covariance: Floats, design: Floats) -> Floats:
    """Aᵀ·C⁻¹·A. Numpy has no triangular solver, but the factor of C bordered by A holds Aᵀ·L⁻ᵀ."""
    count = len(covariance)
    bordered = np.diag(np.full(sum(design.shape), _ANY_PIVOT))
    bordered[:count, :count], bordered[count:, :count] = covariance, design.T
    whitened = np.linalg.cholesky(bordered)[count:, :count]
    return whitened @ whitened.T


def _solve(blocks: list[_Block], prior_weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The unknowns, their normal matrix and the blocks' variances, once those have settled."""
    redundancy = np.array([block.redundancy for block in blocks])
    variance = np.full(len(blocks), PRIORS.usual_field_tecu**2)
    for _ in range(PRIORS.passes):
        total = np.diag(np.append(prior_weight, 0))
        for block, own in zip(blocks, variance, strict=True):
            total[np.ix_(block.unknowns, block.unknowns)] += block.normal / own
        solution = np.linalg.solve(total[:-1, :-1], total[:-1, -1])
        misfit = np.append(solution, -1)
        squares = np.array([misfit[b.unknowns] @ b.normal @ misfit[b.unknowns] for b in blocks])
        variance = (squares + PRIORS.usual_rays * PRIORS.usual_field_tecu**2) / (
            redundancy + PRIORS.usual_rays
        )
        # Quiet hours hide errors that no residual shows, such as the plasmasphere's.
        variance = np.maximum(variance, np.quantile(variance, PRIORS.quiet_share))
    return solution, total[:-1, :-1], variance
