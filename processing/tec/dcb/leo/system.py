"""One part's rays at a receiver in orbit, and what the methods derive from them alike."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.columns import Ints, Mask
from processing.tec.dcb.groups import offsets_from_excess
from processing.tec.dcb.leo.adjusted import adjusted_solution, biased_tecu
from processing.tec.dcb.leo.adjustment import Adjustment
from processing.tec.dcb.leo.biases import AdjustedBiases, Published, solve_biases
from processing.tec.dcb.leo.priors import THIN_PLASMA
from processing.tec.dcb.leo.shared import SharedRays, shared_rays
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution, once_per_day
from processing.tec.dcb.rays import Rays
from processing.tec.links.parts import Part, rank_of, satellite_of


@dataclass(frozen=True, eq=False)
class SystemRays:
    """Its biases are the part's receiver DCB, and the satellites' DCBs on the part's pair."""

    shared: SharedRays
    part: Part

    @cached_property
    def rays(self) -> Rays:
        rays = self.shared.rays
        return rays if self.part.alone else rays.take(self.part.holds(rays))

    @property
    def backward_excess_tecu(self) -> float:
        return self.shared.backward_excess_tecu

    @property
    def adjustment(self) -> Adjustment:
        return self.shared.adjustment

    @cached_property
    def _own(self) -> Mask:
        """By satellite bias of the adjustment."""
        if self.part not in self.shared.parts:
            raise NoEstimate("its links are too few or too low")
        return rank_of(self.shared.biases) == self.part.rank

    @property
    def satellites(self) -> Ints:
        """The satellite of each satellite bias."""
        return satellite_of(self.shared.biases[self._own])

    def narrowed(self, biases: AdjustedBiases) -> AdjustedBiases:
        own = self._own
        return biases.of([self.shared.parts.index(self.part)], own)

    @cached_property
    def published(self) -> Published:
        if not self.rays.has_satellite_dcb.any():
            raise NoEstimate("no satellite has a bias")
        published = self.shared.published.take(self._own)
        if np.isnan(published.tecu).all():
            raise NoEstimate("the satellites that have a bias are seen too briefly")
        return published

    @cached_property
    def adjusted(self) -> Solution:
        """All biases and arc levels from the adjustment, in the published datum."""
        _ = self.published  # Without any there is no such datum.
        biases = self.narrowed(self.shared.published_datum_biases)
        solution = adjusted_solution(
            self.adjustment, biases, self.satellites, self.rays, own_datum=False
        )
        return replace(solution, backward_excess_tecu=self.backward_excess_tecu)

    @property
    def free_biases(self) -> AdjustedBiases:
        return self.narrowed(self.shared.free_biases)

    def cautious_biases(self, own: Published | None) -> AdjustedBiases:
        """For `satellite_dcbs=published`: the usual thin plasma, with a σ that allows for any."""
        published = self.shared.unpublished()
        if own is not None:
            published.tecu[self._own], published.sigma_tecu[self._own] = own.tecu, own.sigma_tecu
        usual = solve_biases(self.adjustment, published, usual_thin_plasma=True)
        found = solve_biases(self.adjustment, published)
        sigma_tecu = np.hypot(found.receiver_sigma_tecu, found.receiver_tecu - usual.receiver_tecu)
        return self.narrowed(replace(usual, receiver_sigma_tecu=sigma_tecu))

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
        if self.shared.settings.adjusts_satellites:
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
def system_rays(day: ReceiverDay, key: str) -> SystemRays:
    part = day.parts[key]
    return SystemRays(shared_rays(day, part.system), part)


def likeliest_step(day: ReceiverDay, key: str) -> tuple[float, float]:
    own = system_rays(day, key)
    rows = [row for row, (part, _) in enumerate(own.shared.gaps) if part == own.part]
    if not rows:
        raise NoEstimate
    step_tecu, sigma_tecu = own.adjustment.steps[rows].T
    best = int(np.argmax(np.abs(step_tecu) / sigma_tecu))
    return own.shared.gaps[rows[best]][1], float(step_tecu[best])


def relative_dcb(day: ReceiverDay, key: str) -> tuple[float, float]:
    biases = system_rays(day, key).free_biases
    return float(biases.receiver_tecu[0]), float(biases.receiver_sigma_tecu[0])
