"""The default in orbit: the adjustment with published satellite DCBs, held against negative TEC.

The published DCBs enter the adjustment as priors and fix its datum. One that is far off is left
out, and named. The products use the published values as they are, so their errors and those of the
levelling can push links below zero where TEC is almost nil. The DCB is then raised until few are
left, and the uncertainty grows by as much.
"""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.signals import satellite_name
from processing.tec.dcb.leo.adjustment import AdjustedBiases, Adjustment
from processing.tec.dcb.leo.priors import ADJUSTMENT, TOPSIDE
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution
from processing.tec.dcb.negatives import raise_to_few
from processing.tec.dcb.priors import NEGATIVE_TEC
from processing.tec.dcb.rays import Rays


def solve_topside(day: ReceiverDay, system: str) -> Solution:
    own = system_rays(day, system)
    rays, adjustment = own.published_rays, own.adjustment
    published_tecu = _published_tecu(rays, adjustment.satellites)
    if np.isnan(published_tecu).all():
        raise NoEstimate("the satellites that have a bias are seen too briefly")
    free = adjustment.solve()
    error_tecu = published_tecu - free.satellite_tecu
    error_tecu -= np.nanquantile(error_tecu, 0.5, method="nearest")
    significant = np.abs(error_tecu) > TOPSIDE.doubtful_sigmas * free.satellite_sigma_tecu
    wrong = significant & (np.abs(error_tecu) > NEGATIVE_TEC.gross_tecu)
    biases = adjustment.solve(np.where(wrong, np.nan, published_tecu))
    doubtful = significant & (np.abs(error_tecu) > TOPSIDE.doubtful_tecu)
    corrections = ", ".join(
        f"{satellite_name(satellite)} {-error:+.1f}"
        for satellite, error in zip(
            adjustment.satellites[doubtful], error_tecu[doubtful], strict=True
        )
    )
    note = f"The observations contradict published satellite DCBs, by {corrections} TECU."
    notes = (f"{note} Their slant TEC is off accordingly.",) if corrections else ()
    trusted = rays.take(~np.isin(rays.satellite, adjustment.satellites[wrong]))
    return replace(own.solution(*hold_against_negatives(biases, adjustment, trusted)), notes=notes)


def hold_against_negatives(
    biases: AdjustedBiases, adjustment: Adjustment, rays: Rays
) -> tuple[float, float, dict[str, float]]:
    """The receiver DCB, its uncertainty and the details to report."""
    # A poorly levelled arc is negative through its own fault, not that of the DCB.
    poor = rays.sigma_tecu > ADJUSTMENT.poor_level_ratio * np.median(rays.sigma_tecu)
    good = ~poor & ~np.isin(rays.arc, adjustment.bad_arcs)
    tecu = raise_to_few(biases.receiver_tecu, rays.biased_tecu[good], rays.arc[good])
    raised_tecu = tecu - biases.receiver_tecu
    details = {
        "raised_tecu": raised_tecu,
        "outlier_arcs": len(adjustment.bad_arcs),
        "misfit": adjustment.misfit,
    }
    return tecu, float(np.hypot(biases.sigma_tecu, raised_tecu)), details


def _published_tecu(rays: Rays, satellites: Ints) -> Floats:
    first = np.minimum(np.searchsorted(rays.satellite, satellites), len(rays) - 1)
    return np.where(rays.satellite[first] == satellites, rays.satellite_dcb_tecu[first], np.nan)
