"""A station's receiver DCBs by least-squares collocation.

For a ray to satellite s on arc a, with T its relative TEC and d_s the satellite's published DCB,

    T + d_s = V / cos z′ + plasmasphere − b + e_s + e_a + u

The ray's slant tells b from V only as well as V's own curvature across the sky is known. A
polynomial fixes that curvature by its degree. Here V is a random field on the plain single layer:
a smooth part that stands still under the Sun and is stretched from east to west, and a rough one.
The plasmasphere is far too high for a layer. It would pass for a bias at low latitudes, and for
the opposite one further out, so it is integrated along each ray, with its density and its extent
as unknowns. e_s is the error of d_s, e_a that of the arc's level, and u, which drifts along each
ray, is whatever else a layer misses.

The day is cut into blocks. Each has its own mean V and layer height, and finds the size of its
random terms from its own residuals, so that quiet hours count more than disturbed ones. Arcs and
satellites that do not fit lose their weight. The model is our own.

Rank defects: b trades against the mean of the e_s and e_a and, near the equator, against the
plasmasphere. Only their priors bound this, which is part of the stated uncertainty.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, group_mean
from processing.gnss.constants import ELECTRONS_PER_TECU
from processing.ionosphere.density import ray_points
from processing.ionosphere.dipole import magnetic_shell
from processing.ionosphere.local_model import offsets_deg, sun_speed_deg_s
from processing.ionosphere.plasmasphere import Plasmasphere
from processing.ionosphere.single_layer import Layer
from processing.tec.dcb.ground.priors import COLLOCATION as PRIORS
from processing.tec.dcb.ground.sampling import Site, sample_station, solution_for
from processing.tec.dcb.ground.taylor import taylor_solutions, trusted_rays
from processing.tec.dcb.groups import ReceiverUnknowns
from processing.tec.dcb.method import ReceiverDay, Solution, once_per_day
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.thinning import at_most


@dataclass(frozen=True, eq=False)
class _Block:
    """Normal equations of some unknowns, with the observations as their last row and column."""

    unknowns: Ints
    normal: Floats
    rays: int


def solve_collocation(day: ReceiverDay, system: str) -> Solution:
    return solution_for(day, system, _solutions(day))


@once_per_day
def _solutions(day: ReceiverDay) -> dict[str, Solution]:
    rays, site = trusted_rays(day), sample_station(day).site
    # A rough value, for weights.
    vertical_tecu = rays.absolute_tecu(taylor_solutions(day)) * rays.vertical_factor
    blocks = max(1, round(np.ptp(rays.time_s) / PRIORS.block_s))
    receiver = ReceiverUnknowns(rays.satellite, rays.groups)
    kept = at_most(rays.time_s, blocks * PRIORS.rays_per_block)
    rays, vertical_tecu = rays.take(kept), np.abs(vertical_tecu[kept])
    block = ((rays.time_s - rays.time_s.min()) * blocks // (np.ptp(rays.time_s) + 1)).astype(int)

    plain = Layer(site.layer_height_m, modified=False)
    higher = Layer(site.layer_height_m + _height_sigma_m(site), modified=False)
    slant = 1 / plain.vertical_factor(rays.elevation_deg)
    height_tecu = group_mean(block, vertical_tecu)[block] * (
        1 / higher.vertical_factor(rays.elevation_deg) - slant
    )
    filled_tecu, eroded_tecu = _plasmasphere_tecu(rays, site)
    in_block = _indicator(block)
    level_errors = [
        _indicator(rays.satellite) * PRIORS.satellite_sigma_tecu,
        _indicator(rays.arc) * np.hypot(rays.sigma_tecu, PRIORS.arc_sigma_tecu)[:, None],
    ]
    # But for the biases, each unknown is scaled to a prior of 0 ± 1.
    design = np.column_stack(
        [
            -receiver.design(rays.satellite),
            PRIORS.plasmasphere_sigma * filled_tecu,
            PRIORS.plasmasphere_sigma * (eroded_tecu - filled_tecu),
            in_block * (PRIORS.free_sigma_tecu * slant[:, None]),
            in_block * height_tecu[:, None],
            *level_errors,
            rays.biased_tecu - filled_tecu,
        ]
    )
    parts = [
        _block(design[rows], _covariance(rays.take(rows), slant[rows], site))
        for rows in map(np.flatnonzero, in_block.T)
    ]
    count = len(receiver.prior_weight)
    prior_weight = np.ones(design.shape[1] - 1)
    prior_weight[:count] = receiver.prior_weight + PRIORS.free_sigma_tecu**-2
    level_unknowns = slice(-sum(errors.shape[1] for errors in level_errors), None)
    solution, normal = _solve(parts, prior_weight, level_unknowns)
    covariance = np.linalg.solve(normal, np.eye(len(normal), count))[:count]
    common_tecu = np.hypot(PRIORS.shape_error_share * vertical_tecu.mean(), PRIORS.least_error_tecu)
    return receiver.solutions(solution[:count], covariance, common_tecu)


def _height_sigma_m(site: Site) -> float:
    """Twice as much within about 20° of the magnetic equator, where the layer is lifted daily."""
    shell = float(magnetic_shell(site.position_m))
    return PRIORS.height_sigma_m * (1 + math.exp(-(shell - 1) / PRIORS.equator_width_shells))


def _indicator(key: Ints) -> Floats:
    return (key[:, None] == np.unique(key)).astype(float)


def _plasmasphere_tecu(rays: Rays, site: Site) -> list[Floats]:
    """Along each ray, filled and eroded."""
    start_m = np.broadcast_to(site.position_m, rays.satellite_position_m.shape)
    point_m, step_m = ray_points(start_m, rays.satellite_position_m)
    edges = PRIORS.plasmapause_width_radii, PRIORS.plasmasphere_base_radii
    models = [Plasmasphere.above_layer(radii, *edges) for radii in PRIORS.plasmapause_radii]
    return [np.sum(one.density_m3(point_m) * step_m, axis=1) / ELECTRONS_PER_TECU for one in models]


def _covariance(rays: Rays, slant: Floats, site: Site) -> Floats:
    """Of the random terms, for a smooth field of 1 TECU."""
    north_deg, east_deg = offsets_deg(site.centre_deg, rays.latitude_deg, rays.longitude_deg)
    elapsed_s = rays.time_s - rays.time_s.min()
    sunward_deg = east_deg + sun_speed_deg_s(site.centre_deg[0]) * elapsed_s
    north2, east2, sunward2, hours2 = (
        np.subtract.outer(values, values) ** 2
        for values in np.array([north_deg, east_deg, sunward_deg, elapsed_s / 3600], np.float32)
    )
    north, east, hours = PRIORS.smooth_lengths
    apart2 = north2 * (5 / north**2) + sunward2 * (5 / east**2) + hours2 * (5 / hours**2)
    apart = np.sqrt(apart2)
    field = (1 + apart + apart2 / 3) * np.exp(-apart)  # Matérn's, twice differentiable.
    north, east, hours = PRIORS.rough_lengths
    field += PRIORS.rough_share**2 * np.exp(
        -np.sqrt(north2 / north**2 + east2 / east**2 + hours2 / hours**2)
    )
    covariance = field * np.outer(slant, slant)
    same = np.nonzero(rays.satellite[:, None] == rays.satellite)
    covariance[same] += PRIORS.along_ray_share**2 * np.exp(
        -np.sqrt(hours2[same]) / PRIORS.along_ray_h
    )
    covariance[np.diag_indices(len(slant))] += (PRIORS.white_share * slant) ** 2
    return covariance


def _block(design: Floats, covariance: Floats) -> _Block:
    used = np.append(design[:, :-1].any(axis=0), True)
    design = design[:, used]
    return _Block(np.flatnonzero(used), design.T @ np.linalg.solve(covariance, design), len(design))


def _solve(
    blocks: list[_Block], prior_weight: Floats, level_unknowns: slice
) -> tuple[Floats, Floats]:
    """The unknowns and their normal matrix, once the weights have settled."""
    rays = np.array([block.rays for block in blocks])
    variance = np.full(len(blocks), PRIORS.usual_field_tecu**2)
    for _ in range(PRIORS.passes):
        total = np.diag(np.append(prior_weight, 0))
        for block, own in zip(blocks, variance, strict=True):
            total[np.ix_(block.unknowns, block.unknowns)] += block.normal / own
        solution = np.linalg.solve(total[:-1, :-1], total[:-1, -1])
        misfit = np.append(solution, -1)
        squares = np.array([misfit[b.unknowns] @ b.normal @ misfit[b.unknowns] for b in blocks])
        pooled = (squares.sum() + PRIORS.pooled_rays * PRIORS.usual_field_tecu**2) / (
            rays.sum() + PRIORS.pooled_rays
        )
        variance = (squares + PRIORS.pooled_rays * pooled) / (rays + PRIORS.pooled_rays)
        prior_weight[level_unknowns] = 1 / np.maximum(
            1, (solution[level_unknowns] / PRIORS.outlier_sigmas) ** 2
        )
    return solution, total[:-1, :-1]
