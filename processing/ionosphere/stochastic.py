"""How restless the ionosphere is: Wild and Beutler's measures, ROT and ROTI.

With r the residual of the phase TEC against the deterministic model, reduced to the zenith:

    m      = RMS of r(t + 1 min) − r(t)
    dm     = the same for the difference of r between two stations that see one satellite
    dm / m   rises from 0 to √2 with the baseline, as the two ionospheres stop being alike
    c(Δt)  = mean of r(t)·r(t + Δt) over the pairs within an arc, divided by c(0)

m, dm and c are eqs. 5, 6 and 7 of Wild and Beutler (1991), 5.2, and dm / m is their figure 5.
ROT is the rate of slant TEC, and ROTI its standard deviation in a window (Pi and others, 1997,
cited at second hand).
All rows come sorted by arc and time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, run_starts
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU
from processing.gnss.signals import frequency_hz

MINUTE_S = 60.0
L1_CM_PER_TECU = 100 * IONOSPHERE_M_HZ2_PER_TECU / frequency_hz("G", "1") ** 2
_LONGEST_LAG_S = 7200.0
_FEWEST_PAIRS = 30
_FOLDINGS = 3.0
_FARTHEST = 20.0  # Times the longest line.
_LEAST_CORRELATION = 0.05


@dataclass(frozen=True, eq=False)
class Changes(Columns):
    """The change of r from each minute to the next; `minute` counts from the GPS epoch."""

    satellite: Ints
    minute: Ints
    tecu_per_min: Floats


def rate_tecu_min(arc: Ints, time_s: Floats, tec_tecu: Floats, step_s: float) -> Floats:
    """The rate from each row to the next; NaN unless that is about one step on in the same arc."""
    apart_s = np.diff(time_s)
    usable = (arc[1:] == arc[:-1]) & (apart_s >= 0.6 * step_s) & (apart_s <= 1.4 * step_s)
    rate = np.full(len(arc), np.nan)
    np.divide(MINUTE_S * np.diff(tec_tecu), apart_s, out=rate[:-1], where=usable)
    return rate


def roti_tecu_min(arc: Ints, time_s: Floats, rot: Floats, step_s: float, window_s: float) -> Floats:
    """In a window around each row; NaN where half of its values are missing."""
    key = arc * 1e6 + (time_s - time_s.min())
    first = np.searchsorted(key, key - window_s / 2 - step_s / 4)
    last = np.searchsorted(key, key + window_s / 2 - step_s / 4)
    known = np.isfinite(rot)
    value = np.where(known, rot, 0)
    count, total, squares = (
        running[last] - running[first]
        for running in (np.append(0, np.cumsum(part)) for part in (known, value, value**2))
    )
    count = np.where(count >= max(3, window_s / step_s / 2), count, np.nan)
    return np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))


def lagged_products(
    group: Ints, groups: int, arc: Ints, time_s: Floats, residual: Floats, step_s: float
) -> Floats:
    """Sums of r(t)·r(t + Δt) and their counts, shaped (2, groups, lags), up to two hours.

    `group` ascends, and each arc lies within one group.
    """
    lags = int(_LONGEST_LAG_S / step_s) + 1
    # Lay a group's arcs end to end on the grid of steps, too far apart for any lag to join two.
    steps = np.where(np.diff(arc) == 0, np.round(np.diff(time_s) / step_s), lags)
    place = np.append(0, np.cumsum(np.minimum(steps, lags))).astype(int)[: len(arc)]
    first = run_starts(group)
    place -= place[first][np.cumsum(first) - 1]
    length = 256 * ((place.max(initial=0) + lags) // 256 + 1)
    series = np.zeros((2, groups, length))
    series[0, group, place], series[1, group, place] = residual, 1
    spectrum = np.fft.rfft(series)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[..., :lags]


def autocorrelation(sums: Floats, step_s: float) -> tuple[Floats, Floats]:
    """Lags (s) and c(Δt) from `lagged_products`, as far as there are enough pairs."""
    products, pairs = sums
    enough = np.logical_and.accumulate(pairs > _FEWEST_PAIRS - 0.5) & (products[0] > 0)
    covariance = products[enough] / pairs[enough]
    return step_s * np.arange(len(covariance)), covariance / covariance[:1]


def first_zero_s(lag_s: Floats, correlation: Floats) -> float:
    """The time after which the ionosphere has forgotten its state; NaN if it is not reached."""
    (beyond,) = np.nonzero(correlation <= 0)
    if not len(beyond):
        return np.nan
    around = [beyond[0], beyond[0] - 1]
    return float(np.interp(0, correlation[around], lag_s[around]))


def pair_measures(stations: Sequence[Changes]) -> Floats:
    """For each pair of stations: the shared minutes, and m and dm (TECU/min), NaN if too few.

    The sums over shared minutes are matrix products, by Σ(a − b)² = Σa² + Σb² − 2·Σab.
    """
    changes = Changes.concatenate(stations)
    station = np.repeat(np.arange(len(stations)), [len(own) for own in stations])
    minutes, squares, products = np.zeros((3, len(stations), len(stations)))
    for satellite in np.unique(changes.satellite):
        rows = np.flatnonzero(changes.satellite == satellite)
        distinct, minute = np.unique(changes.minute[rows], return_inverse=True)
        seen, value = np.zeros((2, len(stations), len(distinct)))
        seen[station[rows], minute], value[station[rows], minute] = 1, changes.tecu_per_min[rows]
        minutes += seen @ seen.T
        squares += value**2 @ seen.T
        products += value @ value.T
    both = squares + squares.T
    count = np.where(minutes >= _FEWEST_PAIRS, minutes, np.nan)
    return np.array([minutes, *np.sqrt([both / 2, np.maximum(both - 2 * products, 0)] / count)])


@dataclass(frozen=True)
class Decorrelation:
    """The distance d₀ at which two stations' ionospheres stop being alike.

    Wild and Beutler (1991), 5.2, draw it in their figure 5, where f = dm / m reaches √2, and give
    no formula. The two stations' changes have the correlation 1 − f²/2, which we take to fall as
    c · exp(−3 d / d₀), so that a twentieth of it is left at d₀. Noise, and structures smaller than
    the shortest line, keep c below 1. It is fitted if the lines allow; else it is 1, and d₀ is then
    a lower limit.
    """

    length_km: float
    correlation_at_zero: float

    def ratio(self, distance_km: Floats) -> Floats:
        falling = np.exp(-_FOLDINGS * distance_km / self.length_km)
        return np.sqrt(2 - 2 * self.correlation_at_zero * falling)


def fit_decorrelation(distance_km: Floats, ratio: Floats) -> Decorrelation | None:
    """None if the lines are all too long to show it, or all too short."""
    correlation = 1 - ratio**2 / 2
    if correlation.max(initial=0) < _LEAST_CORRELATION or not distance_km.max() > 0:
        return None
    shortest_km, longest_km = max(distance_km.min(), 1e-3 * distance_km.max()), distance_km.max()
    trials_km = np.geomspace(shortest_km / 2, _FARTHEST * longest_km, 2000)
    # A line beyond the decorrelation says nothing of how the curve starts.
    telling_km = distance_km[correlation >= _LEAST_CORRELATION]
    free = len(ratio) >= 3 and telling_km.max() >= 1.5 * telling_km.min()
    # A few trials at a time, since 300 stations have 45,000 lines.
    batches_km = np.array_split(trials_km, min(len(ratio) // 100 + 1, len(trials_km)))
    at_zero, misfit = np.hstack([_try(own, distance_km, correlation, free) for own in batches_km])
    best = np.argmin(misfit)
    if best in (0, len(trials_km) - 1):
        return None
    return Decorrelation(float(trials_km[best]), float(at_zero[best]))


def _try(trials_km: Floats, distance_km: Floats, correlation: Floats, free: bool) -> Floats:
    """For each trial of d₀: c, which is fitted if it is `free`, and the sum of squared misfits."""
    falling = np.exp(-_FOLDINGS * distance_km / trials_km[:, None])
    at_zero = np.ones(len(trials_km))
    if free:
        at_zero = np.clip(falling @ correlation / np.sum(falling**2, axis=1), 0, 1)
    return np.array([at_zero, np.sum((at_zero[:, None] * falling - correlation) ** 2, axis=1)])
