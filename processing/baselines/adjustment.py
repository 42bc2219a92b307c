"""The coordinates from one combination of the phases, once the ambiguities are settled."""

from dataclasses import dataclass, replace

import numpy as np

from processing.baselines.ambiguities import Fix, code_observable
from processing.baselines.combinations import COMBINATIONS
from processing.baselines.design import POSITION, Design, Observable, form_design
from processing.baselines.priors import PRIORS
from processing.columns import Floats
from processing.estimation import Solution
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm


@dataclass(frozen=True, eq=False)
class PhaseFit:
    solution: Solution
    residual_m: Floats
    fix: Fix


def adjust(design: Design, combination: str, fix: Fix) -> PhaseFit:
    """A first solution shows the phases' noise and outliers, and a second one uses them."""
    code = code_observable(design)
    misclosure_m = code.without_clocks(code.values_m)
    # Outliers count in the codes' σ. Poor codes then weigh less beside the phases.
    code = replace(code.reweighted(misclosure_m), sigma_m=code.sigma_from(misclosure_m))
    noise = float(norm(COMBINATIONS[combination](design.rows.frequency_hz[0])))
    phase = _phase(design, fix, combined_m(design, combination, fix), noise * PRIORS.phase_m)
    # Float ambiguities also take up the slow part of the multipath, and pass it on to the position.
    unseen_m = np.hypot(design.slow_m, 0 if fix.count else 2 * PRIORS.arc_phase_m)
    first = design.solve([replace(phase, sigma_m=np.hypot(phase.sigma_m, unseen_m)), code])
    phase = phase.reweighted(phase.residual_m(first), unseen_m)
    solution = design.solve([phase, code])
    return PhaseFit(solution, phase.residual_m(solution), fix)


def shift_m(design: Design, fix: Fix, change_m: Floats) -> Floats:
    """How far a change of the phases moves the second station, at the same troposphere."""
    design = form_design(design.rows, design.slow_m)
    return design.solve([_phase(design, fix, change_m, PRIORS.phase_m)]).values_of(POSITION)


def _phase(design: Design, fix: Fix, values_m: Floats, sigma_m: float) -> Observable:
    """With one ambiguity in metres for each cluster of arcs."""
    ambiguities = [(fix.cluster[design.rows.arc], 1.0)]
    return Observable(design, values_m, design.weight(PRIORS.phase_memory_s), sigma_m, ambiguities)


def combined_m(design: Design, combination: str, fix: Fix) -> Floats:
    rows = design.rows
    phase_m = rows.phase_m - fix.cycles[rows.arc] * (SPEED_OF_LIGHT_M_S / rows.frequency_hz)
    return dot(COMBINATIONS[combination](rows.frequency_hz), phase_m)


def delay_m(design: Design, slant_tecu: Floats) -> Floats:
    """Of the codes on each band; the phases are ahead by as much."""
    return slant_tecu[:, None] * (IONOSPHERE_M_HZ2_PER_TECU / design.rows.frequency_hz**2)
