"""The offset of every arc of a receiver in orbit, from the phases, by least-squares collocation.

For a ray on arc a, with T its levelled TEC and c_a the offset that makes it absolute,

    T + c_a = P + Σ x_k·S_k + f

P is a climatological plasmasphere. The shapes S_k are scaled once a day, since their errors do not
average out. f is the sum of two random fields: the topside just above the orbit, and departures
from P. The fields grow with the TEC that is there, so quiet and empty regions count most. No solar
or magnetic index enters.

The model is our own. Its sizes were judged with the simulator, one day of GRACE-B and one hour of
GRACE-A in view.

Rank defect: plasma that gives every ray the same TEC cannot be told from the mean of the c_a. Only
the prior size of such shapes bounds it; see `THIN_PLASMA`.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, group_mean, group_median, run_slices, run_starts
from processing.estimation import Normals, Parameter, numbered
from processing.estimation.bases import distances, exponential, hat_functions
from processing.estimation.solution import inverse
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import dot, norm, unit
from processing.ionosphere.activity import Activity
from processing.ionosphere.density import ray_points
from processing.ionosphere.plasmasphere import (
    broad_belt_shape,
    light_ions_shape,
    magnetic_shell,
    plasmasphere,
    polar_wind_shape,
)
from processing.tec.dcb.rays import Arcs, Rays
from processing.tec.links.thinning import first_epochs

STEP_S = 180.0  # The receiver moves 1,400 km; closer rays add little.
LOWEST_DEG = 25.0  # Below it, one pierce point no longer stands for a thick layer.
_BLOCK_S = 2820.0  # Half an orbit, taken to be independent of the others.
_RAY_POINTS = 10

_USUAL_ACTIVITY = Activity(f107_sfu=120.0, kp=2.0)
_LOW_LAYER_M, _HIGH_LAYER_M = 250e3, 1000e3  # Above the receiver: the topside's centre and top.
_CORRELATION_RADII = 3.0  # So long that the fields are nearly random walks.
_LEAST_TOPSIDE_TECU = 0.5  # Unknown even where TEC seems to vanish.
_HEAVY_TAILS = 1.3  # On the σ of one arc's offset: a storm's patches are no normal field.
_PHASE_NOISE_TECU = 0.05  # 5 mm in L1 − L2.
# Standard deviations, as shares of the topside.
_THICKNESS_SHARE = 0.3  # Thicker or thinner all day.
_LEVEL_SHARE = 3.0  # Its level in a block, which is as good as free.
# Standard deviations, as shares of the plasmasphere.
_SCALE_SHARE = 1.0
_DEPARTURE_SHARE = 0.4
_SHELL_SHARE, _SHELLS = 0.7, (1.2, 2.0, 3.0, 4.5)  # All day, around each of these L.
# Standard deviations of two shapes of about 2 TECU: on closed field lines, and across them.
_LIGHT_IONS_M3 = _BROAD_BELT_M3 = 5e9

# High plasma that is everywhere, and so mimics a bias. Its unknown counts in usual amounts, less
# one. It is left as good as free here, because its real prior is not normal; see `topside`.
THIN_PLASMA = Parameter("thin_plasma")
USUAL_THIN_PLASMA_TECU, _USUAL_THIN_PLASMA_M3 = 0.3, 2.5e9
_FREE_SIGMA = 30.0
BACKWARD_EXCESS = "backward_excess"  # Of a receiver's DCB, over its forward-looking links.


@dataclass(frozen=True, eq=False)
class OrbitPlasma:
    """What is known beforehand along each ray. The rays are in order of time."""

    rays: Rays
    arcs: Arcs
    shapes: list[Parameter]  # The first is the topside's thickness, which depends on its TEC.
    shapes_tecu: Floats  # The others, a column each, at one standard deviation.
    plasmasphere_tecu: Floats
    low_mapping: Floats  # Slant over vertical.
    high_mapping: Floats
    step: Ints  # Of time, counted from 0.
    blocks: list[slice]
    correlations: list[Floats]  # Of each block, by field, ray and ray.

    def normals(self) -> tuple[Normals, float]:
        """Of the arcs' offsets and the shapes, and the misfit of the rays.

        The weights depend on the TEC. A first guess of that gives a first solution, with about the
        usual thin plasma, and the TEC of that solution sets the weights.
        """
        arc, seen = self.rays.arc, np.unique(self.rays.arc)
        offsets = [self.arcs.offsets[one] for one in seen]
        above_tecu = self.rays.levelled_tecu - self.plasmasphere_tecu
        first, _ = self.weighted(self._first_guess_tecu(above_tecu))
        solution = (first + Normals.prior([THIN_PLASMA], 1.0)).solve()
        topside_tecu = above_tecu + solution.values_of(offsets)[np.searchsorted(seen, arc)]
        topside_tecu -= self.shapes_tecu @ solution.values_of(self.shapes[1:])
        # The mean of each step, so that a ray's own error hardly sets its weight.
        vertical_tecu = group_mean(self.step, topside_tecu.clip(0) / self.low_mapping)[self.step]
        normals, weights = self.weighted(vertical_tecu)
        misfit = (normals.residual_squares(solution) / (len(arc) - len(seen) + 1)) ** 0.5

        # An arc that the model cannot follow says less of its level, and so does a low one.
        bends = [
            _bends(w, arc[rows], topside_tecu[rows])
            for w, rows in zip(weights, self.blocks, strict=True)
        ]
        day_variance = max(misfit, 1) ** 2
        roughness = np.maximum(group_mean(arc, np.concatenate(bends))[seen], day_variance)
        excess = _HEAVY_TAILS**2 * roughness - day_variance
        expected_tecu = vertical_tecu * self.low_mapping + self.plasmasphere_tecu
        low_tecu = group_mean(arc, (self.rays.elevation_deg < LOWEST_DEG) * expected_tecu)[seen]
        further = excess / np.diag(normals.matrix)[: len(seen)] + low_tecu**2
        return (normals * (1 / day_variance)).loosen(offsets, np.sqrt(further)), misfit

    def weighted(self, vertical_tecu: Floats) -> tuple[Normals, list[Floats]]:
        """For a topside of this TEC: the normals, the offsets first, and each block's weights."""
        arc, observed_tecu = self.rays.arc, self.plasmasphere_tecu - self.rays.levelled_tecu
        thickness_tecu = _THICKNESS_SHARE * vertical_tecu * (self.high_mapping - self.low_mapping)
        shapes_tecu = np.column_stack([thickness_tecu, self.shapes_tecu])
        offsets = [self.arcs.offsets[one] for one in np.unique(arc)]
        sigma = [1 if one.kind == "plasma_shape" else _FREE_SIGMA for one in self.shapes]
        terms = [Normals.prior(offsets + self.shapes, np.array([np.inf] * len(offsets) + sigma))]
        weights = [inverse(self.covariance(n, vertical_tecu)) for n in range(len(self.blocks))]
        for rows, weight in zip(self.blocks, weights, strict=True):
            own = np.unique(arc[rows])
            parameters = [self.arcs.offsets[one] for one in own] + self.shapes
            design = np.hstack([arc[rows, None] == own, -shapes_tecu[rows]])
            terms.append(Normals.of(parameters, design, observed_tecu[rows], weight))
        return Normals.total(terms), weights

    def _first_guess_tecu(self, above_tecu: Floats) -> Floats:
        """Vertical, if each satellite passes through a place with almost no topside.

        The median of each step keeps a badly levelled arc out of it.
        """
        bias = (self.arcs.satellite.astype(int) * len(self.arcs.parts) + self.arcs.part)[
            self.rays.arc
        ]
        lowest_tecu = np.full(bias.max() + 1, np.inf)
        np.minimum.at(lowest_tecu, bias, above_tecu)
        return group_median(self.step, (above_tecu - lowest_tecu[bias]) / self.low_mapping)[
            self.step
        ]

    def covariance(self, block: int, vertical_tecu: Floats) -> Floats:
        """Of the random fields along a block's rays, given the topside's vertical TEC."""
        rows, correlations = self.blocks[block], self.correlations[block]
        size_tecu = vertical_tecu[rows] + _LEAST_TOPSIDE_TECU
        low_tecu = size_tecu * self.low_mapping[rows]
        far_tecu = _DEPARTURE_SHARE * self.plasmasphere_tecu[rows]
        fields_tecu = np.stack([low_tecu, far_tecu])
        level_tecu = _LEVEL_SHARE * size_tecu.mean() * self.low_mapping[rows]
        return (
            np.einsum("fi,fij,fj->ij", fields_tecu, correlations, fields_tecu)
            + np.outer(level_tecu, level_tecu)
            + np.eye(len(size_tecu)) * _PHASE_NOISE_TECU**2
        )


def describe_plasma(rays: Rays, arcs: Arcs, by_direction: bool = False) -> OrbitPlasma:
    rays = rays.take(_rows(rays))
    start_m = rays.receiver_position_m
    point_m, step_m = ray_points(start_m, rays.satellite_position_m, _RAY_POINTS)
    column = step_m / ELECTRONS_PER_TECU
    along_tecu = plasmasphere(rays.time_s, point_m, _USUAL_ACTIVITY) * column
    plasmasphere_tecu = along_tecu.sum(axis=1)
    shell, radius = magnetic_shell(point_m), norm(point_m) / EARTH_MEAN_RADIUS_M
    thin_tecu = dot(_USUAL_THIN_PLASMA_M3 * polar_wind_shape(radius), column)
    shapes_tecu = [
        _SCALE_SHARE * plasmasphere_tecu,
        *_SHELL_SHARE
        * np.einsum("rps,rp->sr", hat_functions(shell, np.array(_SHELLS)), along_tecu),
        dot(_LIGHT_IONS_M3 * light_ions_shape(radius, shell), column),
        dot(_BROAD_BELT_M3 * broad_belt_shape(radius, shell), column),
    ]
    shapes = [*numbered("plasma_shape", 1 + len(shapes_tecu), arcs.receiver), THIN_PLASMA]
    shapes_tecu.append(thin_tecu)
    if by_direction:
        shapes.append(Parameter(BACKWARD_EXCESS, arcs.receiver))
        shapes_tecu.append(0.5 - rays.backward)

    direction = unit(rays.satellite_position_m - start_m)
    low_point, low_mapping = _pierce(start_m, direction, _LOW_LAYER_M)
    _, high_mapping = _pierce(start_m, direction, _HIGH_LAYER_M)
    centre_m = np.einsum("rp,rpx->rx", along_tecu, point_m) / plasmasphere_tecu[:, None]
    points = np.stack([low_point, centre_m / EARTH_MEAN_RADIUS_M]) / _CORRELATION_RADII
    blocks = run_slices(rays.time_s // _BLOCK_S)
    return OrbitPlasma(
        rays=rays,
        arcs=arcs,
        shapes=shapes,
        shapes_tecu=np.column_stack(shapes_tecu),
        plasmasphere_tecu=plasmasphere_tecu + thin_tecu,
        low_mapping=low_mapping,
        high_mapping=high_mapping,
        step=np.cumsum(run_starts((rays.time_s + 1) // STEP_S)) - 1,
        blocks=blocks,
        correlations=[exponential(distances(points[:, rows])) for rows in blocks],
    )


def _rows(rays: Rays) -> Ints:
    """Steep, simultaneous rays at even steps, and the highest of each other arc that rises.

    An arc that stays below the receiver crosses plasma that this model does not have.
    """
    used = first_epochs(rays.epoch, rays.time_s, STEP_S) & (rays.elevation_deg >= LOWEST_DEG)
    horizon_deg = min(0, rays.elevation_deg.max())  # The model needs one ray at least.
    for rows in run_slices(rays.arc):
        if not used[rows].any():
            highest = rows.start + int(rays.elevation_deg[rows].argmax())
            used[highest] = rays.elevation_deg[highest] >= horizon_deg
    chosen = np.flatnonzero(used)
    return chosen[np.argsort(rays.time_s[chosen], kind="stable")]


def _pierce(start_m: Floats, direction: Floats, above_m: float) -> tuple[Floats, Floats]:
    """Where rays cross a sphere so far above their start, in its radii, and the mapping there."""
    radius_m, rise_m = norm(start_m), dot(start_m, direction)
    layer_m = radius_m + above_m
    half_chord_m = np.sqrt(rise_m**2 + layer_m**2 - radius_m**2)
    point_m = start_m + direction * (half_chord_m - rise_m)[:, None]
    return point_m / layer_m[:, None], layer_m / half_chord_m


def _bends(weight: Floats, arc: Ints, residual_tecu: Floats) -> Floats:
    """The square of each ray's w-test, once its arc has an offset of its own.

    A wrong level shifts an arc as a whole, whereas structure in the plasma also bends it.
    """
    ray_weight = np.sum(weight, axis=1, where=arc[:, None] == arc)
    share = ray_weight / np.bincount(arc, ray_weight)[arc]
    weighted = weight @ residual_tecu
    weighted -= share * np.bincount(arc, weighted)[arc]
    return weighted**2 / np.maximum(np.diag(weight) - share * ray_weight, 1e-9)
