"""The errors of the codes, learnt from the day itself: noise, a smoothing lag, and slow drift."""

import numpy as np

from processing.columns import MAD_TO_SIGMA, Floats, Ints, Mask, group_mean, group_sum, run_starts
from processing.tec.arcs.splitting import arc_numbers, good_code, weaker_signal_dbhz
from processing.tec.links.tables import Links

_SAMPLE_LINKS = 20_000
_CLASSES = 8
_QUIETEST_M = 0.01
_FEWEST_BLOCK_PAIRS = 8
# With each octave the Allan variance of white noise halves; that of slow noise exceeds the half.
_LARGEST_EXCESS = 0.7
_OCTAVES_BEYOND = 30
_BLOCK_S = 600.0
_FEWEST_BLOCKS = 50
_FEWEST_ARCS = 10
# A lag is believed if it is this long and explains this share of the blocks' variance.
_SHORTEST_LAG_S = 30.0
_EXPLAINED = 0.5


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
    # The tiny slope orders equal values by row, at a tenth of the cost of a stable sort.
    sample = sample[np.argsort(quality[sample] + np.linspace(0, 1e-6, len(sample)))]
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
    return values - np.nan_to_num(mean).take(arc)


def level_sigma_m(
    arc: Ints, residual_m: Floats, inverse_variance: Floats, weights: Floats
) -> Floats:
    """The standard error of each arc's weighted mean, for noise that is correlated in time.

    With V(n) the variance of a mean of n links and A(n) the Allan variance, half the mean squared
    difference of two such means in a row, V(n) = A(n)/2 + V(2n) holds for any stationary noise.
    A is measured on all arcs together, up to the longest blocks they hold, and continued from
    there as for Gauss-Markov noise. An arc noisier or quieter than the rest is scaled to match.
    """
    good = inverse_variance > 0
    arc, residual_m, weights = arc[good], residual_m[good], weights[good]
    variance = 1 / inverse_variance[good]
    count = np.bincount(arc)
    allan = _allan_variances(arc, residual_m, variance, weights)
    excess = np.clip(allan[-1] / allan[max(len(allan) - 2, 0)] - 0.5, 0, _LARGEST_EXCESS)
    decay = 0.5 + excess * 0.5 ** np.arange(1, _OCTAVES_BEYOND)
    allan = np.append(allan, allan[-1] * np.cumprod(decay))
    by_octave = np.cumsum(allan[::-1] / 2)[::-1]
    of_mean = np.exp(np.interp(np.log2(count), np.arange(len(allan)), np.log(by_octave)))

    # An arc's own scatter counts by its independent samples, against ten for all the others.
    independent = np.maximum(by_octave[0] / of_mean - 1, 0)
    own = group_sum(arc, residual_m**2 / variance) / count / of_mean
    scale = (own + 10) / (independent + 10)
    as_if_white = group_sum(arc, weights**2 * variance) / group_sum(arc, weights) ** 2
    return np.sqrt(as_if_white * count * of_mean * scale)


def _allan_variances(arc: Ints, residual_m: Floats, variance: Floats, weights: Floats) -> Floats:
    """For blocks of 1, 2, 4, ... links, in units of one link's variance."""
    sums = np.zeros((3, len(arc) + 1))
    for total, values in zip(
        sums, (weights, weights * residual_m, weights**2 * variance), strict=True
    ):
        np.cumsum(values, out=total[1:])
    count, found, size = np.bincount(arc), [], 1
    while size == 1 or np.sum(count // (2 * size)) >= _FEWEST_BLOCK_PAIRS:
        first = np.arange(0, len(arc) - 2 * size + 1, max(size // 4, len(arc) // 3000, 1))
        first = first[arc[first] == arc[first + 2 * size - 1]]
        edges = sums.take(first + size * np.arange(3)[:, None], axis=1)
        weight, total_m, spread = edges[:, 1:] - edges[:, :-1]
        step_m = total_m[1] / weight[1] - total_m[0] / weight[0]
        ratio = step_m**2 / (spread / weight**2).sum(axis=0)
        found.append(max(ratio.mean() if len(ratio) else 1.0, 1e-6) / size)
        size *= 2
    return np.array(found)


def smoothing_error_m(
    arc: Ints, time_s: Floats, phase_m: Floats, difference_m: Floats, weights: Floats
) -> Floats:
    """What smoothing in the receiver adds to code less phase; zero if the day shows none.

    A code that is smoothed with its own carrier over a time τ trails a changing ionosphere by 2τ,
    since the two move in opposite directions. `phase_m` is L1 − L2, and the lag is the slope of
    `difference_m` against its rate, between blocks of one arc.
    """
    starts = run_starts(arc, time_s // _BLOCK_S)
    block, first = arc_numbers(starts), np.flatnonzero(starts)
    last = np.append(first[1:], len(arc)) - 1
    span_s = time_s[last] - time_s[first]
    rate_m_s = (phase_m[last] - phase_m[first]) / np.maximum(span_s, 1.0)
    weight = np.bincount(block, weights) * (span_s >= _BLOCK_S / 2)
    if np.count_nonzero(weight) >= _FEWEST_BLOCKS:
        x = about_arc_mean(arc[first], rate_m_s, weight)
        y = about_arc_mean(
            arc[first], np.nan_to_num(group_mean(block, difference_m, weights)), weight
        )
        xx, xy, yy = weight @ x**2, weight @ (x * y), weight @ y**2
        if -xy > _SHORTEST_LAG_S * xx and xy**2 > _EXPLAINED * xx * yy:
            return xy / xx * rate_m_s[block]
    return np.zeros(len(arc))


def drift_sigma_m(arc: Ints, residual_m: Floats, weights: Floats, sigma_m: Floats) -> float:
    """The error that each half of an arc must have beyond `sigma_m`, for the two to differ so.

    It is taken from the better levelled arcs. Noise alone makes their halves differ by 2σ.
    """
    total = np.bincount(arc, weights)
    second = np.cumsum(weights) - (np.cumsum(total) - total)[arc] > total[arc] / 2
    apart_m = group_mean(arc, residual_m, weights * second)
    apart_m -= group_mean(arc, residual_m, weights * ~second)
    better = (sigma_m <= np.median(sigma_m)) & np.isfinite(apart_m)
    if better.sum() < _FEWEST_ARCS:
        return 0.0
    variance = (MAD_TO_SIGMA * np.median(np.abs(apart_m[better]))) ** 2
    return float(np.sqrt(max(variance - 4 * np.median(sigma_m[better]) ** 2, 0.0) / 2))
