"""A station's one adjustment: every arc's absolute level, and the biases that make it up.

It ties all satellites and systems together far better than it knows the level that they share.
The methods differ only in that level, which each gives as a `CommonLevel`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints, Mask, distinct, group_mean, run_starts
from processing.tec.dcb.ground.collocation import solve_arc_offsets
from processing.tec.dcb.ground.levels import ArcBiases, Levels, split_levels
from processing.tec.dcb.ground.priors import ERRORS, STATION
from processing.tec.dcb.ground.sampling import sample_station, spans
from processing.tec.dcb.ground.sky import Sky, station_sky
from processing.tec.dcb.ground.ties import tie_parts
from processing.tec.dcb.method import NoEstimate, ReceiverDay, once_per_day
from processing.tec.dcb.rays import Rays, gap_ends_s
from processing.tec.links.parts import bias_numbers, part_index, satellite_of

_SLOT_H = 0.5


@dataclass(frozen=True)
class CommonLevel:
    shift_tecu: float  # Added to every receiver DCB of the adjustment.
    sigma_tecu: float
    background: str = ""


@dataclass(frozen=True, eq=False)
class Adjustment:
    sky: Sky
    field_tecu: Floats  # By block.
    arcs: Ints  # Their numbers, in the order of `biases` and `levels`.
    satellites: Ints  # By satellite index.
    parts: list[str]  # Their keys, by receiver index.
    biases: ArcBiases
    phase_level_tecu: Floats  # By arc: what makes it absolute, by the phases alone.
    levels: Levels
    lowest_tecu: Floats  # Of each arc's adjusted slant TEC.
    hours: float  # That have observations.

    def slant_tecu(self, rays: Rays | Sky) -> Floats:
        return rays.relative_tecu + self.levels.total_tecu[np.searchsorted(self.arcs, rays.arc)]

    @cached_property
    def vertical_tecu(self) -> float:
        """The day's mean."""
        return max(float(self._weight @ (self.slant_tecu(self.sky) / self.sky.slant)), 0)

    @cached_property
    def gradient_tecu(self) -> float:
        """The RMS change of vertical TEC over 10°, among rays of the same half hour."""
        sky = self.sky
        slot = (sky.hours / _SLOT_H).astype(int)
        vertical, north, east = (
            values - group_mean(slot, values)[slot]
            for values in (self.slant_tecu(sky) / sky.slant, sky.north_deg, sky.east_deg)
        )
        spread_deg2 = max(self._weight @ (north**2 + east**2) / 2, 1)
        return float(10 * np.sqrt(self._weight @ vertical**2 / spread_deg2))

    @cached_property
    def _weight(self) -> Floats:
        """Disturbed hours have less of a part in the level, and so in its error."""
        weight = 1 / (self.field_tecu[self.sky.block] * self.sky.roughness)
        return weight / weight.sum()

    @cached_property
    def rough(self) -> Mask:
        return group_mean(self.sky.arc, self.sky.roughness)[self.arcs] > ERRORS.roughest_trusted

    @property
    def short_span_factor(self) -> float:
        """Over a day, the errors of different hours partly cancel."""
        return float(max(24 / self.hours, 1) ** ERRORS.short_span_power)

    @cached_property
    def unseen_tecu(self) -> float:
        """The error of a whole day's level that no residual shows."""
        parts_tecu = [
            ERRORS.least_tecu,
            ERRORS.tec_share * self.vertical_tecu,
            ERRORS.gradient_share * self.gradient_tecu,
            ERRORS.plasmasphere_error * self.sky.plasmasphere_tecu.mean(),
        ]
        return float(np.linalg.norm(parts_tecu))

    def own_level(self) -> CommonLevel:
        unseen_tecu = self.unseen_tecu * self.short_span_factor
        return CommonLevel(
            0.0, math.hypot(self.levels.common_sigma_tecu, unseen_tecu), "climatology"
        )


@once_per_day
def adjust_station(day: ReceiverDay) -> Adjustment:
    sample, sky = sample_station(day), station_sky(day)
    rays, first = sample.rays, np.flatnonzero(run_starts(sample.rays.arc))
    arcs = rays.take(first)
    numbers, satellite = np.unique(bias_numbers(arcs), return_inverse=True)
    receiver = part_index(day.parts.values(), arcs)
    channel = np.array([rays.groups[one] for one in arcs.satellite.tolist()])
    biases = ArcBiases(
        receiver=receiver,
        group=np.unique(channel * len(day.parts) + receiver, return_inverse=True)[1],
        satellite=satellite,
        level_sigma_tecu=rays.sigma_tecu[first],
        published_tecu=day.inputs.published_tecu(numbers),
        published_sigma_tecu=day.inputs.prior_sigma_tecu(numbers),
    )
    offsets = tie_parts(solve_arc_offsets(sky), rays, receiver)
    levels = split_levels(offsets, biases)
    return Adjustment(
        sky=sky,
        field_tecu=offsets.field_tecu,
        arcs=rays.arc[first],
        satellites=satellite_of(numbers),
        parts=list(day.parts),
        biases=biases,
        phase_level_tecu=offsets.tecu,
        levels=levels,
        lowest_tecu=np.minimum.reduceat(rays.relative_tecu, first) + levels.total_tecu,
        hours=len(distinct(np.round(rays.time_s / sample.step_s))) * sample.step_s / 3600,
    )


@once_per_day
def self_sufficient(day: ReceiverDay) -> Adjustment:
    """The adjustment, if the station's own observations can tell their level."""
    rays = sample_station(day).rays
    known = rays.has_satellite_dcb
    if not (
        spans(rays.satellite[known], rays.time_s[known], STATION.shortest_span_s)
        or spans(rays.satellite, rays.time_s, STATION.shortest_phase_span_s)
    ):
        raise NoEstimate
    return adjust_station(day)


def collocation_level(day: ReceiverDay) -> CommonLevel:
    return self_sufficient(day).own_level()


def likeliest_step(day: ReceiverDay, key: str) -> tuple[float, float]:
    """From the arcs' levels less their published DCBs, before and after each gap."""
    if not len(ends_s := gap_ends_s(day, key)):
        raise NoEstimate
    adjustment, rays = self_sufficient(day), sample_station(day).rays
    biases, levels = adjustment.biases, adjustment.levels
    own = biases.receiver == adjustment.parts.index(key)
    published_tecu = np.nan_to_num(biases.published_tecu)[biases.satellite]
    left_tecu = (adjustment.phase_level_tecu - published_tecu - levels.group_tecu)[own]
    sides = rays.time_s[run_starts(rays.arc)][own] >= ends_s[:, None]
    step_tecu = np.array([np.median(left_tecu[s]) - np.median(left_tecu[~s]) for s in sides])
    best = np.argmax(step_tecu**2 * sides.sum(axis=1) * (~sides).sum(axis=1))
    return float(ends_s[best]), float(step_tecu[best])


def relative_dcb(day: ReceiverDay, key: str) -> tuple[float, float]:
    adjustment = adjust_station(day)
    receiver, levels = adjustment.parts.index(key), adjustment.levels
    # The parts share most of what no residual shows.
    sigma_tecu = math.hypot(levels.receiver_sigma_tecu[receiver], adjustment.unseen_tecu / 2)
    return float(levels.receiver_tecu[receiver]), sigma_tecu
