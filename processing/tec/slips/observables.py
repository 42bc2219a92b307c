"""What the slip detectors look at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, group_mean, group_median, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm
from processing.tec.arcs.splitting import epochs_apart, good_code, weaker_signal_dbhz
from processing.tec.arcs.windows import batches, running_median
from processing.tec.links.combinations import geometry_free_m, wide_lane_m
from processing.tec.links.tables import Links

_AGREEMENT_M = 0.04
# A jump of 2 cm in a satellite's position, as the peak of its fifth difference.
_ORBIT_JUMP_M = 0.12


@dataclass(frozen=True, eq=False)
class Observables(Columns):
    """Whole arcs of one system. A slip at a row lies between that link and the one before."""

    arc: Ints
    epochs: Floats  # Sampling intervals since the link before.
    stride: Ints  # The same in the steps usual nearby, since a day can mix sampling rates.
    wide_cycles: Floats
    change_m: Floats  # Of L1 − L2 since the link before.
    free_change_m: Floats  # Of the ionosphere-free phase; NaN where unknown.
    wavelength1_m: Floats
    wavelength2_m: Floats
    good_code: Mask
    lost_lock: Mask
    strength_dbhz: Floats
    interval_s: float

    @cached_property
    def starts(self) -> Mask:
        return run_starts(self.arc)

    @cached_property
    def middle(self) -> Floats:
        """The time halfway between each link and the one before, in epochs."""
        return np.cumsum(self.epochs) - self.epochs / 2

    @property
    def after_gap(self) -> Mask:
        return self.stride > 1

    @cached_property
    def suspect(self) -> Mask:
        """Gaps and lost locks. A flag that is set on most links of an arc tells nothing."""
        arc = self.arc - self.arc[0]
        telling = group_mean(arc, self.lost_lock * 1.0) < 0.5
        return self.after_gap | (self.lost_lock & telling[arc])


def observables_of(links: Links, free_m: Floats | None = None) -> Observables:
    starts = run_starts(links.arc)
    epochs = np.where(starts, 1.0, epochs_apart(links.time_s, links.interval_s))
    wide_lane_hz = links.frequency1_hz - links.frequency2_hz
    return Observables(
        arc=links.arc,
        epochs=epochs,
        stride=np.where(starts, 1, _strides(epochs, starts)),
        wide_cycles=wide_lane_m(links) * wide_lane_hz / SPEED_OF_LIGHT_M_S,
        change_m=np.where(starts, 0.0, np.diff(geometry_free_m(links), prepend=0.0)),
        free_change_m=np.full(len(links), np.nan) if free_m is None else free_m,
        wavelength1_m=SPEED_OF_LIGHT_M_S / links.frequency1_hz,
        wavelength2_m=SPEED_OF_LIGHT_M_S / links.frequency2_hz,
        good_code=good_code(links),
        lost_lock=links.lost_lock & ~starts,
        strength_dbhz=weaker_signal_dbhz(links),
        interval_s=links.interval_s,
    )


def _strides(epochs: Floats, starts: Mask) -> Ints:
    if epochs.max() <= 1:
        return np.ones(len(epochs), np.intp)
    usual = np.maximum(running_median(epochs.astype(np.float32), starts), 1)
    return np.maximum(np.rint(epochs / usual), 1).astype(np.intp)


def free_change_m(links: Links) -> Floats:
    """The change of the ionosphere-free phase since the link before, less range and receiver clock.

    A (1, 1) slip moves L1 − L2 by 5 cm, which a rough ionosphere does too. It moves this
    combination by 11 cm, and the ionosphere does not move it at all. What remains of it (satellite
    clock, troposphere, light time, orbit errors) is smooth, so no model of these is needed. It is
    NaN where the orbit jumps or the clock is unknown.
    """
    change_m, steady = np.empty(len(links)), np.empty(len(links), bool)
    for batch in batches(links.satellite, links.arc):
        change_m[batch], steady[batch] = _change_less_range_m(links.take(batch))
    rows = np.flatnonzero(steady)
    push_m = change_m[rows] - change_m[rows - 1]
    known = np.isfinite(push_m)
    clock_m, doubts = _clock_m(links.epoch[rows[known]], push_m[known], len(links.track))
    change_m[1:] -= np.diff(clock_m[links.epoch])
    change_m[1:][np.diff(doubts[links.epoch]) != 0] = np.nan
    return change_m


def _change_less_range_m(links: Links) -> tuple[Floats, Mask]:
    """The changes, and where a link is the third of three at consecutive, even epochs."""
    ratio = (links.frequency1_hz / links.frequency2_hz) ** 2
    sight_m = links.satellite_position_m - links.track.position_m.take(links.epoch, axis=0)
    free_m = links.phase1_m + geometry_free_m(links) / (ratio - 1) - norm(sight_m)
    starts = run_starts(links.arc)
    change_m = np.where(starts, np.nan, np.diff(free_m, prepend=0.0))
    steady = np.zeros(len(links), bool)
    steady[2:] = (links.epoch[2:] - links.epoch[:-2] == 2) & ~starts[2:] & ~starts[1:-1]
    steady[2:] &= np.abs(np.diff(links.time_s, 2)) < 0.01 * links.interval_s
    change_m[_orbit_jumps(links.satellite_position_m, steady)] = np.nan
    return change_m, steady


def _orbit_jumps(position_m: Floats, steady: Mask) -> Ints:
    """The rows at which one broadcast ephemeris takes over from another."""
    fifth_m = np.diff(position_m, 5, axis=0)
    size = dot(fifth_m, fifth_m) * (steady[2:-3] & steady[3:-2] & steady[4:-1] & steady[5:])
    size = np.pad(size, 1)
    rows = np.flatnonzero(size > _ORBIT_JUMP_M**2)
    return rows[(size[rows] >= size[rows - 1]) & (size[rows] >= size[rows + 1])] + 2


def _clock_m(epoch: Ints, push_m: Floats, epochs: int) -> tuple[Floats, Ints]:
    """The receiver's clock up to a line, and a running count of the epochs where it is in doubt.

    Its second difference is the median of the satellites' own, if most of them agree.
    """
    common_m, agreed = np.zeros(epochs), np.zeros(epochs, bool)
    if len(epoch):
        common_m[: epoch.max() + 1] = np.nan_to_num(group_median(epoch, push_m))
        off_m = np.abs(push_m - common_m[epoch])
        close = off_m < max(_AGREEMENT_M, 6 * float(np.median(off_m[::7])))
        agreeing = np.bincount(epoch, close, epochs)
        agreed = (agreeing >= 2) & (2 * agreeing > np.bincount(epoch, minlength=epochs))
    return np.cumsum(np.cumsum(common_m * agreed)), np.cumsum(~agreed)
