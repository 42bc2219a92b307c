"""How noisy the codes are, link by link and as the mean of an arc, learnt from the day itself."""

from itertools import combinations

import numpy as np

from processing.columns import Floats, Ints, Mask, group_mean
from processing.tec.arcs import good_code, weaker_signal_dbhz
from processing.tec.links import Links

_SAMPLE_LINKS = 20_000
_CLASSES = 8
_QUIETEST_M = 0.01
_TIME_CONSTANTS = 8


def code_weights(links: Links, residual_m: Floats) -> Floats:
    """Inverse variances for one system's links, in 1/m²; zero for code outliers.

    The variance is the mean square of `residual_m` in classes of signal strength, or of elevation
    where there is no strength. It is not allowed to grow with either.
    """
    good = good_code(links)
    sample = np.flatnonzero(good)[:: max(len(links) // _SAMPLE_LINKS, 1)]
    if not len(sample):
        return np.zeros(len(links))
    quality = code_quality(links)
    sample = sample[np.argsort(quality[sample])]
    classes = np.arange(len(sample)) * min(_CLASSES, len(sample) // 200 + 1) // len(sample)
    variance = np.maximum(group_mean(classes, residual_m[sample] ** 2), _QUIETEST_M**2)
    variance = np.maximum.accumulate(variance[::-1])[::-1]
    return good / np.interp(quality, group_mean(classes, quality[sample]), variance)


def code_quality(links: Links) -> Floats:
    """Signal strength, or elevation if the receiver gives none that varies."""
    strength = weaker_signal_dbhz(links)
    known = np.isfinite(strength)
    if known.mean() < 0.9 or np.ptp(strength[known]) == 0:
        return links.elevation_deg
    return np.where(known, strength, strength[known].min())


def about_arc_mean(arc: Ints, values: Floats, weights: Floats | Mask | None = None) -> Floats:
    mean = group_mean(arc, values, None if weights is None else np.asarray(weights, float))
    return values - np.nan_to_num(mean)[arc]


def level_sigma_m(
    arc: Ints, residual_m: Floats, inverse_variance: Floats, weights: Floats
) -> Floats:
    """The standard error of each arc's weighted mean, for noise that is correlated in time.

    The residuals, scaled to unit variance, are taken as white noise plus two Gauss-Markov
    processes, fitted to their variogram: unlike the autocorrelation, it does not suffer from
    the removal of each arc's mean. An arc noisier or quieter than the rest is scaled to match.
    """
    good = inverse_variance > 0
    arc, weights, sigma_m = arc[good], weights[good], inverse_variance[good] ** -0.5
    scaled = residual_m[good] / sigma_m
    count = np.maximum(np.bincount(arc), 1)
    variances, time_constants = _fit_variogram(*_variogram(arc, scaled, count))
    ratio = count / time_constants[:, None]
    # The share of a process's variance that is left in the mean of an arc.
    share = np.maximum(2 * (ratio + np.expm1(-ratio)) / ratio**2, 1 / count)
    of_mean, within = variances @ share, variances @ (1 - share)
    # An arc's own scatter counts by its independent samples, against ten for the common model.
    independent = variances.sum() / of_mean - 1
    own = np.bincount(arc, scaled**2) / count / np.maximum(within, 1e-9)
    scale = (independent * own + 10) / (independent + 10)
    spread_m = np.sqrt(np.bincount(arc, (weights * sigma_m) ** 2) * count)
    return np.sqrt(of_mean * scale) * spread_m / np.maximum(np.bincount(arc, weights), 1e-30)


def _variogram(arc: Ints, values: Floats, count: Ints) -> tuple[Floats, Floats]:
    """Half the mean squared difference at lags, in links, up to half a typical arc."""
    longest = max(np.average(count, weights=count) / 2, 1)
    lags = np.unique(np.geomspace(1, longest, 12).astype(int))
    stride = max(len(arc) // (2 * _SAMPLE_LINKS), 1)
    halves = []
    for lag in lags:
        same = arc[lag::stride] == arc[:-lag:stride]
        difference = (values[lag::stride] - values[:-lag:stride]) * same
        halves.append(difference @ difference / max(2 * np.count_nonzero(same), 1))
    return lags.astype(float), np.maximum(halves, 1e-6)


def _fit_variogram(lags: Floats, halves: Floats) -> tuple[Floats, Floats]:
    """The variances and time constants of the best fit without a negative variance."""
    slow = np.geomspace(1, max(lags[-1], 2), _TIME_CONSTANTS)
    # A time constant near zero is white noise, and twice the same constant is one process.
    constants = np.array([(1e-3, *pair) for pair in combinations([1e-3, 1e-3, *slow], 2)])
    design = -np.expm1(-lags[:, None] / constants[:, None, :]) / halves[:, None]
    normal = design.transpose(0, 2, 1) @ design
    ridge = 1e-9 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    variances = np.linalg.solve(normal + ridge, design.sum(axis=1)[..., None])
    misfit = np.square(design @ variances - 1).sum(axis=(1, 2))
    best = np.argmin(np.where((variances >= 0).all(axis=(1, 2)), misfit, np.inf))
    return variances[best, :, 0], constants[best]
