"""The paired-ray method of Syndergaard, as given by Noja (2010), 3.5.

Two simultaneous rays A and B are taken to see the same vertical TEC. With T the relative TEC plus
the ray's satellite DCB, M the slab factor and b the receiver DCB,

    (T_A + b)·M_A = (T_B + b)·M_B                                  eqs. 34 and 35
    b = Σ (M_B − M_A)·(T_A·M_A − T_B·M_B) / Σ (M_B − M_A)²       eq. 39

over all pairs. The pairs of an epoch with n rays sum to n times the products about the epoch's
means, so none is ever formed. b is undefined if all simultaneous rays have the same elevation.
The result is then raised against negative TEC (5.2.7).

Noja's eq. 38 prints one satellite DCB for both rays of a pair; each takes its own satellite's.
"""

import numpy as np

from processing.columns import group_mean
from processing.tec.dcb.leo.priors import PAIRED
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution
from processing.tec.dcb.negatives import raise_in_steps
from processing.tec.dcb.rays import Rays


def solve_paired(day: ReceiverDay, key: str) -> Solution:
    settings, own = day.settings, system_rays(day, key)
    rays = own.corrected_rays
    high = rays.take(rays.elevation_deg >= settings.dcb_elevation_limit)
    pairs = high.count_pairs(
        settings.dcb_minimum_pairs, f"at {settings.dcb_elevation_limit:g}° or more"
    )
    first_tecu, noise_tecu = _least_squares(high)
    tecu = raise_in_steps(first_tecu, rays.biased_tecu)
    slab_error_tecu = PAIRED.slab_error_share * float(np.mean(high.biased_tecu + tecu))
    details = {"pairs": pairs, "raised_tecu": tecu - first_tecu}
    errors = [noise_tecu, slab_error_tecu, PAIRED.thin_plasma_share * own.unusual_thin_plasma_tecu]
    return own.solution(tecu, float(np.linalg.norm(errors)), details)


def _least_squares(rays: Rays) -> tuple[float, float]:
    """The least-squares DCB, and its scatter with each arc as one independent draw."""
    vertical_tecu = rays.biased_tecu * rays.vertical_factor
    factor = rays.vertical_factor - group_mean(rays.epoch, rays.vertical_factor)[rays.epoch]
    vertical_tecu = vertical_tecu - group_mean(rays.epoch, vertical_tecu)[rays.epoch]
    weighted_design = np.bincount(rays.epoch)[rays.epoch] * factor
    normal = weighted_design @ factor
    if normal < 1e-9:
        raise NoEstimate("simultaneous rays do not differ in elevation")
    tecu = -(weighted_design @ vertical_tecu) / normal
    residual_by_arc = np.bincount(rays.arc, weighted_design * (vertical_tecu + tecu * factor))
    return float(tecu), float(np.linalg.norm(residual_by_arc) / normal)
