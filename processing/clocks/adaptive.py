"""The default predictor: kriging with each clock's own noise, blended with a line on short data.

1. A few scoring steps maximise each clock's likelihood (`kriging`) under a normal prior on the log
   variances θ of its components (`noise`). The prior's centre is learnt from the constellation.
2. The clock is kriged without drift, and the drift is added as `drift` estimates it.
3. On a short history the result is moved towards the plain line.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from processing.clocks import noise
from processing.clocks.cleaning import History
from processing.clocks.drift import estimate_drift
from processing.clocks.fits import FITS, predict_fit
from processing.clocks.kriging import ClockGroup
from processing.clocks.series import HOUR_S, QUARTER_HOUR_S
from processing.columns import Floats, Ints
from processing.gnss.signals import system_of
from processing.gnss.time import DAY_S

# On a long history the scoring converges in fewer steps, each of which costs more.
_SCORING_STEPS, _SCORING_STEPS_LONG, _LONG_DAYS = 4, 3, 3
_LONGEST_STEP = 1.5
# Real clocks have heavier tails than the model, so a sample tells less than a Gaussian one would.
_EVIDENCE = 0.6
_CONSTELLATION_SPREAD = 1.0

# A few days cannot tell daily terms from wander. So the prediction is the mean of two: one that
# takes the slow changes for wander, and one that takes them for regular.
_WANDER = ("flicker frequency", "random-walk frequency")
_WANDERING = dict.fromkeys(_WANDER, 0.7) | {"once per day": -3.0, "tilt of every day": -3.0}
_REGULAR = dict.fromkeys(_WANDER, -1.5)
_VARIANTS = [noise.per_component(shifts) for shifts in (_WANDERING, _REGULAR)]
_WITHOUT_DRIFT = 1 - noise.per_component({"drift": 1.0})
# A poorly determined variance is more often far too low than far too high. For the stated error,
# its logarithm is therefore raised by this share of its posterior variance; a share of 0.5 leads
# from the mode to the mean. Steps get more, because a short history holds one of them or none.
_OF_FILES = ("offset of one file", "tilt of one file", "tilt of every day", "bow of a file")
_INFLATION = noise.per_component({"step between files": 0.75} | dict.fromkeys(_OF_FILES, 0.5))
# The frequency noises are poorly determined only on a short history.
_INFLATION_SHORT = _INFLATION + noise.per_component(dict.fromkeys(_WANDER, 0.2))

# The line's share after one day of history, at the issue time and 24 h later. GLONASS's caesium
# clocks have white frequency noise and little else, for which a line is the best there is. One
# geosynchronous orbit cannot tell a wave from a drift. Elsewhere the orbital terms gain most in
# the first hours, and the line steadies the rate.
_LINE_SHARE = {"R": (1.0, 1.0), "E": (0.5, 0.5), "geosynchronous": (0.5, 1.0)}
_USUAL_LINE_SHARE = (0.0, 0.5)

# Up to each age in hours, every n-th quarter hour is kept. Older values matter only for slow
# changes; the prime numbers keep the samples out of step with the orbit.
_THINNING = ((6, 1), (24, 2), (48, 5), (96, 11), (np.inf, 17))


def predict_adaptive(history: History, period_s: Floats, time_s: Floats) -> tuple[Floats, Floats]:
    """Offsets and their sigmas against the constellation's median, a row per satellite."""
    system = system_of(history.clocks.satellite[0])
    groups = _groups(history, period_s, time_s)
    log_variances, uncertainty = _fit_noise(history, groups, period_s)

    parts = [
        _each(groups, ClockGroup.krige, np.exp(log_variances + shifts) * _WITHOUT_DRIFT)
        for shifts in _VARIANTS
    ]
    steady_ns, per_drift, evidence, information = map(np.array, zip(*parts, strict=True))
    drift, drift_variance = estimate_drift(system, evidence, information)
    variants_ns = steady_ns + per_drift * drift[..., None]

    inflation = _INFLATION if _is_long(history) else _INFLATION_SHORT
    inflated = np.exp(log_variances + uncertainty * inflation) * _WITHOUT_DRIFT
    (variance_ns2,) = _each(groups, ClockGroup.error_variance, inflated)
    variance_ns2 += variants_ns.var(axis=0) + (per_drift**2 * drift_variance[..., None]).mean(0)
    variance_ns2 += np.array([breaks.doubt_ns**2 / 2 for breaks in history.breaks])[:, None]
    variance_ns2 += np.pi / 2 * len(period_s) / np.sum(variance_ns2**-0.5, axis=0) ** 2
    offset_ns = _towards_line(history, period_s, time_s, variants_ns.mean(axis=0), variance_ns2)
    return offset_ns, np.sqrt(variance_ns2)


def _is_long(history: History) -> bool:
    return bool(np.ptp(history.clocks.time_s) > _LONG_DAYS * DAY_S)


def _towards_line(
    history: History, period_s: Floats, time_s: Floats, offset_ns: Floats, variance_ns2: Floats
) -> Floats:
    """The line's share falls with the days of history, and where the line lies outside the band."""
    clocks = history.clocks
    own = _LINE_SHARE.get(system_of(clocks.satellite[0]), _USUAL_LINE_SHARE)
    weak = [noise.is_geosynchronous(period / DAY_S) for period in period_s]
    first, last = np.transpose([_LINE_SHARE["geosynchronous"] if each else own for each in weak])
    share = first[:, None] + np.outer(last - first, np.minimum((time_s - time_s[0]) / DAY_S, 1))

    apart_ns = predict_fit(FITS["linear"], clocks, period_s, time_s) - offset_ns
    days = np.array([np.ptp(clocks.time_s[np.isfinite(row)]) for row in clocks.offset_ns]) / DAY_S
    divisor = np.maximum(days, 1) * (1 + np.sum(apart_ns**2, 1) / np.sum(variance_ns2, 1))
    return offset_ns + share / divisor[:, None] * apart_ns


def _groups(history: History, period_s: Floats, time_s: Floats) -> list[ClockGroup]:
    """Satellites of one orbit type share their matrices."""
    columns = _thinned(history)
    epochs = _epochs(history, columns, time_s)
    orbit_type = np.round(period_s / 360)
    members = [np.flatnonzero(orbit_type == each) for each in np.unique(orbit_type)]
    periods_days = [period_s[rows].mean() / DAY_S for rows in members]
    kernels = noise.covariances(epochs, len(columns), periods_days)
    return [
        ClockGroup(history, rows, columns, epochs.days, each)
        for rows, each in zip(members, kernels, strict=True)
    ]


def _each(
    groups: list[ClockGroup],
    method: Callable[[ClockGroup, Floats], tuple[Floats, ...]],
    variances: Floats,
) -> list[Floats]:
    """A method's results for all groups, back in the order of the satellites."""
    order = np.argsort(np.concatenate([group.rows for group in groups]))
    results = [method(group, variances[group.rows]) for group in groups]
    return [np.concatenate(part)[order] for part in zip(*results, strict=True)]


def _thinned(history: History) -> Ints:
    age_s = history.clocks.time_s[-1] - history.clocks.time_s
    every = np.select([age_s < h * HOUR_S for h, _ in _THINNING], [n for _, n in _THINNING])
    keep = np.round(age_s / QUARTER_HOUR_S) % every == 0
    # Each clock keeps its newest values, however old they are.
    for row in history.clocks.offset_ns:
        keep[np.flatnonzero(np.isfinite(row))[-4:]] = True
    return np.flatnonzero(keep)


def _epochs(history: History, columns: Ints, future_s: Floats) -> noise.Epochs:
    """The kept epochs of the history, followed by those to predict."""
    known_s = history.clocks.time_s
    same_file = np.append(False, np.diff(history.arc) == 0)
    arc = np.cumsum(~same_file)
    day = future_s // DAY_S
    future_arc = arc[-1] + 1 + (day - day[0]).astype(int)
    # A file's epoch at 24:00 ends its day.
    of_day_s = np.append(((known_s - same_file) % DAY_S)[columns], future_s % DAY_S)
    days = (np.append(known_s[columns], future_s) - known_s[-1]) / DAY_S
    return noise.Epochs(days, np.append(arc[columns], future_arc), 2 * of_day_s / DAY_S - 1)


def _first_guess(history: History, usual: Floats) -> Floats:
    """White frequency noise differs a thousandfold between clocks, so it starts from the data."""
    interval_days = np.maximum(np.diff(history.clocks.time_s), QUARTER_HOUR_S) / DAY_S
    rates = np.diff(history.clocks.offset_ns) / np.diff(history.clocks.time_s) * DAY_S
    squares = np.diff(rates) ** 2 / (1 / interval_days[1:] + 1 / interval_days[:-1])
    squares[:, -1] = np.nan  # The last interval can be a few seconds.
    mean = np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
    guess = usual.copy()
    guess[:, noise.index_of("white frequency")] = np.log(0.7 * mean + 1e-3)
    return guess


def _fit_noise(
    history: History, groups: list[ClockGroup], period_s: Floats
) -> tuple[Floats, Floats]:
    """Each clock's log variances, and the posterior variance of each."""
    usual = np.array([noise.usual_log_variances(period / DAY_S) for period in period_s])
    precision = noise.SPREAD**-2
    theta, shift = _first_guess(history, usual), np.zeros(len(precision))
    long = _is_long(history)
    steps = _SCORING_STEPS_LONG if long else _SCORING_STEPS
    for step in range(steps):
        score = partial(ClockGroup.score, find_kinks=step == steps - 1)
        gradient, information = (_EVIDENCE * part for part in _each(groups, score, np.exp(theta)))
        covariance = np.linalg.inv(information + np.diag(precision))
        gradient -= (theta - usual - shift) * precision
        change = np.einsum("sij,sj->si", covariance, gradient)
        theta = theta + np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)
        if step or long:
            move = _constellation_step(theta - usual - shift, covariance, shift)
            theta, shift = theta + covariance @ (precision * move), shift + move
    return theta, np.diagonal(covariance, axis1=1, axis2=2)


def _constellation_step(deviation: Floats, covariance: Floats, shift: Floats) -> Floats:
    """A Newton step for the prior's centre, with each clock's own values eliminated."""
    precision, own = noise.SPREAD**-2, _CONSTELLATION_SPREAD**-2
    normal = np.diag(len(deviation) * precision + own)
    normal -= covariance.sum(axis=0) * np.outer(precision, precision)
    return np.clip(np.linalg.solve(normal, deviation.sum(axis=0) * precision - shift * own), -1, 1)
