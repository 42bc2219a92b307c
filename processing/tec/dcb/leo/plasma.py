"""What is known beforehand of the plasma along each ray: shapes of unknown size, and roughness.

Slant TEC is described as the sum of

- a topside layer just above the orbit, a random field with no preferred level;
- a weaker field higher up, which lets the topside's thickness change from place to place;
- the climatological plasmasphere, and a random field of departures from it;
- shapes that are scaled once per day, since their errors do not average out.

The fields' roughness grows with the TEC that is there, so quiet, empty regions count most. None
of this depends on solar or magnetic indices. The sizes are round physical values.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import dot, norm
from processing.ionosphere.activity import Activity
from processing.ionosphere.density import magnetic_shell, plasmasphere, ray_points
from processing.tec.dcb.rays import Rays

_TYPICAL = Activity(f107_sfu=120.0, kp=2.0)
_RAY_POINTS = 10
_LOW_LAYER_M, _HIGH_LAYER_M = 250e3, 1000e3  # Above the receiver.
_SHELLS = (1.2, 2.0, 3.0, 4.5)  # Each scales the plasmasphere around one L.

# Standard deviations: as shares of the topside's TEC ...
_HIGH_LAYER_SHARE = 0.2
_THICKNESS_SHARE = 0.3
_FINE_SHARE = 0.03
_LEVEL_SHARE = 3.0
# ... and of the plasmasphere's.
_SCALE_SHARE = 1.0
_SHELL_SHARE = 0.7
_DEPARTURE_SHARE = 0.4
# Even where TEC seems to vanish, it is unknown by this much.
_LEAST_TOPSIDE_TECU, _LEAST_PLASMASPHERE_TECU = 0.5, 0.3
# The fields are random walks: they change by their own size over about an Earth radius.
_CORRELATION_RADII = 3.0


@dataclass(frozen=True, eq=False)
class Plasma:
    """Per ray. Points are in Earth radii, and a mapping is slant over vertical."""

    expected_tecu: Floats
    shapes_tecu: Floats  # One column each, at one standard deviation.
    low_mapping: Floats
    high_mapping: Floats
    points: Floats  # Field, ray, xyz.

    def design_tecu(self, topside_tecu: Floats) -> Floats:
        """The shapes, and last a topside that is thicker or thinner all day."""
        thickness = _THICKNESS_SHARE * topside_tecu * (self.high_mapping - self.low_mapping)
        return np.column_stack([self.shapes_tecu, thickness])

    def correlations(self, rows: slice) -> Floats:
        """Field, ray, ray."""
        points = self.points[:, rows]
        square = dot(points, points)
        distance2 = square[:, None] + square[..., None] - 2 * points @ points.mT
        return np.exp(np.sqrt(np.abs(distance2)) / -_CORRELATION_RADII)

    def covariance(self, rows: slice, correlations: Floats, topside_tecu: Floats) -> Floats:
        """Of the rays' slant TEC, given the vertical TEC of the topside at each."""
        size_tecu = topside_tecu[rows] + _LEAST_TOPSIDE_TECU
        low_tecu = size_tecu * self.low_mapping[rows]
        high_tecu = _HIGH_LAYER_SHARE * size_tecu * self.high_mapping[rows]
        far_tecu = _DEPARTURE_SHARE * (self.expected_tecu[rows] + _LEAST_PLASMASPHERE_TECU)
        fields_tecu = np.stack([low_tecu, high_tecu, far_tecu])
        level_tecu = _LEVEL_SHARE * size_tecu.mean() * self.low_mapping[rows]
        return (
            np.einsum("fi,fij,fj->ij", fields_tecu, correlations, fields_tecu)
            + np.outer(level_tecu, level_tecu)
            + np.diag((_FINE_SHARE * low_tecu) ** 2)
        )


def describe_plasma(rays: Rays) -> Plasma:
    start_m, direction = rays.position_m, rays.direction
    point_m, step_m = ray_points(start_m, rays.satellite_position_m, _RAY_POINTS)
    column = step_m / ELECTRONS_PER_TECU
    parts_tecu = plasmasphere(rays.time_s, point_m, _TYPICAL) * column
    plasmasphere_tecu = parts_tecu.sum(axis=1)
    shell, radius = magnetic_shell(point_m), norm(point_m) / EARTH_MEAN_RADIUS_M
    polar_tecu = dot(_polar_wind(radius), column)
    bands = [np.interp(shell, _SHELLS, peak) for peak in np.eye(len(_SHELLS))]
    shapes_tecu = [
        _SCALE_SHARE * plasmasphere_tecu,
        *(_SHELL_SHARE * dot(band, parts_tecu) for band in bands),
        dot(_light_ions(radius, shell), column),
        dot(_broad_belt(radius, shell), column),
        polar_tecu,
    ]
    low_point, low_mapping = _pierce(start_m, direction, _LOW_LAYER_M)
    high_point, high_mapping = _pierce(start_m, direction, _HIGH_LAYER_M)
    centre_m = np.einsum("rp,rpx->rx", parts_tecu, point_m) / plasmasphere_tecu[:, None]
    return Plasma(
        expected_tecu=plasmasphere_tecu + polar_tecu,
        shapes_tecu=np.column_stack(shapes_tecu),
        low_mapping=low_mapping,
        high_mapping=high_mapping,
        points=np.stack([low_point, high_point, centre_m / EARTH_MEAN_RADIUS_M]),
    )


def _polar_wind(radius: Floats) -> Floats:
    """Thin plasma that is everywhere, also over the poles: 0.3 TECU. It looks most like a bias."""
    return 2.5e9 * radius**-5


def _light_ions(radius: Floats, shell: Floats) -> Floats:
    """Hydrogen ions in diffusive equilibrium on closed field lines: about 2 TECU."""
    closed = (1 - np.tanh((shell - 4) / 0.6)) / 2
    return 5e9 * np.exp(-4.6 * (1 - 1.08 / radius)) * closed / np.sqrt(shell)


def _broad_belt(radius: Floats, shell: Floats) -> Floats:
    """High plasma that fades with latitude but ignores the field lines: about 2 TECU."""
    return 5e9 * np.exp(-(radius - 1.08) / 0.6) * radius / shell


def _pierce(start_m: Floats, direction: Floats, above_m: float) -> tuple[Floats, Floats]:
    """Where rays cross a sphere so far above their start, and the mapping there."""
    radius_m, rise_m = norm(start_m), dot(start_m, direction)
    layer_m = radius_m + above_m
    half_chord_m = np.sqrt(rise_m**2 + layer_m**2 - radius_m**2)
    point_m = start_m + direction * (half_chord_m - rise_m)[:, None]
    return point_m / layer_m[:, None], layer_m / half_chord_m
