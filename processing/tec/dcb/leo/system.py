"""One system's rays at a receiver in orbit, and what the methods derive from them alike."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from processing.columns import Ints
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.dcb.groups import offsets_from_excess
from processing.tec.dcb.leo.adjusted import adjusted_solution, biased_tecu
from processing.tec.dcb.leo.adjustment import Adjustment, adjust
from processing.tec.dcb.leo.biases import AdjustedBiases, Published, solve_biases
from processing.tec.dcb.leo.priors import ADJUSTMENT, THIN_PLASMA
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution, once_per_day
from processing.tec.dcb.priors import NEGATIVE_TEC
from processing.tec.dcb.rays import Rays, gather_rays
from processing.tec.dcb.thinning import first_epochs

if TYPE_CHECKING:  # The settings take their choices from the methods.
    from processing.tec.dcb.settings import DcbSettings


@dataclass(frozen=True, eq=False)
class SystemRays:
    rays: Rays  # With `backward_excess_tecu` taken out.
    inputs: DcbInputs
    settings: "DcbSettings"
    backward_excess_tecu: float = 0.0
    notes: tuple[str, ...] = ()

    @cached_property
    def sparse_rays(self) -> Rays:
        """The rays of the adjustment, if there are enough."""
        rays, step_s, lowest_deg = self.rays, ADJUSTMENT.step_s, ADJUSTMENT.lowest_deg
        on_step = first_epochs(rays.track, rays.epoch, step_s)
        rays = rays.take(on_step & (rays.elevation_deg >= lowest_deg))
        which = f"at {lowest_deg:g}° or more in steps of {step_s:g} s"
        rays.count_pairs(self.settings.dcb_minimum_pairs, which)
        return rays

    @cached_property
    def satellites(self) -> Ints:
        """The satellite of each satellite bias."""
        return np.unique(self.sparse_rays.satellite)

    @cached_property
    def bias_indices(self) -> tuple[Ints, Ints]:
        """Which receiver bias and which satellite bias each of `sparse_rays` has."""
        satellite = self.sparse_rays.satellite
        return np.zeros(len(satellite), int), np.searchsorted(self.satellites, satellite)

    @cached_property
    def adjustment(self) -> Adjustment:
        return adjust(self.sparse_rays, *self.bias_indices)

    @cached_property
    def published(self) -> Published:
        if not self.rays.has_satellite_dcb.any():
            raise NoEstimate("no satellite has a bias")
        inputs, satellites = self.inputs, self.satellites
        tecu = inputs.published_tecu(satellites)
        if np.isnan(tecu).all():
            raise NoEstimate("the satellites that have a bias are seen too briefly")
        group = np.array([self.rays.groups[satellite] for satellite in satellites.tolist()])
        return Published(tecu, inputs.prior_sigma_tecu(satellites), group, np.zeros_like(group))

    @cached_property
    def adjusted(self) -> Solution:
        """All biases and arc levels from the adjustment, in the published datum."""
        published = self.published
        biases = solve_biases(self.adjustment, published)
        solution = adjusted_solution(
            self.adjustment, biases, self.satellites, self.rays, own_datum=False
        )
        return replace(solution, backward_excess_tecu=self.backward_excess_tecu)

    @cached_property
    def free_biases(self) -> AdjustedBiases:
        return solve_biases(self.adjustment, usual_thin_plasma=True)

    def cautious_biases(self, published: Published | None) -> AdjustedBiases:
        """For `satellite_dcbs=published`: the usual thin plasma, with a σ that allows for any."""
        usual = solve_biases(self.adjustment, published, usual_thin_plasma=True)
        found = solve_biases(self.adjustment, published)
        sigma_tecu = np.hypot(found.receiver_sigma_tecu, found.receiver_tecu - usual.receiver_tecu)
        return replace(usual, receiver_sigma_tecu=sigma_tecu)

    @cached_property
    def group_offsets_tecu(self) -> dict[int, float]:
        """How far the adjustment puts each satellite's group from the published DCBs."""
        if len(set(self.rays.groups.values())) < 2:
            return {}
        try:
            excess_tecu = self.free_biases.satellite_tecu - self.published.tecu
        except NoEstimate:
            return {}
        return offsets_from_excess(self.satellites, excess_tecu, self.rays.groups)

    @cached_property
    def _corrections(self) -> Solution:
        """All of a solution but the receiver DCB, for the methods that find only that."""
        if self.settings.adjusts_satellites:
            with suppress(NoEstimate):
                return _without_receiver(self.adjusted)
        return Solution(np.nan, np.nan, {}, self.group_offsets_tecu, self.backward_excess_tecu)

    @cached_property
    def corrected_rays(self) -> Rays:
        """The rays that lack only the receiver DCB; all else is in their `satellite_dcb_tecu`."""
        rays = self.rays
        correction_tecu = biased_tecu(self._corrections, rays) - rays.relative_tecu
        return replace(rays, satellite_dcb_tecu=correction_tecu).with_satellite_dcb()

    @property
    def unusual_thin_plasma_tecu(self) -> float:
        """What the adjustment finds beyond the usual. No other method allows for it."""
        found_tecu = self._corrections.details.get("thin_plasma_tecu", 0.0)
        return max(found_tecu - THIN_PLASMA.usual_tecu, 0.0)

    def solution(self, tecu: float, sigma_tecu: float, details: dict[str, float]) -> Solution:
        """For a DCB that was found from `corrected_rays`, with the corrections that those have."""
        return replace(self._corrections, tecu=tecu, sigma_tecu=sigma_tecu, details=details)


def _without_receiver(solution: Solution) -> Solution:
    """The errors that hold the adjustment's own receiver DCB give way to those of the method."""
    dcbs = solution.satellite_dcbs
    return replace(solution, satellite_dcbs=dcbs and replace(dcbs, sum_sigma_tecu={}))


@once_per_day
def system_rays(day: ReceiverDay, system: str) -> SystemRays:
    """At the rate for which the published rules count links; faster data add no information."""
    links = day.links
    levelled = np.isfinite(day.inputs.relative.tec_tecu)
    rows = np.flatnonzero(in_system(links.satellite, system) & levelled)
    rows = rows[first_epochs(links.track, links.epoch[rows], NEGATIVE_TEC.counted_step_s)]
    own = SystemRays(gather_rays(day, rows), day.inputs, day.settings)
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
    adjustment = adjust(own.sparse_rays, *own.bias_indices, by_direction=True)
    excess_tecu = solve_biases(adjustment, usual_thin_plasma=True).backward_excess_tecu
    relative_tecu = own.rays.relative_tecu + excess_tecu * (own.rays.backward - 0.5)
    rays = replace(own.rays, relative_tecu=relative_tecu)
    return replace(own, rays=rays, backward_excess_tecu=excess_tecu)
