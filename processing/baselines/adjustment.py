"""The coordinates from one combination of the phases, once the ambiguities are settled."""

from dataclasses import dataclass

import numpy as np

from processing.baselines.ambiguities import (
    Fix,
    Resolution,
    code_observable,
    is_long,
    sigma_from,
    without_outliers,
)
from processing.baselines.combinations import COMBINATIONS
from processing.baselines.normals import LOOSE_M, Design, form_normals
from processing.baselines.priors import PRIORS
from processing.columns import Floats
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm

# With fewer, the fixed ambiguities do not settle the position, and nothing has checked them.
_FEWEST_FIXED = 4
_LEAST_FIXED_SHARE = {True: 0.5, False: 0.8}  # In a long session, and in a short one.


@dataclass(frozen=True, eq=False)
class Adjustment:
    unknowns: Floats  # As in `Design`.
    covariance_m2: Floats  # Of the first three.
    residual_m: Floats
    fix: Fix


def usable_fix(design: Design, resolution: Resolution, combination: str) -> Fix:
    """The fixed ambiguities if they hold for most of the observations, else none."""
    fix = resolution.wide if combination == "L5" else resolution.full
    share = np.average(fix.fixed[design.rows.arc], weights=1 / design.spread)
    return (
        fix
        if fix.count >= _FEWEST_FIXED and share >= _LEAST_FIXED_SHARE[is_long(design)]
        else resolution.none
    )


def adjust(design: Design, combination: str, fix: Fix, held: Floats | None = None) -> Adjustment:
    """`held` are the unknowns of another adjustment, whose troposphere this one takes over."""
    rows = design.rows
    phase_m = combined_m(design, combination, fix)
    code_m, code_weight, code_sigma_m = code_observable(design)
    code_m = design.without_clocks(code_m, code_weight)
    code_weight *= without_outliers(design, code_m)
    code = form_normals(design, code_m, code_weight / sigma_from(design, code_m, code_sigma_m) ** 2)
    bias, unit_weight = fix.cluster[rows.arc], design.weight(1.0, PRIORS.phase_memory_s)
    prior_m = PRIORS.phase_m * float(norm(COMBINATIONS[combination](rows.frequency_hz[0])))
    # Free biases also take up the slow part of the multipath, and pass it on to the coordinates.
    unseen_m2 = design.slow_m**2 + (0 if fix.count else (2 * PRIORS.arc_phase_m) ** 2)
    weight: Floats = unit_weight / (prior_m**2 + unseen_m2)
    for _ in range(2):
        normals = form_normals(design, phase_m, weight, bias) + code
        matrix, unknowns = normals.with_prior(design), np.zeros(len(normals.right))
        free = np.ones(len(unknowns), bool)
        if held is not None:
            unknowns[3 : design.size], free[3 : design.size] = held[3:], False
        covariance = np.linalg.inv(matrix[free][:, free])
        unknowns[free] = covariance @ (normals.right - matrix @ unknowns)[free]
        residual_m: Floats = phase_m - design.effect_m(unknowns) - unknowns[design.size + bias]
        residual_m = design.without_clocks(residual_m, weight)
        factor = without_outliers(design, residual_m)
        sigma_m = sigma_from(design, residual_m * np.sqrt(factor), prior_m)
        weight = unit_weight * factor / (sigma_m**2 + unseen_m2)
    return Adjustment(unknowns[: design.size], covariance[:3, :3], residual_m, fix)


def combined_m(design: Design, combination: str, fix: Fix) -> Floats:
    rows = design.rows
    phase_m = rows.phase_m - fix.cycles[rows.arc] * (SPEED_OF_LIGHT_M_S / rows.frequency_hz)
    return dot(COMBINATIONS[combination](rows.frequency_hz), phase_m)


def delay_m(design: Design, slant_tecu: Floats) -> Floats:
    """Of the codes on each band; the phases are ahead by as much."""
    return slant_tecu[:, None] * (IONOSPHERE_M_HZ2_PER_TECU / design.rows.frequency_hz**2)


def shifts_m(design: Design, fix: Fix, changes_m: list[Floats]) -> Floats:
    """How far each change of the phases moves the second station, at the same troposphere."""
    bias, weight = (
        fix.cluster[design.rows.arc],
        design.weight(PRIORS.phase_m, PRIORS.phase_memory_s),
    )
    matrix = form_normals(design, np.zeros(len(bias)), weight, bias).matrix
    free = np.append(np.arange(3), np.arange(design.size, len(matrix)))
    weighted = [weight * design.without_clocks(change_m, weight) for change_m in changes_m]
    right = [np.append(design.values[:3] @ own, np.bincount(bias, own)) for own in weighted]
    matrix = matrix[free][:, free] + np.eye(len(free)) / LOOSE_M**2
    return np.linalg.solve(matrix, np.transpose(right))[:3].T
