"""TEC cannot be negative: the rules that raise a DCB, and the quality index.

`biased_tecu` is always relative TEC plus the satellite DCB, so a link is negative when the
receiver DCB is below −`biased_tecu`.
"""

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.tec.dcb.priors import NEGATIVE_TEC

BEST_QUALITY = 5  # No link is negative.

_MARGIN_TECU = 1e-4  # Keeps a link at a limit positive in the products' single precision.


def raise_in_steps(dcb_tecu: float, biased_tecu: Floats) -> float:
    """Raise by 0.1 TECU until no link is negative, or only outliers are.

    The rest are outliers when three steps in a row remove at most 4, 3 and 2 links while the
    lowest is still below −0.5 TECU. The first step that left so few is then taken.
    Noja (2010), 5.2.7 and figure 21.
    """
    ordered = np.sort(biased_tecu)
    counts: list[int] = []
    while True:
        trial_tecu = dcb_tecu + NEGATIVE_TEC.raise_step_tecu * len(counts)
        counts.append(int(np.searchsorted(ordered, -trial_tecu)))
        removed = -np.diff(counts[-4:])
        stalled = len(removed) == 3 and all(removed <= NEGATIVE_TEC.few_removed)
        if counts[-1] == 0 or (stalled and ordered[0] + trial_tecu < -NEGATIVE_TEC.noise_tecu):
            return dcb_tecu + NEGATIVE_TEC.raise_step_tecu * counts.index(counts[-1])


def raise_by_median(dcb_tecu: float, biased_tecu: Floats, satellite: Ints) -> float:
    """Take off the median negative TEC while over three satellites have any.

    Heise's rule, as given by Kriegel (2012), 3.1.1 and 3.3.9.
    """
    floor = floor_tecu(biased_tecu, satellite)
    while floor is not None and dcb_tecu < floor:
        biased_tecu = biased_tecu[biased_tecu < -dcb_tecu]
        dcb_tecu = -float(np.median(biased_tecu))
    return dcb_tecu


def raise_to_few(
    dcb_tecu: float, biased_tecu: Floats, arc: Ints, share: float = NEGATIVE_TEC.tolerated_share
) -> float:
    """Raise until at most this share of the links is negative, but for grossly negative arcs."""
    ordinary_tecu = biased_tecu[
        ~np.isin(arc, arc[biased_tecu < -dcb_tecu - NEGATIVE_TEC.gross_tecu])
    ]
    if not len(ordinary_tecu):
        return dcb_tecu
    rank = int(share * len(ordinary_tecu))
    return max(dcb_tecu, _MARGIN_TECU - float(np.partition(ordinary_tecu, rank)[rank]))


def floor_tecu(biased_tecu: Floats, satellite: Ints) -> float | None:
    """The lowest DCB that leaves negative TEC on at most three satellites, if there are more."""
    lowest = np.fmin.reduceat(biased_tecu, np.flatnonzero(run_starts(satellite)))
    lowest = np.sort(lowest[np.isfinite(lowest)])
    tolerated = NEGATIVE_TEC.tolerated_satellites
    return -float(lowest[tolerated]) if len(lowest) > tolerated else None


def quality_limits_tecu(biased_tecu: Floats, interval_s: float) -> tuple[float, ...]:
    """The lowest DCBs that earn quality 5, 4, 3 and 2. Faster data count as if at 10 s."""
    known_tecu = biased_tecu[np.isfinite(biased_tecu)]
    if not len(known_tecu):
        return ()
    per_step = max(1.0, NEGATIVE_TEC.counted_step_s / interval_s)
    ranks = [
        min(round(count * per_step), len(known_tecu) - 1) for count in NEGATIVE_TEC.quality_counts
    ]
    known_tecu.partition(ranks[-1])
    return tuple((_MARGIN_TECU - np.sort(known_tecu[: ranks[-1] + 1])[ranks]).tolist())


def quality_index(dcb_tecu: float, limits_tecu: tuple[float, ...]) -> int:
    """From 5, no negative link, to 1, more than 75: Noja (2010), 5.2.7."""
    return 1 + sum(dcb_tecu >= limit for limit in limits_tecu)
