"""The detectors that Kriegel (2012, chapter 2) compares. All look backwards only."""

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.slips.observables import Series

_HISTORY = 30  # Links in the window of a sigma test.
_SETTLING = 5  # Links before a running sigma counts.
_FIRST_SIGMA_CYCLES = 0.5
_SMALLEST_CYCLES = 0.75
_LOOK_AHEAD = 256


def wide_lane_mean(series: Series, sigmas: float) -> Mask:
    """Blewitt and Heise: the wide lane leaves its running mean, and the next link stays with it.

    A link that leaves alone is an outlier. The mean starts afresh after each slip.
    """
    rows = np.flatnonzero(series.good_code)
    slips = np.zeros(len(series), bool)
    if len(rows):
        starts = run_starts(series.arc[rows])
        slips[rows[_running_mean_slips(series.wide_cycles[rows], starts, sigmas)]] = True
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


def wide_lane_rate(series: Series, sigmas: float) -> Mask:
    """Liu and Dai: the wide lane's change from one link to the next fails a sigma test."""
    rows = np.flatnonzero(series.good_code)
    inner = np.flatnonzero(~run_starts(series.arc[rows]))
    return _sigma_test(series, rows[inner], np.diff(series.wide_cycles[rows])[inner - 1], sigmas)


def tec_rate(series: Series, sigmas: float) -> Mask:
    """L1 − L2 changes by more than λ1 in a second, or its rate fails a sigma test."""
    rate_m = series.change_m / series.epochs
    rows = np.flatnonzero(~series.starts)
    too_fast = np.abs(rate_m) / series.interval_s > series.wavelength1_m
    return too_fast | _sigma_test(series, rows, rate_m[rows], sigmas)


def tec_rate_residual(series: Series, sigmas: float) -> Mask:
    """Liu: the rate of L1 − L2, less its forecast from the two before, fails a sigma test."""
    rows = np.flatnonzero(series.arc[3:] == series.arc[:-3]) + 3
    rate_m = series.change_m / series.epochs
    residual_m = rate_m[rows] - 2 * rate_m[rows - 1] + rate_m[rows - 2]
    alarms = _sigma_test(series, rows, residual_m, sigmas)
    # A slip spoils the next two forecasts, whose alarms are only its echo.
    alarms[1:] &= ~alarms[:-1]
    alarms[2:] &= ~alarms[:-2]
    return alarms


def signal_strength(series: Series, sigmas: float) -> Mask:
    """A signal had no strength at the epoch before, or that epoch is missing."""
    silent = ~(series.strength_dbhz > 0)
    returned = np.append(False, silent[:-1] & ~silent[1:])
    return (returned & ~series.starts) | series.after_gap


def lost_lock(series: Series, sigmas: float) -> Mask:
    """The receiver says so."""
    return series.lost_lock


def hybrid(series: Series, sigmas: float) -> Mask:
    """Kriegel's recommendation: the running mean, with the residual for ΔN1 = ΔN2."""
    return wide_lane_mean(series, sigmas) | tec_rate_residual(series, sigmas)


def _sigma_test(series: Series, rows: Ints, values: Floats, sigmas: float) -> Mask:
    """Alarm at those of `rows` whose value is too far from the mean of the values before it."""
    alarms = np.zeros(len(series), bool)
    if not len(rows):
        return alarms
    starts, place = run_starts(series.arc[rows]), np.arange(len(rows))
    low = np.maximum(place - _HISTORY, np.flatnonzero(starts)[arc_numbers(starts)])
    count = np.maximum(place - low, 1)
    # Clipped, or one slip of a million cycles would cost the running sums their precision.
    bounded = np.clip(values, -100, 100)
    total, squares = (np.append(0.0, np.cumsum(power)) for power in (bounded, bounded**2))
    mean = (total[:-1] - total[low]) / count
    variance = ((squares[:-1] - squares[low]) - count * mean**2) / np.maximum(count - 1, 1)
    alarms[rows] = (count >= _SETTLING) & ((values - mean) ** 2 > sigmas**2 * variance + 1e-8)
    return alarms
