"""What a method for a receiver in orbit is given: one system's day, and what the methods share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints, group_median
from processing.gnss.signals import per_link
from processing.ionosphere.activity import Activity
from processing.tec.dcb.leo.adjustment import LOWEST_DEG, STEP_S, Adjustment, adjust
from processing.tec.dcb.rays import NoEstimate, Rays
from processing.tec.dcb.settings import DcbSettings


@dataclass(frozen=True, eq=False)
class Problem:
    rays: Rays
    activity: Activity
    settings: DcbSettings

    @cached_property
    def sparse_rays(self) -> Rays:
        """The rays of the adjustment, if there are enough."""
        rays = self.rays.every(STEP_S)
        rays = rays.take(rays.elevation_deg >= LOWEST_DEG)
        which = f"at {LOWEST_DEG:g}° or more in steps of {STEP_S:g} s"
        rays.count_pairs(self.settings.dcb_minimum_pairs, which)
        return rays

    @cached_property
    def adjustment(self) -> Adjustment:
        return adjust(self.sparse_rays)

    @cached_property
    def offsets_tecu(self) -> dict[int, float]:
        """What the receiver adds for a satellite's GLONASS channel or BeiDou generation.

        It is how far the adjustment puts the group from the published DCBs, about a mean of zero.
        """
        if not len(self.rays) or np.ptp(self.rays.group) == 0:
            return {}
        try:
            satellites = self.adjustment.satellites
        except NoEstimate:
            return {}
        own = self.rays.take(np.searchsorted(self.rays.satellite, satellites))
        excess_tecu = self.adjustment.solve().satellite_tecu - own.satellite_dcb_tecu
        known = np.isfinite(excess_tecu)
        if not known.any():
            return {}
        _, group = np.unique(own.group[known], return_inverse=True)
        offset_tecu = group_median(group, excess_tecu[known])[group]
        offset_tecu -= offset_tecu.mean()
        return dict(zip(satellites[known].tolist(), offset_tecu.tolist(), strict=True))

    def offset_per_link_tecu(self, satellite: Ints) -> Floats | float:
        return np.nan_to_num(per_link(self.offsets_tecu, satellite)) if self.offsets_tecu else 0.0

    @cached_property
    def published_rays(self) -> Rays:
        """The rays of satellites with a published DCB, to which their offset is added."""
        rays = self.rays.with_satellite_bias()
        dcb_tecu = rays.satellite_dcb_tecu + self.offset_per_link_tecu(rays.satellite)
        return replace(rays, satellite_dcb_tecu=dcb_tecu)
