"""The adjustment's biases and arc levels as a `Solution`, held against negative TEC."""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.gnss.signals import per_link
from processing.tec.dcb.leo.adjustment import Adjustment
from processing.tec.dcb.leo.arc_levels import judge_arcs, lift_arcs
from processing.tec.dcb.leo.biases import AdjustedBiases
from processing.tec.dcb.leo.priors import ADJUSTMENT
from processing.tec.dcb.method import AdjustedDcbs, Solution, UncalibratedTec
from processing.tec.dcb.negatives import raise_to_few
from processing.tec.dcb.priors import NEGATIVE_TEC
from processing.tec.dcb.rays import Rays


def adjusted_solution(
    adjustment: Adjustment, biases: AdjustedBiases, satellites: Ints, rays: Rays, *, own_datum: bool
) -> Solution:
    """`satellites` are those of the satellite biases, and `rays` all of the part's."""
    # Every link of a satellite also has these two errors.
    further_tecu = np.hypot(ADJUSTMENT.wander_tecu, adjustment.unstated_tecu)
    [sum_sigma_tecu] = np.hypot(biases.sum_sigma_tecu, further_tecu)
    dcbs = AdjustedDcbs(
        by_satellite(satellites, biases.satellite_tecu),
        by_satellite(satellites, biases.satellite_sigma_tecu),
        by_satellite(satellites, sum_sigma_tecu),
        tuple(satellites[biases.freed].tolist()),
    )
    solution = Solution(
        float(biases.receiver_tecu[0]),
        float(biases.receiver_sigma_tecu[0]),
        {"thin_plasma_tecu": biases.thin_plasma_tecu},
        _group_offsets_tecu(satellites, biases.group_offset_tecu, rays),
        satellite_dcbs=dcbs,
        own_datum=own_datum,
    )
    bias_sigma_tecu = per_link(dcbs.sum_sigma_tecu, rays.satellite)
    bias_sigma_tecu[np.isnan(bias_sigma_tecu)] = sum_sigma_tecu.max()
    slant_tecu = biased_tecu(solution, rays) + solution.tecu
    solution = replace(
        solution, arcs=judge_arcs(adjustment.arcs, rays, slant_tecu, bias_sigma_tecu)
    )
    unsure = unsure_rays(adjustment, rays) | np.isin(rays.arc, list(solution.arcs.sigma_tecu))
    unsure |= np.hypot(rays.sigma_tecu, adjustment.unstated_tecu) > ADJUSTMENT.poor_level_tecu
    sure = rays.take(~unsure)
    solution = hold_against_negatives(solution, adjustment, sure, ADJUSTMENT.negative_share)
    slant_tecu = biased_tecu(solution, rays) + solution.tecu
    sigma_tecu = np.sqrt(
        rays.sigma_tecu**2 + bias_sigma_tecu**2 + solution.details["raised_tecu"] ** 2
    )
    arcs = lift_arcs(solution.arcs, rays.arc[unsure], slant_tecu[unsure], sigma_tecu[unsure])
    return replace(solution, arcs=arcs)


def hold_against_negatives(
    solution: Solution,
    adjustment: Adjustment,
    rays: Rays,
    tolerated_share: float = NEGATIVE_TEC.tolerated_share,
) -> Solution:
    """Raise the DCB until only this share of `rays` is negative, and its σ by as much."""
    slant_tecu = biased_tecu(solution, rays)
    good = np.isfinite(slant_tecu)
    tecu = raise_to_few(solution.tecu, slant_tecu[good], rays.arc[good], tolerated_share)
    raised_tecu = tecu - solution.tecu

    def widened(sigma_tecu: dict[int, float]) -> dict[int, float]:
        return {key: float(np.hypot(value, raised_tecu)) for key, value in sigma_tecu.items()}

    dcbs, arcs = solution.satellite_dcbs, solution.arcs
    details = {
        "raised_tecu": raised_tecu,
        "outlier_arcs": int(adjustment.arcs.outlier.sum()),
        "misfit": adjustment.misfit,
    }
    return replace(
        solution,
        tecu=tecu,
        sigma_tecu=float(np.hypot(solution.sigma_tecu, raised_tecu)),
        details=details | solution.details,
        satellite_dcbs=dcbs and replace(dcbs, sum_sigma_tecu=widened(dcbs.sum_sigma_tecu)),
        arcs=replace(arcs, sigma_tecu=widened(arcs.sigma_tecu)),
        misfit=adjustment.misfit,
    )


def unsure_rays(adjustment: Adjustment, rays: Rays) -> Mask:
    """The rays of arcs that would be negative through their own fault, not that of the DCB."""
    poor = rays.sigma_tecu > ADJUSTMENT.poor_level_ratio * np.median(rays.sigma_tecu)
    return poor | np.isin(rays.arc, np.flatnonzero(adjustment.arcs.outlier))


def biased_tecu(solution: Solution, rays: Rays) -> Floats:
    """Slant TEC less the receiver DCB, of rays from which the split by direction is gone."""
    columns = UncalibratedTec(
        rays.satellite, rays.backward, rays.relative_tecu, rays.satellite_dcb_tecu, rays.arc
    )
    return replace(solution, backward_excess_tecu=0.0).biased_tecu(columns)


def by_satellite(satellites: Ints, values: Floats) -> dict[int, float]:
    return dict(zip(satellites.tolist(), values.tolist(), strict=True))


def _group_offsets_tecu(satellites: Ints, offset_tecu: Floats, rays: Rays) -> dict[int, float]:
    """A satellite that had no part in the adjustment still shares its group's offset."""
    if np.ptp(offset_tecu) < 1e-3:
        return {}
    by_group = {rays.groups[s]: tecu for s, tecu in by_satellite(satellites, offset_tecu).items()}
    return {satellite: by_group.get(group, 0.0) for satellite, group in rays.groups.items()}
