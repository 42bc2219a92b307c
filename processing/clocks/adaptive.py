"""The default predictor: kriging with each clock's own noise.

    y = X β + Σ_c z_c,    Cov(y) = K = Σ_c exp(θ_c) K_c

X holds an offset, a rate and one column per phase or frequency jump; the components z_c are those
of `noise`. With P = K⁻¹ − K⁻¹ X (Xᵀ K⁻¹ X)⁻¹ Xᵀ K⁻¹, the restricted likelihood has

    gradient     g_c  = exp(θ_c) (yᵀ P K_c P y − tr P K_c) / 2
    information  H_cd = exp(θ_c + θ_d) yᵀ P K_c P K_d P y / 2.

A few scoring steps maximise it under a normal prior on θ, whose centre is learnt from the whole
constellation. P is a block of the inverse of [[K, X], [Xᵀ, 0]], which also gives the weights of
the best linear unbiased prediction. Rank defect: a jump's column can be empty or repeat another,
so β gets a very wide prior.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.clocks import noise
from processing.clocks.cleaning import Breaks, History
from processing.clocks.series import HOUR_S, QUARTER_HOUR_S
from processing.columns import Floats, Ints
from processing.gnss.time import DAY_S

_SCORING_STEPS = 4
_LONGEST_STEP = 1.5
# Real clocks have heavier tails than the model, so a sample tells less than a Gaussian one would.
_EVIDENCE = 0.6
_CONSTELLATION_SPREAD = 1.0
_ABSENT_NS2 = 1e12
_JUMP_NS2 = 1e4
# High, because about a hundred epochs are tested.
_KINK_SIGMAS = 5.0

# A few days cannot tell drift and daily terms from wander. So the prediction is the mean of three:
# the best fit, one that takes the slow changes for wander, and one that takes them for drift.
_WANDERING = {"flicker frequency": 1.0, "random-walk frequency": 1.0, "drift": -3.0}
_WANDERING |= {"once per day": -4.0, "tilt of every day": -4.0}
_DRIFTING = {"flicker frequency": -2.0, "random-walk frequency": -2.0, "drift": 1.0}
_VARIANTS = [noise.per_component(shifts) for shifts in ({}, _WANDERING, _DRIFTING)]
# A size that the history hardly fixes is more often far too low than far too high. So the stated
# variance moves from the mode towards the mean, which lies half the log variance above it.
_CAUTION = noise.per_component(
    dict.fromkeys(("step between files", "tilt of one file", "tilt of every day"), 0.5)
    | dict.fromkeys(("flicker frequency", "random-walk frequency"), 0.2)
)

# Up to each age in hours, every n-th quarter hour is kept. Older values tell only about slow
# changes; 7 and 11 keep the samples out of step with the orbit.
_THINNING = ((6, 1), (24, 2), (48, 4), (96, 7), (np.inf, 11))


@dataclass(frozen=True, eq=False)
class _Kernels:
    """Per component: history with history, future with history, and each future epoch alone."""

    past: Floats
    cross: Floats
    future: Floats


@dataclass(frozen=True, eq=False)
class _Clock:
    values_ns: Floats  # Less a line, for precision; zero where absent.
    absent_ns2: Floats
    design: Floats
    future_design: Floats
    line_ns: Floats  # That line at the future epochs.
    kernels: _Kernels


def predict_adaptive(history: History, period_s: Floats, time_s: Floats) -> tuple[Floats, Floats]:
    """Offsets and their sigmas against the constellation's median, a row per satellite."""
    columns = _thinned(history)
    epochs = _epochs(history, columns, time_s)
    # Satellites of one orbit type share their matrices.
    period_days = np.round(period_s / 360) * 360 / DAY_S
    kernels = {
        period: _kernels(epochs, len(columns), period_s[period_days == period].mean() / DAY_S)
        for period in np.unique(period_days)
    }
    newest_s = history.clocks.time_s[-1]
    rows = zip(history.clocks.offset_ns[:, columns], history.breaks, period_days, strict=True)
    clocks = [
        _clock(row, breaks, epochs.days, newest_s, kernels[period]) for row, breaks, period in rows
    ]
    usual = np.array([noise.usual_log_variances(period) for period in period_days])
    log_variances, uncertainty = _fit_noise(clocks, usual, _first_guess(history, usual))
    clocks = [_with_kink(*each) for each in zip(clocks, log_variances, strict=True)]

    results = [_krige(*each) for each in zip(clocks, log_variances, uncertainty, strict=True)]
    offset_ns, variance_ns2 = np.swapaxes(results, 0, 1)
    variance_ns2 += np.array([breaks.doubt_ns**2 / 2 for breaks in history.breaks])[:, None]
    median_ns2 = np.pi / 2 * len(clocks) / np.sum(variance_ns2**-0.5, axis=0) ** 2
    return offset_ns, np.sqrt(variance_ns2 + median_ns2)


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


def _kernels(epochs: noise.Epochs, known: int, period_days: float) -> _Kernels:
    whole = noise.covariances(epochs, period_days)
    future = np.diagonal(whole, axis1=1, axis2=2)[:, known:]
    return _Kernels(whole[:, :known, :known].copy(), whole[:, known:, :known].copy(), future.copy())


def _clock(row: Floats, breaks: Breaks, days: Floats, newest_s: float, kernels: _Kernels) -> _Clock:
    known, present = len(row), np.isfinite(row)
    line_ns = np.polyval(np.polyfit(days[:known][present], row[present], 1), days)
    steps = [days < (at - newest_s) / DAY_S for at in breaks.phase_s]
    kinks = [np.minimum(days - (at - newest_s) / DAY_S, 0) for at in breaks.frequency_s]
    design = np.column_stack([np.ones(len(days)), days, *steps, *kinks])
    values_ns = np.nan_to_num(row - line_ns[:known])
    absent_ns2 = np.where(present, 0.0, _ABSENT_NS2)
    return _Clock(values_ns, absent_ns2, design[:known], design[known:], line_ns[known:], kernels)


def _first_guess(history: History, usual: Floats) -> Floats:
    """White frequency noise differs a thousandfold between clocks, so it starts from the data."""
    interval_days = np.maximum(np.diff(history.clocks.time_s), QUARTER_HOUR_S) / DAY_S
    rates = np.diff(history.clocks.offset_ns) / np.diff(history.clocks.time_s) * DAY_S
    squares = np.diff(rates) ** 2 / (1 / interval_days[1:] + 1 / interval_days[:-1])
    squares[:, -1] = np.nan  # The last interval can be a few seconds.
    mean = np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
    guess = usual.copy()
    guess[:, list(noise.COMPONENTS).index("white frequency")] = np.log(0.7 * mean + 1e-3)
    return guess


def _fit_noise(clocks: list[_Clock], usual: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Each clock's log variances, and the posterior variance of each."""
    precision = noise.SPREAD**-2
    theta, shift = start, np.zeros(len(precision))
    for step in range(_SCORING_STEPS):
        scores = [_score(clock, row) for clock, row in zip(clocks, theta, strict=True)]
        gradient, information = (_EVIDENCE * np.array(part) for part in zip(*scores, strict=True))
        covariance = np.linalg.inv(information + np.diag(precision))
        gradient -= (theta - usual - shift) * precision
        change = np.einsum("sij,sj->si", covariance, gradient)
        theta = theta + np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)
        if step:
            move = _constellation_step(theta - usual - shift, covariance, shift)
            theta, shift = theta + covariance @ (precision * move), shift + move
    return theta, np.diagonal(covariance, axis1=1, axis2=2)


def _constellation_step(deviation: Floats, covariance: Floats, shift: Floats) -> Floats:
    """A Newton step for the prior's centre, with each clock's own values eliminated."""
    precision, own = noise.SPREAD**-2, _CONSTELLATION_SPREAD**-2
    normal = np.diag(len(deviation) * precision + own)
    normal -= covariance.sum(axis=0) * np.outer(precision, precision)
    return np.clip(np.linalg.solve(normal, deviation.sum(axis=0) * precision - shift * own), -1, 1)


def _mix(variances: Floats, matrices: Floats) -> Floats:
    return (variances @ matrices.reshape(len(variances), -1)).reshape(matrices.shape[1:])


def _bordered(clock: _Clock, variances: Floats) -> Floats:
    count, fixed = clock.design.shape
    matrix = np.zeros((count + fixed, count + fixed))
    matrix[:count, :count] = _mix(variances, clock.kernels.past)
    matrix[:count, count:], matrix[count:, :count] = clock.design, clock.design.T
    diagonal = np.einsum("ii->i", matrix)
    diagonal[:count] += clock.absent_ns2 + 1e-8
    diagonal[count + 2 :] = -1 / _JUMP_NS2
    return matrix


def _projector(clock: _Clock, variances: Floats) -> Floats:
    count = len(clock.values_ns)
    return np.linalg.inv(_bordered(clock, variances))[:count, :count].copy()


def _with_kink(clock: _Clock, log_variances: Floats) -> _Clock:
    """Allow for the likeliest change of rate, if the clock's noise cannot explain it.

    Cleaning finds only the large ones. Here each epoch's column k is tested: kᵀ P y / √(kᵀ P k).
    """
    days, present = clock.design[:, 1], clock.absent_ns2 == 0
    kinks = np.minimum(days[:, None] - days[present][3:-3], 0)
    projected = _projector(clock, np.exp(log_variances)) @ kinks
    information = np.maximum(np.sum(kinks * projected, axis=0), 1 / _JUMP_NS2)
    sigmas = np.abs(clock.values_ns @ projected) / np.sqrt(information)
    if sigmas.max(initial=0) < _KINK_SIGMAS:
        return clock
    return replace(
        clock,
        design=np.column_stack([clock.design, kinks[:, sigmas.argmax()]]),
        future_design=np.pad(clock.future_design, ((0, 0), (0, 1))),
    )


def _score(clock: _Clock, log_variances: Floats) -> tuple[Floats, Floats]:
    """The gradient and the information matrix of the restricted likelihood."""
    variances = np.exp(log_variances)
    projector = _projector(clock, variances)
    weighted = projector @ clock.values_ns
    parts = variances[:, None] * (clock.kernels.past @ weighted)
    seen = parts @ weighted
    expected = variances * (clock.kernels.past.reshape(len(variances), -1) @ projector.ravel())
    # The data understate the information on a component that is set too high; this evens it out.
    scale = np.sqrt(np.clip((expected / np.maximum(seen, 1e-9) + 1) / 2, 0.3, 10))
    return (seen - expected) / 2, parts @ projector @ parts.T * np.outer(scale, scale) / 2


def _krige(clock: _Clock, log_variances: Floats, uncertainty: Floats) -> tuple[Floats, Floats]:
    """The prediction and its error variance."""
    kernels, count = clock.kernels, len(clock.values_ns)
    weights = np.zeros((count, len(clock.line_ns)))
    for shifts in _VARIANTS:
        variances = np.exp(log_variances + shifts)
        wanted = np.hstack([_mix(variances, kernels.cross), clock.future_design])
        weights += np.linalg.solve(_bordered(clock, variances), wanted.T)[:count] / len(_VARIANTS)

    variances = np.exp(log_variances + uncertainty * _CAUTION)
    past, cross = (_mix(variances, part) for part in (kernels.past, kernels.cross))
    error_ns2 = variances @ kernels.future + np.sum(weights * (past @ weights - 2 * cross.T), 0)
    return clock.line_ns + clock.values_ns @ weights, np.maximum(error_ns2, 1e-6)
