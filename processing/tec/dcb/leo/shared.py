"""One system's adjustment in orbit, in which all its pairs and segments share one ionosphere."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from processing.columns import Ints
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.dcb.leo.adjustment import Adjustment, adjust
from processing.tec.dcb.leo.biases import AdjustedBiases, Published, solve_biases
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.method import NoEstimate, ReceiverDay, once_per_day
from processing.tec.dcb.priors import NEGATIVE_TEC
from processing.tec.dcb.rays import Rays, gap_ends_s, gather_rays
from processing.tec.dcb.thinning import first_epochs
from processing.tec.links.parts import Part, bias_numbers, part_index, rank_of, satellite_of

if TYPE_CHECKING:  # The settings take their choices from the methods.
    from processing.tec.dcb.settings import DcbSettings


@dataclass(frozen=True, eq=False)
class SharedRays:
    rays: Rays  # With `backward_excess_tecu` taken out.
    inputs: DcbInputs
    settings: "DcbSettings"
    gaps: list[tuple[Part, float]]  # The first epoch after each, where a DCB may have stepped.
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
    def parts(self) -> list[Part]:
        """The part of each receiver bias."""
        return [part for part in self.rays.parts.values() if part.holds(self.sparse_rays).any()]

    @cached_property
    def biases(self) -> Ints:
        """The number of each satellite bias; see `bias_numbers`."""
        return np.unique(bias_numbers(self.sparse_rays))

    @cached_property
    def bias_indices(self) -> tuple[Ints, Ints]:
        """Which receiver bias and which satellite bias each of `sparse_rays` has."""
        rays = self.sparse_rays
        return part_index(self.parts, rays), np.searchsorted(self.biases, bias_numbers(rays))

    @cached_property
    def adjustment(self) -> Adjustment:
        receiver = {part: index for index, part in enumerate(self.parts)}
        steps = [(receiver.get(part, -1), time_s) for part, time_s in self.gaps]
        return adjust(self.sparse_rays, *self.bias_indices, steps=steps)

    @cached_property
    def published(self) -> Published:
        inputs, biases = self.inputs, self.biases
        group = np.array([self.rays.groups[one] for one in satellite_of(biases).tolist()])
        tecu, sigma_tecu = inputs.published_tecu(biases), inputs.prior_sigma_tecu(biases)
        return Published(tecu, sigma_tecu, group, rank_of(biases))

    def unpublished(self) -> Published:
        """No values, so that each pair's satellite DCBs sum to zero."""
        return replace(Published.nothing(len(self.biases)), family=rank_of(self.biases))

    @cached_property
    def published_datum_biases(self) -> AdjustedBiases:
        return solve_biases(self.adjustment, self.published)

    @cached_property
    def own_datum_biases(self) -> AdjustedBiases:
        return solve_biases(self.adjustment, self.unpublished())

    @cached_property
    def free_biases(self) -> AdjustedBiases:
        return solve_biases(self.adjustment, self.unpublished(), usual_thin_plasma=True)


@once_per_day
def shared_rays(day: ReceiverDay, system: str) -> SharedRays:
    """At the rate for which the published rules count links; faster data add no information."""
    links = day.links
    levelled = np.isfinite(day.inputs.relative.tec_tecu)
    rows = np.flatnonzero(in_system(links.satellite, system) & levelled)
    rows = rows[first_epochs(links.track, links.epoch[rows], NEGATIVE_TEC.counted_step_s)]
    parts = [part for part in day.parts.values() if part.system == system]
    gaps = [(part, time_s) for part in parts for time_s in gap_ends_s(day, part.key).tolist()]
    own = SharedRays(gather_rays(day, rows), day.inputs, day.settings, gaps)
    if not day.settings.dcb_by_direction:
        return own
    try:
        return _split_by_direction(own)
    except NoEstimate as error:
        return replace(
            own, notes=(f"Both directions share one {SYSTEM_NAMES[system]} DCB: {error}.",)
        )


def _split_by_direction(own: SharedRays) -> SharedRays:
    """Take the difference between the directions out; every method then finds their middle."""
    backward = own.sparse_rays.backward
    if backward.all() or not backward.any():
        raise NoEstimate(f"all links look {'backward' if backward.all() else 'forward'}")
    adjustment = adjust(own.sparse_rays, *own.bias_indices, by_direction=True)
    biases = solve_biases(adjustment, own.unpublished(), usual_thin_plasma=True)
    excess_tecu = biases.backward_excess_tecu
    relative_tecu = own.rays.relative_tecu + excess_tecu * (own.rays.backward - 0.5)
    rays = replace(own.rays, relative_tecu=relative_tecu)
    return replace(own, rays=rays, backward_excess_tecu=excess_tecu)
