"""The offset of every arc of a station, from the phases, by least-squares collocation.

For a ray on arc a, with T its levelled TEC and c_a the offset that makes it absolute,

    T + c_a = (k·B + V) / cos z′ + p·P + u

B is a climatology, with a factor k for every few hours. V is what that lacks, as a random field: a
smooth part that stands still under the Sun and is stretched along the contours of dip latitude, and
a rough one. The plasmasphere P is far too high for a layer. It would pass for a bias at low
latitudes, and for the opposite one further out, so it is integrated along each ray. u drifts along
each ray, and is whatever else a layer misses.

The day is cut into blocks. Each has a variance component, so that disturbed hours count less.
The model is our own.

Rank defect: only the change of cos z′ tells the mean of the c_a from k, so that mean is far less
certain than their differences.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, group_mean, run_starts
from processing.estimation import Normals, design_matrix, numbered, variance_components
from processing.estimation.bases import distances, exponential, matern
from processing.gnss.constants import ELECTRONS_PER_TECU
from processing.gnss.geometry import geocentric, local_time_h
from processing.gnss.time import day_of
from processing.ionosphere.climatology import usual_vtec_tecu
from processing.ionosphere.density import ray_points
from processing.ionosphere.dip import dip_latitude_deg
from processing.ionosphere.local_model import offsets_deg, sun_speed_deg_s
from processing.ionosphere.plasmasphere import Plasmasphere, day_of_year
from processing.tec.dcb.rays import Arcs, Rays
from processing.tec.links.thinning import at_most

_BLOCK_S = 4 * 3600.0  # Blocks are taken to be independent.
_RAYS_PER_BLOCK = 220  # A limit on the cost.
_HIGHEST_DIP_DEG = 78.0  # Beyond it, the magnetic pole is nearly in view.
USUAL_LEVEL_SFU = 150.0  # Within a factor of about 2 of any day's; k takes up the rest.
LEAST_VERTICAL_TECU = 3.0  # Even in the polar night, where NTCM-G falls to zero.
_SMOOTH_PHASE_TECU = 0.03  # Second differences of phase noise.

# The plasmapause on a quiet day, its width over some hours, and the layer's top, in Earth radii.
_PLASMASPHERE = Plasmasphere.above_layer(4.5, 0.5, 1.13)
_RAY_POINTS = 8
# p is chosen on virtual stations (`tests.benchmarks.ground_level virtual`). Left free, it takes up
# other errors.
PLASMASPHERE_SHARE, _PLASMASPHERE_SIGMA = 0.75, 0.1

# Rounded from the likelihood's maximum on twelve real station-days from 32° S to 79° N, in which no
# published receiver DCB had a part. Lengths are degrees north, degrees east and hours. Shares are
# standard deviations over that of the smooth field.
_SMOOTH_LENGTHS = 12.0, 50.0, 4.0
_ROUGH_LENGTHS, _ROUGH_SHARE = (15.0, 15.0, 15.0), 0.15
_ALONG_RAY_H, _ALONG_RAY_SHARE = 3.0, 0.025
_WHITE_SHARE = 0.003

_USUAL_FIELD_TECU = 5.0  # The smooth field's σ, before any residual is known.
_QUIET_SHARE = 0.5  # These blocks weigh alike: quiet hours hide errors that no residual shows.
# Once the field's σ is well above the second, one arc alone may see this share of it.
_STRUCTURE_SHARE, _DISTURBED_TECU = 0.1, 10.0

_LONGEST_TIE_S, _TIE_RATES = 900.0, 4
# However steady the rate seems, waves of 0.3 TECU and half an hour hide in a gap.
_LEAST_TIE_TECU, _LEAST_TIE_TECU_S = 0.1, 0.001


@dataclass(frozen=True, eq=False)
class GroundPlasma(Columns):
    """What is known beforehand along some of a station's rays. Every arc has at least one."""

    row: Ints  # Of the station's rays.
    arc: Ints
    block: Ints  # From 0, without holes.
    hours: Floats  # Since the first ray.
    levelled_tecu: Floats
    mapping: Floats  # Slant over vertical TEC.
    north_deg: Floats  # Of the station, across the contours of dip latitude.
    east_deg: Floats
    sunward_deg: Floats  # As `east_deg`, in a frame that stands still under the Sun.
    climatology_tecu: Floats  # Vertical.
    plasmasphere_tecu: Floats  # Slant.
    roughness: Floats  # Of the arc's phases, over that of the block's usual arc; at least 1.

    def normals(self, arcs: Arcs) -> tuple[Normals, Floats]:
        """Of the arcs' offsets, and the σ of the smooth field in each block."""
        layer_tecu, first = self.climatology_tecu * self.mapping, run_starts(self.arc)
        observed_tecu = (
            layer_tecu + PLASMASPHERE_SHARE * self.plasmasphere_tecu - self.levelled_tecu
        )
        # Each has a prior of 0 ± 1: p in its own σ, the day's k, and each block's departure.
        factors = numbered("plasma_factor", 3 + int(self.block.max()), arcs.receiver)
        partials = -np.column_stack(
            [_PLASMASPHERE_SIGMA * self.plasmasphere_tecu, layer_tecu, layer_tecu]
        )
        blocks, redundancy = [], []
        for block, factor in enumerate(factors[2:]):
            rows = np.flatnonzero(self.block == block)
            own = np.unique(self.arc[rows])
            parameters = [*(arcs.offsets[one] for one in own), *factors[:2], factor]
            design = np.column_stack([self.arc[rows, None] == own, partials[rows]])
            covariance = self.take(rows).covariance()
            blocks.append(
                Normals.of_correlated(parameters, design, observed_tecu[rows], covariance)
            )
            redundancy.append(len(rows) - first[rows].sum())
        total, variance = variance_components(
            Normals.prior(arcs.offsets, np.inf) + Normals.prior(factors, 1.0),
            blocks,
            np.array(redundancy),
            start=_USUAL_FIELD_TECU**2,
            limit=lambda variance: np.maximum(variance, np.quantile(variance, _QUIET_SHARE)),
        )
        field_tecu = np.sqrt(variance)

        # A bubble or a storm's plume can lie on one ray alone, which no normal field expects.
        # Without this term, such an arc would pass for one that is badly levelled.
        unrest_tecu = field_tecu[self.block] * self.roughness
        structure_tecu = _STRUCTURE_SHARE * self.mapping * unrest_tecu
        structure_tecu *= unrest_tecu / (unrest_tecu + _DISTURBED_TECU)
        own_tecu = group_mean(self.arc, structure_tecu**-2) ** -0.5
        return total.eliminate(factors).loosen(arcs.offsets, own_tecu), field_tecu

    def covariance(self) -> Floats:
        """Of the random terms, for a smooth field of 1 TECU."""
        under_sun = np.column_stack([self.north_deg, self.sunward_deg, self.hours])
        over_ground = np.column_stack([self.north_deg, self.east_deg, self.hours])
        field = matern(distances(under_sun / _SMOOTH_LENGTHS))
        field += _ROUGH_SHARE**2 * exponential(distances(over_ground / _ROUGH_LENGTHS))
        size = self.mapping * np.sqrt(self.climatology_tecu / self.climatology_tecu.mean())
        covariance = field * np.outer(size, size)
        one, other = np.nonzero(self.arc[:, None] == self.arc)
        drift = _ALONG_RAY_SHARE * self.mapping * self.roughness
        apart = np.abs(self.hours[one] - self.hours[other]) / _ALONG_RAY_H
        covariance[one, other] += drift[one] * drift[other] * exponential(apart)
        covariance[np.diag_indices(len(self))] += (_WHITE_SHARE * size * self.roughness) ** 2
        return covariance


def describe_plasma(station: Rays, even_rows: Ints, layer_height_m: float) -> GroundPlasma:
    """`even_rows` are the station's simultaneous rays at even steps."""
    span_s = float(np.ptp(station.time_s))
    blocks = max(1, round(span_s / _BLOCK_S))
    rows = _rows(station, even_rows, blocks * _RAYS_PER_BLOCK)
    rays = station.take(rows)
    elapsed_s, day = rays.time_s - rays.time_s.min(), day_of_year(rays.time_s)
    block = np.unique(elapsed_s * blocks // (span_s + 1), return_inverse=True)[1]

    year = day_of(rays.time_s[0]).year + day / 365
    dip_deg = dip_latitude_deg(year, rays.latitude_deg, rays.longitude_deg, layer_height_m)
    centre = centre_deg(rays.receiver_position_m[0])
    north_deg, east_deg = offsets_deg(centre, rays.latitude_deg, rays.longitude_deg)
    hour = local_time_h(rays.time_s, rays.longitude_deg)
    usual_tecu = usual_vtec_tecu(day, hour, rays.latitude_deg, dip_deg, USUAL_LEVEL_SFU)
    point_m, step_m = ray_points(rays.receiver_position_m, rays.satellite_position_m, _RAY_POINTS)
    return GroundPlasma(
        row=rows,
        arc=rays.arc,
        block=block,
        hours=elapsed_s / 3600,
        levelled_tecu=rays.levelled_tecu,
        mapping=1 / rays.vertical_factor,
        north_deg=_magnetic_north_deg(dip_deg, north_deg, east_deg),
        east_deg=east_deg,
        sunward_deg=east_deg + sun_speed_deg_s(centre[0]) * elapsed_s,
        climatology_tecu=np.hypot(usual_tecu, LEAST_VERTICAL_TECU),
        plasmasphere_tecu=np.sum(_PLASMASPHERE.density_m3(point_m) * step_m, 1)
        / ELECTRONS_PER_TECU,
        roughness=_roughness(station, rays.arc, block),
    )


def centre_deg(position_m: Floats) -> tuple[float, float]:
    latitude_deg, longitude_deg, _ = geocentric(position_m)
    return float(latitude_deg), float(longitude_deg)


def ties(rays: Rays, arcs: Arcs) -> Normals:
    """TEC does not jump where the receiver changes its signals or its DCB, though arcs end there.

    A satellite's absolute TEC runs on at its rate, which observes the offsets of two arcs:

        c_later − c_earlier = rate · gap − (T_later − T_earlier)
    """
    first = np.flatnonzero(run_starts(rays.arc))
    count, row = np.diff(first, append=len(rays)), first[1:]
    tied = (np.diff(arcs.part) != 0) & (np.diff(arcs.satellite) == 0)
    tied &= rays.time_s[row] - rays.time_s[row - 1] <= _LONGEST_TIE_S
    tied &= np.minimum(count[1:], count[:-1]) > _TIE_RATES
    row, tecu, time_s, earlier = row[tied], rays.levelled_tecu, rays.time_s, np.flatnonzero(tied)
    near = row[:, None] + np.delete(np.arange(-_TIE_RATES, _TIE_RATES + 1), _TIE_RATES)
    rate_tecu_s = (tecu[near] - tecu[near - 1]) / (time_s[near] - time_s[near - 1])
    gap_s = time_s[row] - time_s[row - 1]
    observed_tecu = rate_tecu_s.mean(axis=1) * gap_s - (tecu[row] - tecu[row - 1])
    variance = _LEAST_TIE_TECU**2 + (rate_tecu_s.var(axis=1) + _LEAST_TIE_TECU_S**2) * gap_s**2
    design = design_matrix([(earlier, -1.0), (earlier + 1, 1.0)], len(arcs))
    return Normals.of(arcs.offsets, design, observed_tecu, 1 / variance)


def _rows(rays: Rays, rows: Ints, most: int) -> Ints:
    """Simultaneous rays at even steps, and the middle of each arc that falls between them."""
    if len(rows):
        rows = rows[at_most(rays.time_s[rows], most)]
    first = np.flatnonzero(run_starts(rays.arc))
    middle = first + np.diff(first, append=len(rays)) // 2
    return np.union1d(rows, np.delete(middle, rays.arc[rows]))


def _magnetic_north_deg(dip_deg: Floats, north_deg: Floats, east_deg: Floats) -> Floats:
    """The dip latitude in degrees of arc. Around the magnetic poles it gives no direction."""
    if np.abs(dip_deg).max() > _HIGHEST_DIP_DEG:
        return north_deg
    plane = np.column_stack([np.ones(len(dip_deg)), north_deg, east_deg])
    level_deg, *slope = np.linalg.lstsq(plane, dip_deg)[0]
    return (dip_deg - level_deg) / np.clip(np.hypot(*slope), 0.5, 2)


def _roughness(station: Rays, arc: Ints, block: Ints) -> Floats:
    """From second differences, which show bubbles, patches, noise and missed slips alike."""
    within = station.arc[2:] == station.arc[:-2]
    bend_tecu = np.diff(station.levelled_tecu, 2) * station.vertical_factor[1:-1] * within
    count = int(station.arc[-1]) + 1
    squares = np.bincount(station.arc[2:], bend_tecu**2, count)
    own_tecu = np.sqrt(squares / np.maximum(np.bincount(station.arc[2:], within, count), 1))[arc]
    usual_tecu = np.exp(group_mean(block, np.log(np.maximum(own_tecu, _SMOOTH_PHASE_TECU))))
    return np.maximum(own_tecu / usual_tecu[block], 1)
