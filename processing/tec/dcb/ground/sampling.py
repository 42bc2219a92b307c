"""A station's rays at the two rates that its methods and its model need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints, distinct
from processing.gnss.geometry import geocentric
from processing.tec.dcb.ground.priors import STATION
from processing.tec.dcb.method import ReceiverDay, once_per_day
from processing.tec.dcb.rays import Rays, gather_rays
from processing.tec.dcb.thinning import on_whole_steps, spanning_arcs


@dataclass(frozen=True, eq=False)
class Site:
    position_m: Floats
    layer_height_m: float

    @cached_property
    def centre_deg(self) -> tuple[float, float]:
        latitude_deg, longitude_deg, _ = geocentric(self.position_m)
        return float(latitude_deg), float(longitude_deg)


@dataclass(frozen=True, eq=False)
class StationSample:
    site: Site
    step_s: float
    rows: Ints  # Of the day's links, one for each of `rays`.
    rays: Rays
    sparse_rows: Ints  # Of `rays`.
    sparse_rays: Rays  # For the adjustments. A day of a few epochs may have none.


@once_per_day
def sample_station(day: ReceiverDay) -> StationSample:
    links = day.links
    # The whole number of intervals that comes closest from below.
    step_s = links.interval_s * max(1, int(STATION.sample_step_s / links.interval_s + 1e-6))
    rows = spanning_arcs(links.arc, links.time_s, step_s)
    rays = gather_rays(day, rows)
    site = Site(links.track.position_m[0], day.settings.ground.layer.height_m)
    sparse_rows = fit_rows(rays.arc, rays.time_s, step_s)
    return StationSample(site, step_s, rows, rays, sparse_rows, rays.take(sparse_rows))


def fit_rows(arc: Ints, time_s: Floats, own_step_s: float) -> Ints:
    """The rows that an adjustment uses: ten minutes apart in a whole day, closer in a short one."""
    steps = float(np.ceil((np.ptp(time_s) + own_step_s / 2) / STATION.fit_epochs / own_step_s))
    return on_whole_steps(arc, time_s, own_step_s * steps, own_step_s)


def spans(satellite: Ints, time_s: Floats, span_s: float) -> bool:
    """Whether enough satellites are seen, over at least so long a time."""
    satellites = len(distinct(satellite))
    return satellites >= STATION.fewest_satellites and float(np.ptp(time_s)) >= span_s
