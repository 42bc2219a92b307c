"""One system of a receiver in orbit: every method that the day allows, and the one to adopt."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats
from processing.gnss.signals import SYSTEM_NAMES, in_system, per_link, satellite_name
from processing.ionosphere.activity import Activity
from processing.tec.dcb.estimate import DcbInputs, Estimate
from processing.tec.dcb.leo.adjustment import adjust
from processing.tec.dcb.leo.joint import estimate_joint
from processing.tec.dcb.leo.model import estimate_model
from processing.tec.dcb.leo.paired import estimate_paired
from processing.tec.dcb.leo.problem import Problem
from processing.tec.dcb.leo.topside import estimate_topside
from processing.tec.dcb.negatives import quality_index, quality_limits_tecu
from processing.tec.dcb.rays import NoEstimate, Solution, gather_rays
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.tables import Flag, SignalPair

# In the order in which `auto` prefers them.
METHODS: dict[str, Callable[[Problem], Solution]] = {
    "topside": estimate_topside,
    "paired": estimate_paired,
    "model": estimate_model,
    "joint": estimate_joint,
}


@dataclass(frozen=True, eq=False)
class SystemDcb:
    """The arrays have a row for each link of the system."""

    method: str  # To be adopted, even if it has no estimate.
    estimates: list[Estimate]
    failures: dict[str, str]  # Why not, by method.
    notes: list[str]
    satellite_dcb_tecu: Floats
    biased_tecu: Floats  # Slant TEC minus the receiver DCB.


def estimate_system(
    inputs: DcbInputs, pair: SignalPair, activity: Activity, settings: DcbSettings
) -> SystemDcb:
    problem = Problem(gather_rays(inputs, pair.system), activity, settings)
    name = SYSTEM_NAMES[pair.system]
    split_tecu, notes = 0.0, []
    if settings.dcb_by_direction:
        try:
            problem, split_tecu = _split_by_direction(problem)
        except NoEstimate as error:
            notes.append(f"Both directions share one {name} DCB: {error}.")

    links = inputs.relative.links
    rows = in_system(links.satellite, pair.system)
    satellite, published_tecu = links.satellite[rows], inputs.satellite_dcb_tecu[rows]
    backward = links.flags[rows] & Flag.BACKWARD_LOOKING > 0
    relative_tecu = inputs.relative.tec_tecu[rows] + split_tecu * (backward - 0.5)
    with_published_tecu = relative_tecu + published_tecu + problem.offset_per_link_tecu(satellite)

    estimates, failures, applied = {}, {}, {}
    for method, estimator in METHODS.items():
        applied[method] = published_tecu, with_published_tecu
        try:
            solution = estimator(problem)
        except NoEstimate as error:
            failures[method] = f"The {method} method gives no {name} DCB: {error}."
            continue
        notes += solution.notes
        if solution.satellite_dcb_tecu:
            own_tecu = per_link(solution.satellite_dcb_tecu, satellite)
            applied[method] = own_tecu, relative_tecu + own_tecu
        estimate = _report(pair, method, solution, applied[method][1], links.interval_s)
        offsets_tecu = {} if solution.satellite_dcb_tecu else problem.offsets_tecu
        estimates[method] = _with_offsets(estimate, offsets_tecu, split_tecu)

    chosen = _choose(settings.dcb_method, estimates, bool(np.isfinite(published_tecu).any()))
    return SystemDcb(chosen, list(estimates.values()), failures, notes, *applied[chosen])


def _choose(wanted: str, found: Iterable[str], has_biases: bool) -> str:
    if wanted != "auto":
        return wanted
    if not has_biases:
        return "joint"
    return next((method for method in found if method != "joint"), "topside")


def _split_by_direction(problem: Problem) -> tuple[Problem, float]:
    """Take the difference between the directions out; every method then finds their middle."""
    backward = problem.sparse_rays.backward
    if backward.all() or not backward.any():
        raise NoEstimate(f"all links look {'backward' if backward.all() else 'forward'}")
    split_tecu = adjust(problem.sparse_rays, by_direction=True).solve().backward_tecu
    rays = problem.rays
    rays = replace(rays, relative_tecu=rays.relative_tecu + split_tecu * (rays.backward - 0.5))
    return replace(problem, rays=rays), split_tecu


def _report(
    pair: SignalPair, method: str, solution: Solution, biased_tecu: Floats, interval_s: float
) -> Estimate:
    return Estimate(
        system=pair.system,
        signals=pair.name,
        method=method,
        tecu=solution.tecu,
        ns=solution.tecu / pair.tecu_per_ns,
        sigma_tecu=solution.sigma_tecu,
        quality=quality_index(solution.tecu, quality_limits_tecu(biased_tecu, interval_s)),
        details=solution.details | {"negative_links": int(np.sum(biased_tecu < -solution.tecu))},
    )


def _with_offsets(
    estimate: Estimate, offsets_tecu: dict[int, float], split_tecu: float
) -> Estimate:
    split = {"forward_offset_tecu": -split_tecu / 2, "backward_offset_tecu": split_tecu / 2}
    return replace(
        estimate,
        details=estimate.details | (split if split_tecu else {}),
        satellite_offsets_tecu={satellite_name(code): tecu for code, tecu in offsets_tecu.items()},
    )
