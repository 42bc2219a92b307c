"""Codes that the receiver no longer measures, but carries along on their carrier.

The ionosphere delays a code by as much as it advances the phase, so P − L changes by twice the
delay, which L1 − L2 tells. When a code's loop loses the signal, as in scintillation, some receivers
go on with the last code plus the change of the phase. P − L then stands still. Such a code looks
quieter than any real one, and can be hundreds of metres off.
"""

import numpy as np

from processing.columns import Floats, Mask, run_starts
from processing.tec.links.combinations import geometry_free_m
from processing.tec.links.tables import Links

_STILL_M = 0.025  # From link to link: rounding and the noise of the phase.
_FEWEST_LINKS = 4
# P − L stays within this range, while it should have covered ten times its range or more.
_RANGE_M = 0.05
_EXPECTED_M = 0.3
_RATIO = 10.0


def coasting_codes(links: Links, phase_jump_m: Floats) -> Mask:
    """`phase_jump_m` are the steps of L1 − L2 that are slips and not the ionosphere."""
    starts = run_starts(links.arc)
    change_m = np.diff(geometry_free_m(links), prepend=0.0)
    moved_m = np.cumsum(np.where(starts | (phase_jump_m != 0), 0.0, change_m))
    ratio = (links.frequency1_hz[0] / links.frequency2_hz[0]) ** 2
    first = _stands_still(links.code1_m - links.phase1_m, 2 / (ratio - 1) * moved_m, starts)
    return first | _stands_still(
        links.code2_m - links.phase2_m, 2 * ratio / (ratio - 1) * moved_m, starts
    )


def _stands_still(apart_m: Floats, expected_m: Floats, starts: Mask) -> Mask:
    moves = starts | (np.abs(np.diff(apart_m, prepend=0.0)) > _STILL_M)
    first = np.flatnonzero(moves)
    count = np.diff(first, append=len(moves))
    long = count >= _FEWEST_LINKS
    found = np.repeat(long, count)
    if not found.any():
        return found
    first = np.flatnonzero(moves[found])
    range_m, due_m = (
        np.maximum.reduceat(values, first) - np.minimum.reduceat(values, first)
        for values in (apart_m[found], expected_m[found])
    )
    still = (range_m < _RANGE_M) & (due_m > np.maximum(_RATIO * range_m, _EXPECTED_M))
    found[found] = np.repeat(still, count[long])
    return found
