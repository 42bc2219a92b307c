"""What is known beforehand of the plasma along each ray: shapes of unknown size, and roughness.

Slant TEC is described as the sum of

- a topside layer just above the orbit, a random field with no preferred level;
- a weaker field higher up, which lets the topside's thickness change from place to place;
- the climatological plasmasphere, and a random field of departures from it;
- shapes that are scaled once per day, since their errors do not average out.

The fields' roughness grows with the TEC that is there, so quiet, empty regions count most. None
of this depends on solar or magnetic indices. The sizes are in `priors`.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import dot, norm
from processing.ionosphere.density import ray_points
from processing.ionosphere.dipole import magnetic_shell
from processing.ionosphere.plasmasphere import (
    broad_belt_shape,
    light_ions_shape,
    plasmasphere,
    polar_wind_shape,
)
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.rays import Rays

_PRIORS = ADJUSTMENT.plasma
_RAY_POINTS = 10


@dataclass(frozen=True, eq=False)
class Plasma:
    """Per ray. Points are in Earth radii, and a mapping is slant over vertical."""

    expected_tecu: Floats
    shapes_tecu: Floats  # One column each, at one standard deviation; last the thin plasma.
    low_mapping: Floats
    high_mapping: Floats
    points: Floats  # Field, ray, xyz.

    def design_tecu(self, topside_tecu: Floats) -> Floats:
        """A topside that is thicker or thinner all day, and then the shapes."""
        thickness = _PRIORS.thickness_share * topside_tecu * (self.high_mapping - self.low_mapping)
        return np.column_stack([thickness, self.shapes_tecu])

    def correlations(self, rows: slice) -> Floats:
        """Field, ray, ray."""
        points = self.points[:, rows]
        square = dot(points, points)
        distance2 = square[:, None] + square[..., None] - 2 * points @ points.mT
        return np.exp(np.sqrt(np.abs(distance2)) / -_PRIORS.correlation_radii)

    def covariance(self, rows: slice, correlations: Floats, topside_tecu: Floats) -> Floats:
        """Of the rays' slant TEC, given the vertical TEC of the topside at each."""
        size_tecu = topside_tecu[rows] + _PRIORS.least_topside_tecu
        low_tecu = size_tecu * self.low_mapping[rows]
        high_tecu = _PRIORS.high_layer_share * size_tecu * self.high_mapping[rows]
        far_tecu = _PRIORS.departure_share * (
            self.expected_tecu[rows] + _PRIORS.least_plasmasphere_tecu
        )
        fields_tecu = np.stack([low_tecu, high_tecu, far_tecu])
        level_tecu = _PRIORS.level_share * size_tecu.mean() * self.low_mapping[rows]
        return (
            np.einsum("fi,fij,fj->ij", fields_tecu, correlations, fields_tecu)
            + np.outer(level_tecu, level_tecu)
            + np.diag((_PRIORS.fine_share * low_tecu) ** 2)
        )


def describe_plasma(rays: Rays) -> Plasma:
    start_m, direction = rays.position_m, rays.direction
    point_m, step_m = ray_points(start_m, rays.satellite_position_m, _RAY_POINTS)
    column = step_m / ELECTRONS_PER_TECU
    parts_tecu = plasmasphere(rays.time_s, point_m, _PRIORS.activity) * column
    plasmasphere_tecu = parts_tecu.sum(axis=1)
    shell, radius = magnetic_shell(point_m), norm(point_m) / EARTH_MEAN_RADIUS_M
    polar_tecu = dot(_PRIORS.polar_wind_m3 * polar_wind_shape(radius), column)
    bands = [np.interp(shell, _PRIORS.shells, peak) for peak in np.eye(len(_PRIORS.shells))]
    shapes_tecu = [
        _PRIORS.scale_share * plasmasphere_tecu,
        *(_PRIORS.shell_share * dot(band, parts_tecu) for band in bands),
        dot(_PRIORS.light_ions_m3 * light_ions_shape(radius, shell), column),
        dot(_PRIORS.broad_belt_m3 * broad_belt_shape(radius, shell), column),
        polar_tecu,
    ]
    low_point, low_mapping = _pierce(start_m, direction, _PRIORS.low_layer_m)
    high_point, high_mapping = _pierce(start_m, direction, _PRIORS.high_layer_m)
    centre_m = np.einsum("rp,rpx->rx", parts_tecu, point_m) / plasmasphere_tecu[:, None]
    return Plasma(
        expected_tecu=plasmasphere_tecu + polar_tecu,
        shapes_tecu=np.column_stack(shapes_tecu),
        low_mapping=low_mapping,
        high_mapping=high_mapping,
        points=np.stack([low_point, high_point, centre_m / EARTH_MEAN_RADIUS_M]),
    )


def _pierce(start_m: Floats, direction: Floats, above_m: float) -> tuple[Floats, Floats]:
    """Where rays cross a sphere so far above their start, and the mapping there."""
    radius_m, rise_m = norm(start_m), dot(start_m, direction)
    layer_m = radius_m + above_m
    half_chord_m = np.sqrt(rise_m**2 + layer_m**2 - radius_m**2)
    point_m = start_m + direction * (half_chord_m - rise_m)[:, None]
    return point_m / layer_m[:, None], layer_m / half_chord_m
