"""Which rows to keep when data come faster than an estimator can use them.

Steps count from the GPS epoch, so that all receivers keep the same instants.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts

STATION_STEP_S = 30.0  # The usual rate of stations.
_FIT_EPOCHS = 144
# A time tag may fall this far short of its step: little on the ground, more in orbit.
_STATION_EARLY_S, _ORBIT_EARLY_S = 0.01, 0.25


def first_epochs(epoch: Ints, time_s: Floats, step_s: float) -> Mask:
    """The rows at each step's first epoch that has any, which keeps them simultaneous."""
    epoch_s = np.full(epoch.max(initial=0) + 1, np.nan)
    epoch_s[epoch] = time_s
    used = np.flatnonzero(np.isfinite(epoch_s))
    step, _ = _steps(epoch_s[used], step_s, _ORBIT_EARLY_S)
    first = np.zeros(len(epoch_s), bool)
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


def fit_rows(arc: Ints, time_s: Floats, own_step_s: float) -> Ints:
    """The rows of a station's fits: ten minutes apart in a whole day, closer in a short one."""
    steps = float(np.ceil((np.ptp(time_s) + own_step_s / 2) / _FIT_EPOCHS / own_step_s))
    return on_whole_steps(arc, time_s, own_step_s * steps, own_step_s)


def whole_intervals_s(step_s: float, interval_s: float) -> float:
    """The multiple of the data's interval that comes closest to a step from below."""
    return interval_s * max(1, int(step_s / interval_s + 1e-6))


def at_most(time_s: Floats, rows: int) -> Mask:
    """Every n-th epoch, with the least n that leaves about so many rows."""
    epoch = np.unique(np.round(time_s, 1), return_inverse=True)[1]
    return epoch % int(np.ceil(len(time_s) / rows)) == 0


def _steps(time_s: Floats, step_s: float, early_s: float) -> tuple[Floats, Floats]:
    """The number of each time's step, and the time since that began."""
    late_s = time_s + early_s
    step = np.floor(late_s / step_s)
    return step, late_s - step * step_s
