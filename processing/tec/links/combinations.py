"""Combinations of two codes and two phases from which the geometry cancels."""

from processing.columns import Floats
from processing.tec.links.tables import Links


def geometry_free_m(links: Links) -> Floats:
    """L1 − L2: the ionosphere, plus λ1·N1 − λ2·N2. Noja (2010), 3.1, eq. 13."""
    return links.phase1_m - links.phase2_m


def code_minus_phase_m(links: Links) -> Floats:
    """(P2 − P1) − (L1 − L2): code noise and multipath, plus a constant per arc."""
    return links.code2_m - links.code1_m - geometry_free_m(links)


def wide_lane_m(links: Links) -> Floats:
    """Melbourne and Wübbena's wide-lane phase less narrow-lane code: N1 − N2 wide-lane cycles.

    Noja (2010), 3.2.1, eqs. 22–25, rearranged so that only small differences are scaled.
    """
    f1, f2 = links.frequency1_hz, links.frequency2_hz
    phase_m = f2 / (f1 - f2) * geometry_free_m(links)
    code_m = f2 / (f1 + f2) * (links.code2_m - links.code1_m)
    return links.phase1_m - links.code1_m + phase_m - code_m


def multipath_m(links: Links) -> tuple[Floats, Floats]:
    """MP1 and MP2: each code's noise and multipath, plus a constant per arc.

        MP1 = P1 − L1 − 2·f2² / (f1² − f2²) · (L1 − L2)
        MP2 = P2 − L2 − 2·f1² / (f1² − f2²) · (L1 − L2)

    Noja (2010), 3.3, eqs. 31 and 32, which misprint the phase term as 2·f1²·(L2 − L1) in both.
    """
    ratio = (links.frequency1_hz / links.frequency2_hz) ** 2
    first = links.code1_m - links.phase1_m - 2 / (ratio - 1) * geometry_free_m(links)
    return first, first + code_minus_phase_m(links)
