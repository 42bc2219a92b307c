"""The ionosphere-free phase, with the geometry and the receiver's clock taken out.

A (1, 1) slip moves L1 − L2 by 5 cm, which a rough ionosphere does too. It moves this combination
by 11 cm, and the ionosphere does not move it at all. What remains of it (satellite clock,
troposphere, light time, orbit errors) is smooth, so no model of these is needed.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask, group_median, run_starts
from processing.gnss.geometry import dot, norm
from processing.tec.arcs.windows import batches
from processing.tec.links.combinations import geometry_free_m
from processing.tec.links.tables import Links

_AGREEMENT_M = 0.04
# A jump of 2 cm in a satellite's position, as the peak of its fifth difference.
_ORBIT_JUMP_M = 0.12


def free_change_m(links: Links) -> Floats:
    """The change since the link before; NaN where the orbit jumps or the clock is unknown."""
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
