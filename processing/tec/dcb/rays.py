"""One system's links as the estimators for a receiver in orbit see them."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.geometry import unit
from processing.gnss.signals import in_system
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.dcb.ground.rays import bias_groups
from processing.tec.links.tables import Flag, Track

# The rate of CHAMP, for which the published rules count links. Faster data add no information.
STEP_S = 10.0


class NoEstimate(Exception):
    """A method cannot work on this day; the message says why."""


@dataclass(frozen=True)
class Solution:
    """What a method found. Only `joint` has satellite DCBs, by satellite number."""

    tecu: float
    sigma_tecu: float
    details: dict[str, float]
    satellite_dcb_tecu: dict[int, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Rays(Columns):
    """Links at most every `STEP_S`, sorted by satellite and time."""

    satellite: Ints
    group: Ints  # GLONASS channel or BeiDou generation.
    arc: Ints
    epoch: Ints  # Row of `track`.
    time_s: Floats
    relative_tecu: Floats
    satellite_dcb_tecu: Floats
    sigma_tecu: Floats  # Of the arc's level.
    elevation_deg: Floats
    backward: Mask
    satellite_position_m: Floats
    track: Track

    @property
    def biased_tecu(self) -> Floats:
        """Slant TEC minus the receiver DCB."""
        return self.relative_tecu + self.satellite_dcb_tecu

    @property
    def position_m(self) -> Floats:
        return self.track.position_m[self.epoch]

    @property
    def direction(self) -> Floats:
        return unit(self.satellite_position_m - self.position_m)

    def with_satellite_bias(self) -> Self:
        known = np.isfinite(self.satellite_dcb_tecu)
        if not known.any():
            raise NoEstimate("no satellite has a bias")
        return self if known.all() else self.take(known)

    def count_pairs(self, needed: int, which: str) -> int:
        """How many pairs of simultaneous rays there are, if there are enough."""
        count = np.bincount(self.epoch)
        pairs = int(np.sum(count * (count - 1) // 2))
        if pairs < needed:
            raise NoEstimate(f"{pairs} pairs of simultaneous rays {which}, and {needed} are needed")
        return pairs

    def every(self, step_s: float) -> Self:
        return self.take(_first_epochs(self.track, self.epoch, step_s))


def gather_rays(inputs: DcbInputs, system: str) -> Rays:
    relative, links = inputs.relative, inputs.relative.links
    rows = np.flatnonzero(in_system(links.satellite, system) & np.isfinite(relative.tec_tecu))
    rows = rows[_first_epochs(links.track, links.epoch[rows], STEP_S)]
    return Rays(
        satellite=links.satellite[rows],
        group=bias_groups(links.satellite[rows], links.frequency1_hz[rows]),
        arc=links.arc[rows],
        epoch=links.epoch[rows],
        time_s=links.time_s[rows],
        relative_tecu=relative.tec_tecu[rows],
        satellite_dcb_tecu=inputs.satellite_dcb_tecu[rows],
        sigma_tecu=relative.sigma_tecu[rows],
        elevation_deg=links.elevation_deg[rows],
        backward=links.flags[rows] & Flag.BACKWARD_LOOKING > 0,
        satellite_position_m=links.satellite_position_m[rows],
        track=links.track,
    )


def _first_epochs(track: Track, epoch: Ints, step_s: float) -> Mask:
    """The links at each step's first epoch that has any."""
    used = np.flatnonzero(np.bincount(epoch))
    step = (track.time_s[used] + 0.25) // step_s  # A receiver's clock may be a little early.
    first = np.zeros(len(track), bool)
    first[used[run_starts(step)]] = True
    return first[epoch]
