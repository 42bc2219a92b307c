"""The detectors that Kriegel (2012), 2.2, compares. All look backwards only.

Blewitt, Heise, Liu and Dai are cited as he describes them.
"""

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.slips.observables import Observables

_HISTORY = 30  # Links in the window of a sigma test.
_SETTLING = 5  # Links before a running sigma counts.
_FIRST_SIGMA_CYCLES = 0.5
_SMALLEST_CYCLES = 0.75
_LOOK_AHEAD = 256


def wide_lane_mean(observed: Observables, sigmas: float) -> Mask:
    """Blewitt and Heise: the wide lane leaves its running mean, and the next link stays with it.

    A link that leaves alone is an outlier. The mean starts afresh after each slip.
    Kriegel (2012), 2.2.1, eqs. 26 and 27, which also sets sigma for the first five links.
    """
    rows = np.flatnonzero(observed.good_code)
    slips = np.zeros(len(observed), bool)
    if len(rows):
        starts = run_starts(observed.arc[rows])
        slips[rows[_running_mean_slips(observed.wide_cycles[rows], starts, sigmas)]] = True
    return slips


def _running_mean_slips(wide: Floats, starts: Mask, sigmas: float) -> Mask:
    """Advance all arcs together, each to its next event or by a fixed look-ahead."""
    slips = np.zeros(len(wide), bool)
    first = np.flatnonzero(starts)
    stop = np.append(first[1:], len(wide))
    followed = np.append((np.abs(np.diff(wide)) < 1) & ~starts[1:], False)
    ahead = np.arange(min(_LOOK_AHEAD, int((stop - first).max())))
    # Per arc: the next row, the value that sums refer to, and count, sum and squared departures.
    row, origin, state = first + 1, wide[first], np.tile([[1.0], [0.0], [0.0]], len(first))
    while (active := row < stop).any():
        row, stop, origin, state = row[active], stop[active], origin[active], state[:, active]
        index = row[:, None] + np.append(ahead, len(ahead))
        value = wide.take(index, mode="clip") - origin[:, None]
        count = state[0, :, None] + index - row[:, None]
        total = state[1, :, None] + np.cumsum(value, axis=1) - value
        square = (value - (total + value) / (count + 1)) ** 2
        squares = state[2, :, None] + np.cumsum(square, axis=1) - square
        sigma = np.where(count < _SETTLING, _FIRST_SIGMA_CYCLES, np.sqrt(np.abs(squares) / count))
        off = np.abs(value - total / count) > np.maximum(sigmas * sigma, _SMALLEST_CYCLES)
        off &= index < stop[:, None]
        off[:, -1] = False
        event = off.any(axis=1)
        at = np.arange(len(row)), np.where(event, off.argmax(axis=1), len(ahead))
        row, state = index[at], np.array([count[at], total[at], squares[at]])
        slip = event & followed.take(row, mode="clip")
        slips[row[slip]] = True
        origin[slip], state[:, slip] = wide[row[slip]], [[1.0], [0.0], [0.0]]
        row = row + event
    return slips


def wide_lane_rate(observed: Observables, sigmas: float) -> Mask:
    """Liu and Dai: the wide lane's change from one link to the next fails a sigma test.

    Kriegel (2012), 2.2.1, eq. 28.
    """
    rows = np.flatnonzero(observed.good_code)
    inner = np.flatnonzero(~run_starts(observed.arc[rows]))
    return _sigma_test(
        observed, rows[inner], np.diff(observed.wide_cycles[rows])[inner - 1], sigmas
    )


def tec_rate(observed: Observables, sigmas: float) -> Mask:
    """L1 − L2 changes by more than λ1 in a second, or its rate fails a sigma test.

    Kriegel (2012), 2.2.2, eqs. 29 and 33.
    """
    rate_m = observed.change_m / observed.epochs
    rows = np.flatnonzero(~observed.starts)
    too_fast = np.abs(rate_m) / observed.interval_s > observed.wavelength1_m
    return too_fast | _sigma_test(observed, rows, rate_m[rows], sigmas)


def tec_rate_residual(observed: Observables, sigmas: float) -> Mask:
    """Liu: the rate of L1 − L2, less its forecast from the two before, fails a sigma test.

    Kriegel (2012), 2.2.2, eqs. 31 and 32.
    """
    rows = np.flatnonzero(observed.arc[3:] == observed.arc[:-3]) + 3
    rate_m = observed.change_m / observed.epochs
    residual_m = rate_m[rows] - 2 * rate_m[rows - 1] + rate_m[rows - 2]
    alarms = _sigma_test(observed, rows, residual_m, sigmas)
    # A slip spoils the next two forecasts, whose alarms are only its echo.
    alarms[1:] &= ~alarms[:-1]
    alarms[2:] &= ~alarms[:-2]
    return alarms


def signal_strength(observed: Observables, sigmas: float) -> Mask:
    """A signal had no strength at the epoch before, or that epoch is missing.

    Kriegel (2012), 2.2.3, eq. 34.
    """
    silent = ~(observed.strength_dbhz > 0)
    returned = np.append(False, silent[:-1] & ~silent[1:])
    return (returned & ~observed.starts) | observed.after_gap


def lost_lock(observed: Observables, sigmas: float) -> Mask:
    """The receiver says so."""
    return observed.lost_lock


def hybrid(observed: Observables, sigmas: float) -> Mask:
    """As Kriegel (2012), 2.5, recommends: the running mean, with the residual for ΔN1 = ΔN2."""
    return wide_lane_mean(observed, sigmas) | tec_rate_residual(observed, sigmas)


def _sigma_test(observed: Observables, rows: Ints, values: Floats, sigmas: float) -> Mask:
    """Alarm at those of `rows` whose value is too far from the mean of the values before it."""
    alarms = np.zeros(len(observed), bool)
    if not len(rows):
        return alarms
    starts, place = run_starts(observed.arc[rows]), np.arange(len(rows))
    low = np.maximum(place - _HISTORY, np.flatnonzero(starts)[arc_numbers(starts)])
    count = np.maximum(place - low, 1)
    # Clipped, or one slip of a million cycles would cost the running sums their precision.
    bounded = np.clip(values, -100, 100)
    total, squares = (np.append(0.0, np.cumsum(power)) for power in (bounded, bounded**2))
    mean = (total[:-1] - total[low]) / count
    variance = ((squares[:-1] - squares[low]) - count * mean**2) / np.maximum(count - 1, 1)
    alarms[rows] = (count >= _SETTLING) & ((values - mean) ** 2 > sigmas**2 * variance + 1e-8)
    return alarms
