"""Arcs whose level does not fit get a new level, a larger error, or no absolute TEC."""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, Mask, group_mean, run_starts
from processing.tec.dcb.leo.adjustment import ArcFits
from processing.tec.dcb.leo.priors import ARCS
from processing.tec.dcb.method import AdjustedArcs
from processing.tec.dcb.rays import Rays


def judge_arcs(
    fits: ArcFits, rays: Rays, slant_tecu: Floats, bias_sigma_tecu: Floats
) -> AdjustedArcs:
    """`rays` are all of a system's; the two arrays belong to them, with the adjusted biases."""
    first = np.flatnonzero(run_starts(rays.arc))
    arc, bias_sigma_tecu = rays.arc[first], bias_sigma_tecu[first]
    fit = fits.take(np.minimum(arc, len(fits) - 1))
    offset_tecu = np.where(arc < len(fits), fit.offset_tecu, np.nan)
    fit = replace(fit, offset_tecu=offset_tecu, sigma_tecu=fit.sigma_tecu * fit.roughness)
    lowest_tecu = np.minimum.reduceat(slant_tecu, first)

    size_tecu = np.abs(fit.offset_tecu)
    sigmas = size_tecu / np.hypot(fit.sigma_tecu, fit.level_tecu)
    level_sigma_tecu = np.hypot(rays.sigma_tecu[first], bias_sigma_tecu)
    impossible = lowest_tecu < -np.maximum(ARCS.rejected_sigmas * level_sigma_tecu, ARCS.least_tecu)
    rejected = impossible | ((sigmas > ARCS.rejected_sigmas) & (size_tecu > ARCS.least_tecu))
    doubted = ~rejected & (sigmas > ARCS.doubted_sigmas)

    sigma_tecu = np.where(
        rejected, np.hypot(fit.sigma_tecu, bias_sigma_tecu), np.hypot(level_sigma_tecu, size_tecu)
    )
    shift_tecu = np.maximum(-fit.offset_tecu, ARCS.lowest_tecu - lowest_tecu)
    # An arc that must be lifted far above its best fit to stay positive has a wrong shape too.
    mended = (shift_tecu + fit.offset_tecu < 2 * sigma_tecu) & (sigma_tecu < ARCS.worst_sigma_tecu)
    mended &= rejected
    untested = np.isnan(fit.offset_tecu)
    absurd = untested & _far_too_high(rays, slant_tecu, first, ~(untested | rejected))
    return AdjustedArcs(
        sigma_tecu=_by_arc(arc, sigma_tecu, mended | doubted),
        shift_tecu=_by_arc(arc, shift_tecu, mended),
        withheld=tuple(arc[(rejected & ~mended) | absurd].tolist()),
    )


def lift_arcs(
    arcs: AdjustedArcs, arc: Ints, slant_tecu: Floats, sigma_tecu: Floats
) -> AdjustedArcs:
    """Of these links' arcs, whose levels are unsure, lift those that reach below zero."""
    shifts, sigmas = dict(arcs.shift_tecu), dict(arcs.sigma_tecu)
    for one in np.unique(arc[slant_tecu < 0]).tolist():
        lift_tecu = ARCS.lowest_tecu - float(slant_tecu[arc == one].min())
        shifts[one] = shifts.get(one, 0.0) + lift_tecu
        sigmas.setdefault(one, float(np.hypot(sigma_tecu[arc == one][0], lift_tecu)))
    return replace(arcs, shift_tecu=shifts, sigma_tecu=sigmas)


def _far_too_high(rays: Rays, slant_tecu: Floats, first: Ints, sound: Mask) -> Mask:
    """By arc: whether even its lowest vertical TEC dwarfs that of the sound arcs at the time."""
    vertical_tecu = slant_tecu * rays.vertical_factor
    weight = np.repeat(sound, np.diff(first, append=len(rays))) * 1.0
    others_tecu = group_mean(rays.epoch, np.nan_to_num(vertical_tecu), weight)[rays.epoch]
    excess_tecu = vertical_tecu - ARCS.absurd_ratio * np.abs(others_tecu)
    return np.fmin.reduceat(excess_tecu, first) > ARCS.absurd_tecu


def _by_arc(arc: Ints, values: Floats, chosen: Mask) -> dict[int, float]:
    return dict(zip(arc[chosen].tolist(), values[chosen].tolist(), strict=True))
