"""The paired-ray method (Syndergaard, as implemented by Noja).

Two simultaneous rays A and B are taken to see the same vertical TEC. With T the relative TEC plus
the ray's satellite DCB, M the slab factor and b the receiver DCB,

    (T_A + b)·M_A = (T_B + b)·M_B
    b = Σ (M_B − M_A)·(T_A·M_A − T_B·M_B) / Σ (M_B − M_A)²

over all pairs. The pairs of an epoch with n rays sum to n times the products about the epoch's
means, so none is ever formed. b is undefined if all simultaneous rays have the same elevation.
The result is then raised against negative TEC.
"""

import numpy as np

from processing.columns import group_mean
from processing.tec.dcb.leo.problem import Problem
from processing.tec.dcb.mapping import slab_factor
from processing.tec.dcb.negatives import raise_in_steps
from processing.tec.dcb.rays import NoEstimate, Rays, Solution
from processing.tec.dcb.settings import DcbSettings

# Gradients and the plasmasphere break the slab's symmetry by about this share of the vertical TEC.
_SLAB_ERROR = 0.2


def estimate_paired(problem: Problem) -> Solution:
    settings = problem.settings
    rays = problem.published_rays
    high = rays.take(rays.elevation_deg >= settings.dcb_elevation_limit)
    pairs = high.count_pairs(
        settings.dcb_minimum_pairs, f"at {settings.dcb_elevation_limit:g}° or more"
    )
    first_tecu, noise_tecu = _solve(high, settings)
    tecu = raise_in_steps(first_tecu, rays.biased_tecu)
    slab_error_tecu = _SLAB_ERROR * float(np.mean(high.biased_tecu + tecu))
    details = {"pairs": pairs, "raised_tecu": tecu - first_tecu}
    return Solution(tecu, float(np.hypot(noise_tecu, slab_error_tecu)), details)


def _solve(rays: Rays, settings: DcbSettings) -> tuple[float, float]:
    """The least-squares DCB, and its scatter with each arc as one independent draw."""
    radius_m = rays.track.radius_m[rays.epoch]
    factor = slab_factor(rays.elevation_deg, radius_m, settings.slab_thickness_km * 1e3)
    vertical_tecu = rays.biased_tecu * factor
    factor = factor - group_mean(rays.epoch, factor)[rays.epoch]
    vertical_tecu = vertical_tecu - group_mean(rays.epoch, vertical_tecu)[rays.epoch]
    lever = np.bincount(rays.epoch)[rays.epoch] * factor
    normal = lever @ factor
    if normal < 1e-9:
        raise NoEstimate("simultaneous rays do not differ in elevation")
    tecu = -(lever @ vertical_tecu) / normal
    pull_by_arc = np.bincount(rays.arc, lever * (vertical_tecu + tecu * factor))
    return float(tecu), float(np.linalg.norm(pull_by_arc) / normal)
