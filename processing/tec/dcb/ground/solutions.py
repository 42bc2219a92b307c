"""From the adjustment and a method's level to one part's `Solution`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processing.columns import Floats, Mask
from processing.tec.dcb.ground.adjustment import Adjustment, CommonLevel, adjust_station
from processing.tec.dcb.ground.priors import ERRORS, LEVELS
from processing.tec.dcb.method import (
    AdjustedArcs,
    AdjustedDcbs,
    Method,
    NoEstimate,
    ReceiverDay,
    Solution,
)


def method_of(find_level: Callable[[ReceiverDay], CommonLevel]) -> Method:
    def solve(day: ReceiverDay, key: str) -> Solution:
        level, adjustment = find_level(day), adjust_station(day)
        receiver = adjustment.parts.index(key)
        if day.settings.adjusts_satellites:
            return _adjusted(adjustment, receiver, level)
        return _as_published(adjustment, receiver, level)

    return Method(solve)


def _adjusted(adjustment: Adjustment, receiver: int, level: CommonLevel) -> Solution:
    levels, biases = adjustment.levels, adjustment.biases
    own = biases.receiver == receiver
    seen = np.unique(biases.satellite[own])
    satellites = adjustment.satellites[seen].tolist()
    dcbs = AdjustedDcbs(
        tecu=dict(zip(satellites, levels.satellite_tecu[seen].tolist(), strict=True)),
        sigma_tecu=dict(zip(satellites, levels.satellite_sigma_tecu[seen].tolist(), strict=True)),
        freed=tuple(adjustment.satellites[seen[levels.freed[seen]]].tolist()),
    )
    # An arc keeps its code's level, unless that is rejected or makes its TEC negative. Without a
    # good satellite DCB the phases set its level in any case, and then do so arc by arc.
    refined = (biases.published_sigma_tecu > LEVELS.weak_prior_tecu)[biases.satellite]
    lowest_tecu = adjustment.lowest_tecu + level.shift_tecu
    relevelled = levels.rejected | ((lowest_tecu < levels.arc_tecu) & (levels.arc_tecu > 0))
    left_tecu = np.where(relevelled | refined, 0, levels.arc_tecu)
    sigma_tecu = _arc_sigma_tecu(adjustment, level, left_tecu)
    withheld = levels.rejected & (levels.relative_sigma_tecu > ERRORS.largest_relevelled_tecu)
    withheld |= lowest_tecu < np.where(adjustment.rough, 0, -2 * sigma_tecu)
    arcs = AdjustedArcs(
        sigma_tecu=_by_arc(adjustment, own, sigma_tecu),
        shift_tecu=_by_arc(adjustment, own & relevelled & ~withheld, levels.arc_tecu),
        refinement_tecu=_by_arc(
            adjustment, own & refined & ~relevelled & ~withheld, levels.arc_tecu
        ),
        withheld=tuple(adjustment.arcs[own & withheld].tolist()),
    )
    return replace(_receiver(adjustment, receiver, level, own), satellite_dcbs=dcbs, arcs=arcs)


def _as_published(adjustment: Adjustment, receiver: int, level: CommonLevel) -> Solution:
    """The corrections that are not applied count as errors."""
    levels, biases = adjustment.levels, adjustment.biases
    if levels.own_datum[receiver]:
        raise NoEstimate("no satellite has a bias")
    left_tecu = (levels.satellite_tecu - biases.published_tecu)[biases.satellite] + levels.arc_tecu
    own = (biases.receiver == receiver) & np.isfinite(left_tecu)
    arcs = AdjustedArcs(_by_arc(adjustment, own, _arc_sigma_tecu(adjustment, level, left_tecu)))
    return replace(_receiver(adjustment, receiver, level, own), arcs=arcs)


def _receiver(adjustment: Adjustment, receiver: int, level: CommonLevel, own: Mask) -> Solution:
    levels = adjustment.levels
    satellites = adjustment.satellites[adjustment.biases.satellite[own]].tolist()
    offsets_tecu = dict(zip(satellites, levels.group_tecu[own].tolist(), strict=True))
    return Solution(
        tecu=float(levels.receiver_tecu[receiver]) + level.shift_tecu,
        sigma_tecu=float(np.hypot(level.sigma_tecu, levels.receiver_sigma_tecu[receiver])),
        group_offsets_tecu=offsets_tecu if any(offsets_tecu.values()) else {},
        misfit=levels.misfit,
        background=level.background,
        own_datum=bool(levels.own_datum[receiver]),
    )


def _arc_sigma_tecu(adjustment: Adjustment, level: CommonLevel, left_tecu: Floats) -> Floats:
    return np.sqrt(level.sigma_tecu**2 + adjustment.levels.relative_sigma_tecu**2 + left_tecu**2)


def _by_arc(adjustment: Adjustment, chosen: Mask, values: Floats) -> dict[int, float]:
    return dict(zip(adjustment.arcs[chosen].tolist(), values[chosen].tolist(), strict=True))
