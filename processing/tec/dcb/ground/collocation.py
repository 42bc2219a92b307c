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
satellites that do not fit lose their weight.

Rank defects: b trades against the mean of the e_s and e_a and, near the equator, against the
plasmasphere. Only their priors bound this, which is part of the stated uncertainty.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, group_mean
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import norm
from processing.ionosphere.density import magnetic_shell, ray_points
from processing.ionosphere.local_model import offsets_deg, sun_speed_deg_s
from processing.ionosphere.single_layer import Layer
from processing.tec.dcb.ground.rays import BiasTerms, ReceiverBias, Site, StationRays

_BLOCK_S = 4 * 3600.0
_RAYS_PER_BLOCK = 260
_PASSES = 4

# Correlation lengths (degrees north, degrees east, hours) and sizes relative to the smooth part.
# They are rounded from the likelihood's maximum on twelve real station-days from 32° S to 79° N,
# in which no published receiver DCB had a part.
_SMOOTH_LENGTHS = (12.0, 50.0, 4.0)
_ROUGH_LENGTHS = (15.0, 15.0, 15.0)
_ROUGH, _ALONG_RAY, _WHITE = 0.15, 0.04, 0.003
_ALONG_RAY_H = 3.0
_SATELLITE_TECU = 1.0
_ARC_TECU = 0.4

_USUAL_FIELD_TECU = 5.0
_POOLED_RAYS = 30  # A block's size of the field leans on the day's with the weight of so many rays.
_OUTLIER_SIGMAS = 2.0
_HEIGHT_SIGMA_M = 50e3
_UNKNOWN_TECU = 1000.0
_PLASMASPHERE_SIGMA = 0.5
# A filled plasmasphere, and one that a storm has worn down to three Earth radii.
_PLASMAPAUSE_RADII = (4.5, 3.0)
_BASE_RADII = 1.13  # Below 800 km the plasma belongs to the layer.

# What the blocks share, and so cannot show: a part of the mean vertical TEC, and a floor.
_SHAPE_ERROR = 0.03
_LEAST_ERROR_TECU = 1.0


@dataclass(frozen=True, eq=False)
class _Block:
    """Normal equations of some unknowns, with the observations as their last row and column."""

    unknowns: Ints
    normal: Floats
    rays: int


def biases_by_collocation(
    rays: StationRays, site: Site, vertical_tecu: Floats
) -> dict[str, ReceiverBias]:
    """All `rays` have a satellite DCB. `vertical_tecu` is a rough value, for weights."""
    blocks = max(1, round(np.ptp(rays.time_s) / _BLOCK_S))
    epoch = np.unique(np.round(rays.time_s, 1), return_inverse=True)[1]
    terms = BiasTerms(rays)
    kept = epoch % int(np.ceil(len(rays) / (blocks * _RAYS_PER_BLOCK))) == 0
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
        _indicator(rays.satellite) * _SATELLITE_TECU,
        _indicator(rays.arc) * np.hypot(rays.sigma_tecu, _ARC_TECU)[:, None],
    ]
    # But for the biases, each unknown is scaled to a prior of 0 ± 1.
    design = np.column_stack(
        [
            -terms.design(rays.satellite),
            _PLASMASPHERE_SIGMA * filled_tecu,
            _PLASMASPHERE_SIGMA * (eroded_tecu - filled_tecu),
            in_block * (_UNKNOWN_TECU * slant[:, None]),
            in_block * height_tecu[:, None],
            *level_errors,
            rays.tec_tecu - filled_tecu,
        ]
    )
    parts = [
        _block(design[rows], _covariance(rays.take(rows), slant[rows], site))
        for rows in map(np.flatnonzero, in_block.T)
    ]
    count = len(terms.prior_weight)
    prior_weight = np.ones(design.shape[1] - 1)
    prior_weight[:count] = terms.prior_weight + _UNKNOWN_TECU**-2
    suspects = slice(-sum(errors.shape[1] for errors in level_errors), None)
    solution, normal = _solve(parts, prior_weight, suspects)
    covariance = np.linalg.solve(normal, np.eye(len(normal), count))[:count]
    common_tecu = np.hypot(_SHAPE_ERROR * vertical_tecu.mean(), _LEAST_ERROR_TECU)
    return terms.report(solution[:count], covariance, common_tecu)


def _height_sigma_m(site: Site) -> float:
    """Twice as much within about 20° of the magnetic equator, where the layer is lifted daily."""
    shell = float(magnetic_shell(site.position_m))
    return _HEIGHT_SIGMA_M * (1 + math.exp(-(shell - 1) / 0.15))


def _indicator(key: Ints) -> Floats:
    return (key[:, None] == np.unique(key)).astype(float)


def _plasmasphere_tecu(rays: StationRays, site: Site) -> list[Floats]:
    """Along each ray, filled and eroded. Its edges are soft, as in an average over hours."""
    start_m = np.broadcast_to(site.position_m, rays.satellite_position_m.shape)
    point_m, step_m = ray_points(start_m, rays.satellite_position_m)
    radius, shell = norm(point_m) / EARTH_MEAN_RADIUS_M, magnetic_shell(point_m)
    density_m3 = 8e9 * np.exp(-0.724 * shell) * shell / radius  # Carpenter and Anderson's.
    tecu = density_m3 * step_m * _soft_step((radius - _BASE_RADII) / 0.04) / ELECTRONS_PER_TECU
    return [np.sum(tecu * _soft_step((edge - shell) / 0.5), axis=1) for edge in _PLASMAPAUSE_RADII]


def _soft_step(value: Floats) -> Floats:
    return (1 + np.tanh(value)) / 2


def _covariance(rays: StationRays, slant: Floats, site: Site) -> Floats:
    """Of the random terms, for a smooth field of 1 TECU."""
    north_deg, east_deg = offsets_deg(site.centre_deg, rays.latitude_deg, rays.longitude_deg)
    elapsed_s = rays.time_s - rays.time_s.min()
    sunward_deg = east_deg + sun_speed_deg_s(site.centre_deg[0]) * elapsed_s
    north2, east2, sunward2, hours2 = (
        np.subtract.outer(values, values) ** 2
        for values in np.array([north_deg, east_deg, sunward_deg, elapsed_s / 3600], np.float32)
    )
    north, east, hours = _SMOOTH_LENGTHS
    apart2 = north2 * (5 / north**2) + sunward2 * (5 / east**2) + hours2 * (5 / hours**2)
    apart = np.sqrt(apart2)
    field = (1 + apart + apart2 / 3) * np.exp(-apart)  # Matérn's, twice differentiable.
    north, east, hours = _ROUGH_LENGTHS
    field += _ROUGH**2 * np.exp(-np.sqrt(north2 / north**2 + east2 / east**2 + hours2 / hours**2))
    covariance = field * np.outer(slant, slant)
    same = np.nonzero(rays.satellite[:, None] == rays.satellite)
    covariance[same] += _ALONG_RAY**2 * np.exp(-np.sqrt(hours2[same]) / _ALONG_RAY_H)
    covariance[np.diag_indices(len(slant))] += (_WHITE * slant) ** 2
    return covariance


def _block(design: Floats, covariance: Floats) -> _Block:
    used = np.append(design[:, :-1].any(axis=0), True)
    design = design[:, used]
    return _Block(np.flatnonzero(used), design.T @ np.linalg.solve(covariance, design), len(design))


def _solve(blocks: list[_Block], prior_weight: Floats, suspects: slice) -> tuple[Floats, Floats]:
    """The unknowns and their normal matrix, once the weights have settled."""
    rays = np.array([block.rays for block in blocks])
    variance = np.full(len(blocks), _USUAL_FIELD_TECU**2)
    for _ in range(_PASSES):
        total = np.diag(np.append(prior_weight, 0))
        for block, own in zip(blocks, variance, strict=True):
            total[np.ix_(block.unknowns, block.unknowns)] += block.normal / own
        solution = np.linalg.solve(total[:-1, :-1], total[:-1, -1])
        misfit = np.append(solution, -1)
        squares = np.array([misfit[b.unknowns] @ b.normal @ misfit[b.unknowns] for b in blocks])
        pooled = (squares.sum() + _POOLED_RAYS * _USUAL_FIELD_TECU**2) / (rays.sum() + _POOLED_RAYS)
        variance = (squares + _POOLED_RAYS * pooled) / (rays + _POOLED_RAYS)
        prior_weight[suspects] = 1 / np.maximum(1, (solution[suspects] / _OUTLIER_SIGMAS) ** 2)
    return solution, total[:-1, :-1]
