"""Measure a step between two links from both sides, with the noise that is found around it.

Neither the step nor any other known break enters the noise.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.tec.arcs.windows import bounds, gather
from processing.tec.slips.observables import Observables

# A vague prior on the wide lane's noise, worth one link, for when there are only a few.
_PRIOR_CYCLES = 0.4
_PHASE_FLOOR_M = 0.002
_UNKNOWN_M = 3.0  # Per epoch, where too few links are left to tell the noise.
_RATES = 9  # On each side of a step.
_NOISE_DECAY = 0.75  # Per rate: the ionosphere's roughness comes in bursts.


@dataclass(frozen=True, eq=False)
class WideSteps(Columns):
    """The difference of two means of the wide lane, in cycles."""

    size: Floats
    sigma: Floats
    scatter: Floats  # Of one link about its mean.
    fewest: Floats  # Links in the shorter of the two windows.
    last_before: Floats  # The two links at the step, less their means; NaN for a bad code.
    first_after: Floats


@dataclass(frozen=True, eq=False)
class PhaseSteps(Columns):
    """The change of a phase combination beyond what the rates on both sides explain, or NaN."""

    size_m: Floats
    sigma_m: Floats


def wide_window(observed: Observables) -> int:
    """Links in each of the wide lane's two means."""
    return int(np.clip(60 / observed.interval_s, 12, 40))


def wide_steps(observed: Observables, breaks: Mask, rows: Ints, wander: float) -> WideSteps:
    """Steps at `rows`, from windows that end at other breaks.

    var(step) = scatter² · (1/n_before + 1/n_after + wander), where `wander` is the part of the
    code noise that averaging does not remove.
    """
    edges, offsets = observed.starts | breaks, np.arange(wide_window(observed))
    before = rows[:, None] - 1 - offsets, bounds(edges, rows - 1)[0], rows
    after = rows[:, None] + offsets, rows, bounds(edges, rows)[1]
    mean1, count1, squares1, nearest1 = _window_mean(observed, *before)
    mean2, count2, squares2, nearest2 = _window_mean(observed, *after)
    variance = (squares1 + squares2 + _PRIOR_CYCLES**2) / (count1 + count2 - 1)
    sigma = np.sqrt(variance * (1 / count1 + 1 / count2 + wander))
    return WideSteps(
        mean2 - mean1, sigma, np.sqrt(variance), np.minimum(count1, count2), nearest1, nearest2
    )


def _window_mean(
    observed: Observables, index: Ints, first: Ints, stop: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    values = gather(observed.wide_cycles, index, first, stop)
    inside = ~np.isnan(values)
    used = inside & observed.good_code.take(index, mode="clip")
    # Between two slips that L1 − L2 does not show, sound codes all look like outliers.
    used |= inside & ~used.any(axis=1, keepdims=True)
    count = used.sum(axis=1)
    mean = np.where(used, values, 0.0).sum(axis=1) / count
    residual = np.where(used, values - mean[:, None], 0.0)
    nearest = np.where(used[:, 0], residual[:, 0], np.nan)
    return mean, count, np.einsum("ij,ij->i", residual, residual), nearest


def code_wander(observed: Observables, breaks: Mask) -> float:
    """The `wander` with which the sigmas of `wide_steps` fit a sample of ordinary links."""
    rows = np.flatnonzero(~observed.starts & ~breaks)
    if not len(rows):
        return 0.0
    steps = wide_steps(observed, breaks, rows[:: max(len(rows) // 400, 1)], 0.0)
    # The median of a squared unit normal is 0.455.
    excess = (steps.size**2 / 0.455 - steps.sigma**2) / steps.scatter**2
    return max(float(np.median(excess)), 0.0)


def phase_steps(observed: Observables, change_m: Floats, breaks: Mask, rows: Ints) -> PhaseSteps:
    """Steps at `rows`, against the rate interpolated between the nearest unbroken rates.

    The noise is that of the same interpolation at the neighbours. As for a rate that walks at
    random, its variance grows with the distances p and q to the two rates as p·q / (p + q).
    """
    rate_m, when = _rates_around(observed, change_m, breaks, rows)
    spacing = np.diff(when, axis=1)
    slope_m = np.diff(rate_m, axis=1) / spacing
    reach = spacing[:, :-1] * spacing[:, 1:] / (spacing[:, :-1] + spacing[:, 1:])
    roughness = _near_mean(np.diff(slope_m, axis=1) ** 2 * reach)

    before_m, after_m = rate_m[:, _RATES - 1], rate_m[:, _RATES]
    p, q = -when[:, _RATES - 1], when[:, _RATES]
    expected_m = (q * before_m + p * after_m) / (p + q)
    variance = roughness * p * q / (p + q)

    if (lone := np.isnan(expected_m)).any():
        expected_m[lone], variance[lone] = _from_one_side(
            rate_m[lone], when[lone], slope_m[lone], roughness[lone]
        )

    epochs = observed.epochs[rows]
    sigma_m = np.sqrt(np.fmin(variance, _UNKNOWN_M**2) * epochs**2 + _PHASE_FLOOR_M**2)
    size_m = change_m[rows] - expected_m * epochs
    return PhaseSteps(size_m, np.where(np.isnan(size_m), np.nan, sigma_m))


def _from_one_side(
    rate_m: Floats, when: Floats, slope_m: Floats, roughness: Floats
) -> tuple[Floats, Floats]:
    """The nearest rate, held or carried on along its slope, whichever errs less; its variance."""
    after = np.isnan(rate_m[:, _RATES - 1])
    row, nearest, further = np.arange(len(after)), _RATES - 1 + after, _RATES - 2 + 3 * after
    held_m, distance = rate_m[row, nearest], np.abs(when[row, nearest])
    overshoot = distance / np.abs(when[row, further] - when[row, nearest])
    carried_m = held_m + overshoot * (held_m - rate_m[row, further])
    held, carried = _near_mean(slope_m**2) * distance**2, roughness * distance * (1 + overshoot)
    return np.nan_to_num(np.where(carried < held, carried_m, held_m)), np.fmin(carried, held)


def _rates_around(
    observed: Observables, change_m: Floats, breaks: Mask, rows: Ints
) -> tuple[Floats, Floats]:
    """Mean rates on both sides of each row, and their times from it, in epochs.

    Each rate spans as many epochs as the step does, so that a gap is judged by how well gaps of
    its length could have been bridged nearby.
    """
    starts = observed.starts | np.isnan(change_m)
    usable = np.flatnonzero(~(starts | breaks))
    first, stop = np.searchsorted(usable, bounds(starts, rows))
    left, right = np.searchsorted(usable, [rows, rows + 1])

    stride = observed.stride[rows]
    owner = np.repeat(np.arange(len(rows)), 2 * _RATES * stride)
    offset = np.arange(len(owner)) - (_RATES * (2 * np.cumsum(stride) - stride))[owner]
    index = np.where(offset < 0, left[owner], right[owner]) + offset
    inside = np.flatnonzero((index >= first[owner]) & (index < stop[owner]))
    owner, link = owner[inside], usable[index[inside]]
    slot = (2 * owner + 1) * _RATES + offset[inside] // stride[owner]

    span = observed.epochs[link]
    when = observed.middle[link] - observed.middle[rows][owner]
    total_m, epochs, moment = (
        np.bincount(slot, values, 2 * _RATES * len(rows)).reshape(-1, 2 * _RATES)
        for values in (change_m[link], span, span * when)
    )
    known = np.where(epochs > 0, epochs, np.nan)
    return total_m / known, moment / known


def _near_mean(squares: Floats) -> Floats:
    """Row means that favour the middle columns; NaN from fewer than three values."""
    columns = np.arange(squares.shape[1])
    weight = _NOISE_DECAY ** np.abs(columns - columns.mean())
    known = ~np.isnan(squares)
    total = np.where(known.sum(axis=1) >= 3, known @ weight, np.nan)
    return np.where(known, squares, 0.0) @ weight / total
