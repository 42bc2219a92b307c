"""Which rows to keep when data come faster than an estimator can use them.

Steps count from the GPS epoch, so that all receivers keep the same instants.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.tec.links.tables import Track

# A time tag may fall this far short of its step: little on the ground, more in orbit.
_STATION_EARLY_S, _ORBIT_EARLY_S = 0.01, 0.25


def first_epochs(track: Track, epoch: Ints, step_s: float) -> Mask:
    """The rows at each step's first epoch that has any, which keeps them simultaneous."""
    used = np.flatnonzero(np.bincount(epoch))
    step, _ = _steps(track.time_s[used], step_s, _ORBIT_EARLY_S)
    first = np.zeros(len(track), bool)
    first[used[run_starts(step)]] = True
    return first[epoch]


def on_whole_steps(arc: Ints, time_s: Floats, step_s: float, own_step_s: float) -> Ints:
    """The rows at multiples of `step_s`, given the step that they have now, for even spacing."""
    step, since_s = _steps(time_s, step_s, _STATION_EARLY_S)
    return np.flatnonzero((since_s < own_step_s) & run_starts(arc, step))


def spanning_arcs(arc: Ints, time_s: Floats, step_s: float) -> Ints:
    """Each arc's first row in each step, and its last row, so that all others lie between two."""
    step, _ = _steps(time_s, step_s, _STATION_EARLY_S)
    first = run_starts(arc)
    return np.flatnonzero(first | np.roll(first, -1) | run_starts(step))


def at_most(time_s: Floats, rows: int) -> Mask:
    """Every n-th epoch, with the least n that leaves about so many rows."""
    epoch = np.unique(np.round(time_s, 1), return_inverse=True)[1]
    return epoch % int(np.ceil(len(time_s) / rows)) == 0


def _steps(time_s: Floats, step_s: float, early_s: float) -> tuple[Floats, Floats]:
    """The number of each time's step, and the time since that began."""
    late_s = time_s + early_s
    step = np.floor(late_s / step_s)
    return step, late_s - step * step_s
