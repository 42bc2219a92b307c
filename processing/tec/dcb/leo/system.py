"""One system's rays at a receiver in orbit, and what the methods derive from them alike."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.gnss.signals import SYSTEM_NAMES, in_system, per_link
from processing.tec.dcb.groups import offsets_from_excess
from processing.tec.dcb.leo.adjustment import Adjustment, adjust
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution, once_per_day
from processing.tec.dcb.priors import NEGATIVE_TEC
from processing.tec.dcb.rays import Rays, gather_rays
from processing.tec.dcb.thinning import first_epochs


@dataclass(frozen=True, eq=False)
class SystemRays:
    rays: Rays  # With `backward_excess_tecu` taken out.
    minimum_pairs: int
    backward_excess_tecu: float = 0.0
    notes: tuple[str, ...] = ()

    @cached_property
    def sparse_rays(self) -> Rays:
        """The rays of the adjustment, if there are enough."""
        rays, step_s, lowest_deg = self.rays, ADJUSTMENT.step_s, ADJUSTMENT.lowest_deg
        on_step = first_epochs(rays.track, rays.epoch, step_s)
        rays = rays.take(on_step & (rays.elevation_deg >= lowest_deg))
        rays.count_pairs(self.minimum_pairs, f"at {lowest_deg:g}° or more in steps of {step_s:g} s")
        return rays

    @cached_property
    def adjustment(self) -> Adjustment:
        return adjust(self.sparse_rays)

    @cached_property
    def group_offsets_tecu(self) -> dict[int, float]:
        """How far the adjustment puts each satellite's group from the published DCBs."""
        rays = self.rays
        if len(set(rays.groups.values())) < 2:
            return {}
        try:
            satellites = self.adjustment.satellites
        except NoEstimate:
            return {}
        published_tecu = rays.satellite_dcb_tecu[np.searchsorted(rays.satellite, satellites)]
        excess_tecu = self.adjustment.solve().satellite_tecu - published_tecu
        return offsets_from_excess(satellites, excess_tecu, rays.groups)

    @cached_property
    def published_rays(self) -> Rays:
        """The rays of satellites with a published DCB, to which their group's offset is added."""
        rays = self.rays.with_satellite_dcb()
        offset_tecu = np.nan_to_num(per_link(self.group_offsets_tecu, rays.satellite))
        return replace(rays, satellite_dcb_tecu=rays.satellite_dcb_tecu + offset_tecu)

    def solution(self, tecu: float, sigma_tecu: float, details: dict[str, float]) -> Solution:
        """For a DCB that was found from `published_rays`, with the offsets that those contain."""
        return Solution(
            tecu, sigma_tecu, details, self.group_offsets_tecu, self.backward_excess_tecu
        )


@once_per_day
def system_rays(day: ReceiverDay, system: str) -> SystemRays:
    """At the rate for which the published rules count links; faster data add no information."""
    links = day.links
    levelled = np.isfinite(day.inputs.relative.tec_tecu)
    rows = np.flatnonzero(in_system(links.satellite, system) & levelled)
    rows = rows[first_epochs(links.track, links.epoch[rows], NEGATIVE_TEC.counted_step_s)]
    own = SystemRays(gather_rays(day, rows), day.settings.dcb_minimum_pairs)
    if not day.settings.dcb_by_direction:
        return own
    try:
        return _split_by_direction(own)
    except NoEstimate as error:
        return replace(
            own, notes=(f"Both directions share one {SYSTEM_NAMES[system]} DCB: {error}.",)
        )


def _split_by_direction(own: SystemRays) -> SystemRays:
    """Take the difference between the directions out; every method then finds their middle."""
    backward = own.sparse_rays.backward
    if backward.all() or not backward.any():
        raise NoEstimate(f"all links look {'backward' if backward.all() else 'forward'}")
    excess_tecu = adjust(own.sparse_rays, by_direction=True).solve().backward_excess_tecu
    relative_tecu = own.rays.relative_tecu + excess_tecu * (own.rays.backward - 0.5)
    rays = replace(own.rays, relative_tecu=relative_tecu)
    return replace(own, rays=rays, backward_excess_tecu=excess_tecu)
