"""The rays that a station's adjustment uses, with what is expected along them beforehand."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, group_mean, run_starts
from processing.gnss.constants import ELECTRONS_PER_TECU
from processing.gnss.geometry import local_time_h
from processing.gnss.time import day_of
from processing.ionosphere.climatology import usual_vtec_tecu
from processing.ionosphere.density import ray_points
from processing.ionosphere.dip import dip_latitude_deg
from processing.ionosphere.local_model import offsets_deg, sun_speed_deg_s
from processing.ionosphere.plasmasphere import Plasmasphere, day_of_year
from processing.tec.dcb.ground.priors import SKY
from processing.tec.dcb.ground.sampling import Site, sample_station
from processing.tec.dcb.method import ReceiverDay, once_per_day
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.thinning import at_most


@dataclass(frozen=True, eq=False)
class Sky(Columns):
    """Sorted by satellite and time. Every arc of the day has at least one ray."""

    row: Ints  # Of the station's sample.
    satellite: Ints
    arc: Ints
    block: Ints  # From 0, without holes.
    hours: Floats  # Since the first ray.
    relative_tecu: Floats
    slant: Floats  # Slant over vertical TEC.
    north_deg: Floats  # Of the station, across the contours of dip latitude.
    east_deg: Floats
    sunward_deg: Floats  # As `east_deg`, in a frame that stands still under the Sun.
    climatology_tecu: Floats  # Vertical, at a usual solar level.
    plasmasphere_tecu: Floats  # Slant.
    roughness: Floats  # Of the arc's phases, over that of the block's usual arc; at least 1.


@once_per_day
def station_sky(day: ReceiverDay) -> Sky:
    sample = sample_station(day)
    site, span_s = sample.site, float(np.ptp(sample.rays.time_s))
    blocks = max(1, round(span_s / SKY.block_s))
    rows = _rows(sample.rays, sample.sparse_rows, blocks * SKY.rays_per_block)
    rays = sample.rays.take(rows)
    elapsed_s = rays.time_s - rays.time_s.min()
    block = np.unique(elapsed_s * blocks // (span_s + 1), return_inverse=True)[1]
    year = day_of(day.links.day_start_s).year + day_of_year(rays.time_s) / 365
    dip_deg = dip_latitude_deg(year, rays.latitude_deg, rays.longitude_deg, site.layer_height_m)
    north_deg, east_deg = offsets_deg(site.centre_deg, rays.latitude_deg, rays.longitude_deg)
    return Sky(
        row=rows,
        satellite=rays.satellite,
        arc=rays.arc,
        block=block,
        hours=elapsed_s / 3600,
        relative_tecu=rays.relative_tecu,
        slant=1 / rays.vertical_factor,
        north_deg=_magnetic_north_deg(dip_deg, north_deg, east_deg),
        east_deg=east_deg,
        sunward_deg=east_deg + sun_speed_deg_s(site.centre_deg[0]) * elapsed_s,
        climatology_tecu=_climatology_tecu(rays, dip_deg),
        plasmasphere_tecu=_plasmasphere_tecu(rays, site),
        roughness=_roughness(sample.rays, rays.arc, block),
    )


def _rows(rays: Rays, rows: Ints, most: int) -> Ints:
    """Simultaneous rays at even steps, and the middle of each arc that falls between them."""
    if len(rows):
        rows = rows[at_most(rays.time_s[rows], most)]
    first = np.flatnonzero(run_starts(rays.arc))
    middle = first + np.diff(first, append=len(rays)) // 2
    return np.union1d(rows, np.delete(middle, rays.arc[rows]))


def _magnetic_north_deg(dip_deg: Floats, north_deg: Floats, east_deg: Floats) -> Floats:
    """The dip latitude in degrees of arc. Around the magnetic poles it gives no direction."""
    if np.abs(dip_deg).max() > SKY.highest_dip_deg:
        return north_deg
    plane = np.column_stack([np.ones(len(dip_deg)), north_deg, east_deg])
    level_deg, *slope = np.linalg.lstsq(plane, dip_deg)[0]
    return (dip_deg - level_deg) / np.clip(np.hypot(*slope), 0.5, 2)


def _climatology_tecu(rays: Rays, dip_deg: Floats) -> Floats:
    """The solar level is only a factor, so the fits find it from the day's TEC."""
    hour = local_time_h(rays.time_s, rays.longitude_deg)
    day = day_of_year(rays.time_s)
    vertical_tecu = usual_vtec_tecu(day, hour, rays.latitude_deg, dip_deg, SKY.usual_level_sfu)
    return np.hypot(vertical_tecu, SKY.least_tecu)


def _plasmasphere_tecu(rays: Rays, site: Site) -> Floats:
    start_m = np.broadcast_to(site.position_m, rays.satellite_position_m.shape)
    point_m, step_m = ray_points(start_m, rays.satellite_position_m, SKY.plasmasphere_points)
    edges = SKY.plasmapause_radii, SKY.plasmapause_width_radii, SKY.plasmasphere_base_radii
    density_m3 = Plasmasphere.above_layer(*edges).density_m3(point_m)
    return np.sum(density_m3 * step_m, axis=1) / ELECTRONS_PER_TECU


def _roughness(sampled: Rays, arc: Ints, block: Ints) -> Floats:
    """From second differences, which show bubbles, patches, noise and missed slips alike."""
    within = sampled.arc[2:] == sampled.arc[:-2]
    bend_tecu = np.diff(sampled.relative_tecu, 2) * sampled.vertical_factor[1:-1] * within
    count = int(sampled.arc[-1]) + 1
    squares = np.bincount(sampled.arc[2:], bend_tecu**2, count)
    own_tecu = np.sqrt(squares / np.maximum(np.bincount(sampled.arc[2:], within, count), 1))[arc]
    usual_tecu = np.exp(group_mean(block, np.log(np.maximum(own_tecu, SKY.smooth_phase_tecu))))
    return np.maximum(own_tecu / usual_tecu[block], 1)
