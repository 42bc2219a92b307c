"""A station's receiver DCBs against a published map.

    b = V_map / cos z′ − (T + d_s)

averaged with the weights sin² of the elevation. There is no rank defect: the map sets the level,
and whatever error its level has goes into b.
"""

import numpy as np

from processing.columns import run_starts
from processing.ionosphere.maps import vertical_tec_tecu
from processing.tec.dcb.ground.priors import MAP
from processing.tec.dcb.ground.sampling import solution_for
from processing.tec.dcb.ground.taylor import trusted_rays
from processing.tec.dcb.groups import ReceiverUnknowns
from processing.tec.dcb.method import ReceiverDay, Solution, once_per_day


def solve_against_map(day: ReceiverDay, system: str) -> Solution:
    return solution_for(day, system, _solutions(day))


@once_per_day
def _solutions(day: ReceiverDay) -> dict[str, Solution]:
    """Empty if no map covers any of the rays."""
    rays, maps = trusted_rays(day), day.inputs.maps
    if maps is None or not len(rays):
        return {}
    missing_tecu = vertical_tec_tecu(maps, *rays.place) / rays.vertical_factor - rays.biased_tecu
    covered = np.isfinite(missing_tecu)
    if not covered.any():
        return {}
    rays, missing_tecu = rays.take(covered), missing_tecu[covered]
    receiver = ReceiverUnknowns(rays.satellite, rays.groups)
    design = receiver.design(rays.satellite)
    weighted = design * np.sin(np.radians(rays.elevation_deg))[:, None] ** 2
    inverse = np.linalg.inv(weighted.T @ design + np.diag(receiver.prior_weight))
    unknowns = inverse @ (weighted.T @ missing_tecu)
    weighted_residual = weighted * (missing_tecu - design @ unknowns)[:, None]
    by_arc = np.add.reduceat(weighted_residual, np.flatnonzero(run_starts(rays.arc)))
    return receiver.solutions(unknowns, inverse @ by_arc.T @ by_arc @ inverse, MAP.level_sigma_tecu)
