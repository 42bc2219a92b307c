"""Codes that part from the phase slowly: a smoothing filter's lag, and a drifting bias."""

import numpy as np

from processing.columns import MAD_TO_SIGMA, Floats, Ints, group_mean, run_starts
from processing.tec.arcs.code_noise import about_arc_mean
from processing.tec.arcs.splitting import arc_numbers

_BLOCK_S = 600.0
_FEWEST_BLOCKS = 50
_FEWEST_ARCS = 10
# A lag is believed if it is this long and explains this share of the blocks' variance.
_SHORTEST_LAG_S = 30.0
_EXPLAINED = 0.5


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
