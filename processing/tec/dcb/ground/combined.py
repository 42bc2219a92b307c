"""The default on the ground: a map's level if there is a map, and otherwise the station's own.

That is a weighted mean of `collocation`, which follows the data wherever they lead, and of
`climatology`, which is as stiff as a global map. Their errors partly cancel. They share the data,
though, so the mean claims no more certainty than the first. Slant TEC is never negative, which
bounds the level from below where the night's ionosphere is thin.
"""

from dataclasses import replace

import numpy as np

from processing.tec.dcb.ground.adjustment import (
    Adjustment,
    CommonLevel,
    adjust_station,
    collocation_level,
)
from processing.tec.dcb.ground.background import climatology_level, map_level, mapped_tecu
from processing.tec.dcb.ground.priors import BACKGROUND, ERRORS
from processing.tec.dcb.method import NoEstimate, ReceiverDay, once_per_day


@once_per_day
def combined_level(day: ReceiverDay) -> CommonLevel:
    mapped = np.isfinite(mapped_tecu(day)).mean() >= BACKGROUND.fewest_mapped
    level = _with_map(day) if mapped and day.settings.ground.use_ionex_map else _without_map(day)
    # An arc that is further below zero than the level can be wrong has a fault of its own.
    adjustment = adjust_station(day)
    lowest_tecu = adjustment.lowest_tecu + level.shift_tecu
    certain = ~adjustment.rough & (adjustment.levels.relative_sigma_tecu < level.sigma_tecu)
    lowest_tecu = lowest_tecu[certain & (lowest_tecu > -2 * level.sigma_tecu)]
    raise_tecu = ERRORS.thinnest_tecu - lowest_tecu.min(initial=ERRORS.thinnest_tecu)
    return replace(level, shift_tecu=level.shift_tecu + float(raise_tecu))


def _without_map(day: ReceiverDay) -> CommonLevel:
    own, apart_tecu = collocation_level(day), climatology_level(day).shift_tecu
    sigma_tecu = float(np.hypot(own.sigma_tecu, ERRORS.disagreement_share * apart_tecu))
    shift_tecu = BACKGROUND.climatology_weight * _steadiness(adjust_station(day)) * apart_tecu
    return CommonLevel(shift_tecu, sigma_tecu, own.background)


def _steadiness(adjustment: Adjustment) -> float:
    """From 1 on a long, quiet day to 0: a stiff model suffers more from storms and short spans.

    This gives the least variance if the stiff one's random error is a multiple of the other's.
    """
    random = (adjustment.levels.common_sigma_tecu / adjustment.unseen_tecu) ** 2
    return 1 / (1 + random * (BACKGROUND.stiffness_penalty**2 - 1) / 2)


def _with_map(day: ReceiverDay) -> CommonLevel:
    """A map is a claim too: what the station's own level cannot explain counts as its error."""
    level = map_level(day)
    return replace(level, sigma_tecu=max(level.sigma_tecu, abs(map_conflict_tecu(day))))


@once_per_day
def map_conflict_tecu(day: ReceiverDay) -> float:
    """How far the map's level lies beyond two sigmas of the station's own, if at all."""
    try:
        level, own = map_level(day), _without_map(day)
    except NoEstimate:
        return 0.0
    apart_tecu = level.shift_tecu - own.shift_tecu
    return float(np.sign(apart_tecu) * max(abs(apart_tecu) - 2 * own.sigma_tecu, 0))
