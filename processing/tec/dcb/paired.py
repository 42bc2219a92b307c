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

from dataclasses import replace

import numpy as np

from processing.columns import Floats, group_mean
from processing.tec.dcb.biases import Biases
from processing.tec.dcb.negatives import raise_in_steps
from processing.tec.dcb.rays import NoEstimate, Rays
from processing.tec.dcb.topside import OrbitFit

# Of the mean TEC: how far gradients and the plasmasphere break the slab's symmetry.
_SLAB_ERROR_SHARE = 0.2
_THIN_PLASMA_SHARE = 0.5  # Of thin plasma beyond the usual: the part that mimics a bias.


def paired(fit: OrbitFit) -> Biases:
    """The rays come with the adjustment's DCB, and b is the change to that."""
    settings, (rays, slant_tecu) = fit.settings, fit.calibrated_rays()
    steep = rays.elevation_deg >= settings.dcb_elevation_limit
    high, which = rays.take(steep), f"at {settings.dcb_elevation_limit:g}° or more"
    pairs = high.count_pairs(settings.dcb_minimum_pairs, which)
    first_tecu, noise_tecu = _least_squares(high, slant_tecu[steep])
    shift_tecu = raise_in_steps(first_tecu, slant_tecu)
    slab_error_tecu = _SLAB_ERROR_SHARE * float(np.mean(slant_tecu[steep] + shift_tecu))
    errors = [noise_tecu, slab_error_tecu, _THIN_PLASMA_SHARE * fit.unusual_thin_plasma_tecu]
    biases = fit.with_published_datum().at_level(shift_tecu, float(np.linalg.norm(errors)))
    return replace(biases, details={"pairs": pairs, "raised_tecu": shift_tecu - first_tecu})


def _least_squares(rays: Rays, slant_tecu: Floats) -> tuple[float, float]:
    """The least-squares DCB, and its scatter with each arc as one independent draw."""
    vertical_tecu = slant_tecu * rays.vertical_factor
    factor = rays.vertical_factor - group_mean(rays.epoch, rays.vertical_factor)[rays.epoch]
    vertical_tecu = vertical_tecu - group_mean(rays.epoch, vertical_tecu)[rays.epoch]
    weighted_design = np.bincount(rays.epoch)[rays.epoch] * factor
    normal = weighted_design @ factor
    if normal < 1e-9:
        raise NoEstimate("simultaneous rays do not differ in elevation")
    tecu = -(weighted_design @ vertical_tecu) / normal
    residual_by_arc = np.bincount(rays.arc, weighted_design * (vertical_tecu + tecu * factor))
    return float(tecu), float(np.linalg.norm(residual_by_arc) / normal)
