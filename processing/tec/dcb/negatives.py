"""TEC cannot be negative: our rule, the papers' two, and Noja's quality index.

Where `biased_tecu` is slant TEC less a DCB, a link is negative if that DCB is below −`biased_tecu`.
"""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.tec.dcb.biases import Biases
from processing.tec.links.tables import Flag

BEST_QUALITY = 5  # No link is negative.
COUNTED_STEP_S = 10.0  # CHAMP's rate, at which the rules count links: Noja (2010), 3.6.1.
_QUALITY_COUNTS = 0, 25, 50, 75  # The most negative links that quality 5, 4, 3 and 2 allow.
_TOLERATED_SATELLITES = 3
_LEAST_TECU = 0.1  # Twice the noise of the phases.
MARGIN_TECU = 1e-4  # Keeps a link at a limit positive in the products' single precision.


def withhold_impossible(biases: Biases, suspect: Mask | bool = False) -> Biases:
    """An arc lower than the errors allow, or `suspect` and negative, has a fault of its own."""
    sigma_tecu = np.hypot(biases.common_sigma_tecu, biases.arc_sigma_tecu)
    allowed_tecu = np.where(
        suspect, 0, np.maximum(2 * sigma_tecu, biases.arcs.smallest_outlier_tecu)
    )
    return biases.withholding(biases.arcs.lowest_tecu + biases.offset_tecu < -allowed_tecu)


def keep_positive(biases: Biases) -> Biases:
    """The least change, each part weighted by its error, that leaves every ray some TEC.

    The common level rises by s, and each arc that is still too low by the rest of its deficit D.
    Minimising (s/σ)² + Σ ((D − s)/σ_a)² over those arcs makes s a weighted mean of their deficits.
    """
    biases = withhold_impossible(biases)
    deficit_tecu = np.fmax(_LEAST_TECU - biases.arcs.lowest_tecu - biases.offset_tecu, 0)
    order = np.argsort(-deficit_tecu)
    weight = (biases.common_sigma_tecu / np.maximum(biases.arc_sigma_tecu[order], 1e-3)) ** 2
    raised_tecu = float(np.max(np.cumsum(weight * deficit_tecu[order]) / (1 + np.cumsum(weight))))
    lift_tecu = np.maximum(deficit_tecu - raised_tecu, 0)
    lifted = replace(
        biases.flagging(lift_tecu > biases.arcs.smallest_outlier_tecu, Flag.RELEVELLED),
        level_shift_tecu=biases.level_shift_tecu + lift_tecu,
        arc_sigma_tecu=np.hypot(biases.arc_sigma_tecu, lift_tecu),
    )
    return raised_by(lifted, raised_tecu)


def raised_by(biases: Biases, tecu: float) -> Biases:
    """The need to raise shows that the estimate was off, so the error grows by as much."""
    total_tecu = biases.details.get("raised_tecu", 0.0) + tecu
    return biases.at_level(tecu, np.hypot(biases.common_sigma_tecu, tecu), raised_tecu=total_tecu)


def raise_in_steps(dcb_tecu: float, biased_tecu: Floats) -> float:
    """Raise by 0.1 TECU until no link is negative, or only outliers are.

    The rest are outliers when three steps in a row remove at most 4, 3 and 2 links while the
    lowest is still below −0.5 TECU. The first step that left so few is then taken.
    Noja (2010), 5.2.7 and figure 21.
    """
    ordered, step_tecu = np.sort(biased_tecu), 0.1
    counts: list[int] = []
    while True:
        trial_tecu = dcb_tecu + step_tecu * len(counts)
        counts.append(int(np.searchsorted(ordered, -trial_tecu)))
        removed = -np.diff(counts[-4:])
        stalled = len(removed) == 3 and all(removed <= (4, 3, 2))
        if counts[-1] == 0 or (stalled and ordered[0] + trial_tecu < -0.5):
            return dcb_tecu + step_tecu * counts.index(counts[-1])


def raise_by_median(dcb_tecu: float, biased_tecu: Floats, satellite: Ints) -> float:
    """Take off the median negative TEC while over three satellites have any.

    Heise's rule, as given by Kriegel (2012), 3.1.1 and 3.3.9.
    """
    floor = floor_tecu(biased_tecu, satellite)
    while floor is not None and dcb_tecu < floor:
        biased_tecu = biased_tecu[biased_tecu < -dcb_tecu]
        dcb_tecu = -float(np.median(biased_tecu))
    return dcb_tecu


def floor_tecu(biased_tecu: Floats, satellite: Ints) -> float | None:
    """The lowest DCB that leaves negative TEC on at most three satellites, if there are more."""
    lowest = np.fmin.reduceat(biased_tecu, np.flatnonzero(run_starts(satellite)))
    lowest = np.sort(lowest[np.isfinite(lowest)])
    return -float(lowest[_TOLERATED_SATELLITES]) if len(lowest) > _TOLERATED_SATELLITES else None


def quality_limits_tecu(biased_tecu: Floats, interval_s: float) -> tuple[float, ...]:
    """The lowest DCBs that earn quality 5, 4, 3 and 2. Faster data count as if at 10 s."""
    known_tecu = biased_tecu[np.isfinite(biased_tecu)]
    if not len(known_tecu):
        return ()
    per_step = max(1.0, COUNTED_STEP_S / interval_s)
    ranks = [min(round(count * per_step), len(known_tecu) - 1) for count in _QUALITY_COUNTS]
    known_tecu.partition(ranks[-1])
    return tuple((MARGIN_TECU - np.sort(known_tecu[: ranks[-1] + 1])[ranks]).tolist())


def quality_index(dcb_tecu: float, limits_tecu: tuple[float, ...]) -> int:
    """From 5, no negative link, to 1, more than 75: Noja (2010), 5.2.7."""
    return 1 + sum(dcb_tecu >= limit for limit in limits_tecu)
