"""The default in orbit: the adjustment with published satellite DCBs, held against negative TEC.

The published DCBs enter the adjustment as priors and fix its datum. One that is far off is left
out, and named. The products use the published values as they are, so their errors and those of the
levelling can push links below zero where TEC is almost nil. The DCB is then raised until few are
left, and the uncertainty grows by as much.
"""

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.signals import satellite_name
from processing.tec.dcb.leo.adjustment import Adjustment, Biases
from processing.tec.dcb.leo.problem import Problem
from processing.tec.dcb.negatives import GROSS_TECU, raise_to_few
from processing.tec.dcb.rays import NoEstimate, Rays, Solution

_DOUBTFUL_TECU = 2.0
_DOUBTFUL_SIGMAS = 4.0
_POOR_LEVEL = 2.0  # Times the usual uncertainty of an arc.


def estimate_topside(problem: Problem) -> Solution:
    rays = problem.published_rays
    adjustment = problem.adjustment
    published_tecu = _published_tecu(rays, adjustment.satellites)
    if np.isnan(published_tecu).all():
        raise NoEstimate("the satellites that have a bias are seen too briefly")
    free = adjustment.solve()
    error_tecu = published_tecu - free.satellite_tecu
    error_tecu -= np.nanquantile(error_tecu, 0.5, method="nearest")
    certain = np.abs(error_tecu) > _DOUBTFUL_SIGMAS * free.satellite_sigma_tecu
    wrong = certain & (np.abs(error_tecu) > GROSS_TECU)
    biases = adjustment.solve(np.where(wrong, np.nan, published_tecu))
    doubtful = certain & (np.abs(error_tecu) > _DOUBTFUL_TECU)
    doubts = ", ".join(
        f"{satellite_name(satellite)} {-error:+.1f}"
        for satellite, error in zip(
            adjustment.satellites[doubtful], error_tecu[doubtful], strict=True
        )
    )
    note = f"The observations contradict published satellite DCBs, by {doubts} TECU."
    notes = (f"{note} Their slant TEC is off accordingly.",) if doubts else ()
    trusted = rays.take(~np.isin(rays.satellite, adjustment.satellites[wrong]))
    tecu, sigma_tecu, details = hold_against_negatives(biases, adjustment, trusted)
    return Solution(tecu, sigma_tecu, details, notes=notes)


def hold_against_negatives(
    biases: Biases, adjustment: Adjustment, rays: Rays
) -> tuple[float, float, dict[str, float]]:
    """The receiver DCB, its uncertainty and the details to report."""
    # A poorly levelled arc is negative through its own fault, not that of the DCB.
    poor = rays.sigma_tecu > _POOR_LEVEL * np.median(rays.sigma_tecu)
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
