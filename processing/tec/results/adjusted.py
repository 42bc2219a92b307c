"""What the chosen solutions make of each link: its level, its error and its flags."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, distinct
from processing.gnss.signals import per_link
from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.method import AdjustedDcbs, Solution, per_arc
from processing.tec.links.parts import bias_number
from processing.tec.links.tables import Flag

_NO_SOLUTION = Solution(np.nan, 0.0)
_NOT_ADJUSTED = AdjustedDcbs({}, {})


@dataclass(frozen=True, eq=False)
class AdjustedLinks(Columns):
    """Row by row with the day's links."""

    level_shift_tecu: Floats
    level_sigma_tecu: Floats  # NaN on a withheld arc.
    sigma_tecu: Floats  # Of slant TEC; without the receiver's part if the day has no DCB.
    flags: Ints  # Those that the calibration adds.


def adjusted_links(dcb: ReceiverDcbs) -> AdjustedLinks:
    parts, links = dcb.day.parts, dcb.day.links
    adjusted = AdjustedLinks.concatenate([_of_part(dcb, key) for key in parts])
    if all(part.alone for part in parts.values()):
        return adjusted  # Whole systems come in the links' own order.
    rows = np.concatenate([np.flatnonzero(part.holds(links)) for part in parts.values()])
    return adjusted.take(np.argsort(rows))


def _of_part(dcb: ReceiverDcbs, key: str) -> AdjustedLinks:
    part = dcb.day.parts[key]
    rows = part.rows(dcb.day.links)
    inputs, solution = dcb.day.inputs, dcb.solutions.get(key, _NO_SOLUTION)
    satellite, arc = dcb.day.links.satellite[rows], dcb.day.links.arc[rows]
    adjusted, arcs = solution.satellite_dcbs or _NOT_ADJUSTED, solution.arcs
    dcb_tecu, level_tecu = dcb.satellite_dcb_tecu[rows], inputs.relative.sigma_tecu[rows]

    seen = distinct(satellite)
    prior_tecu = inputs.prior_sigma_tecu(bias_number(seen, part.rank))
    own_tecu = dict(zip(seen.tolist(), prior_tecu.tolist(), strict=True))
    own_tecu |= adjusted.sigma_tecu
    both_tecu = {one: float(np.hypot(tecu, solution.sigma_tecu)) for one, tecu in own_tecu.items()}
    both_tecu |= adjusted.sum_sigma_tecu
    stated_tecu = per_arc(arcs.sigma_tecu, arc, np.nan)
    sigma_tecu = np.hypot(level_tecu, per_link(both_tecu, satellite))
    sigma_tecu = np.where(np.isnan(stated_tecu), sigma_tecu, stated_tecu)

    withheld, unknown = arcs.is_withheld(arc), np.isnan(dcb_tecu)
    relevelled = np.isin(arc, list(arcs.shift_tecu)) & ~withheld
    flags = np.zeros(len(arc), np.uint16)
    flags[unknown] |= np.uint16(Flag.NO_SATELLITE_BIAS)
    flags[relevelled] |= np.uint16(Flag.RELEVELLED)
    flags[withheld] |= np.uint16(Flag.WITHHELD)
    flags[np.isin(satellite, adjusted.freed)] |= np.uint16(Flag.SATELLITE_BIAS_FREED)
    return AdjustedLinks(
        level_shift_tecu=np.nan_to_num(arcs.link_shift_tecu(arc)),
        level_sigma_tecu=np.where(withheld, np.nan, np.where(relevelled, sigma_tecu, level_tecu)),
        sigma_tecu=np.where(unknown | withheld, np.nan, sigma_tecu),
        flags=flags,
    )
