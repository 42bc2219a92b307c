"""Steps in the receiver DCB that nothing announces.

A step at time t is one more bias in the adjustment. Each arc's level has the share of it that the
arc has of links after t, so the levels and the plasma give it a value and an error. Two kinds of
time are tried: the end of a gap that no arc reaches across, and a jump of code less phase TEC
(`arcs.code_jumps`). Such a jump is a second, independent measurement of the step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from processing.columns import Floats, run_starts
from processing.estimation import Parameter
from processing.tec.arcs.code_jumps import SMALLEST_STEP_TECU, Jump, bridged_gap_s
from processing.tec.dcb.biases import adjust_biases
from processing.tec.dcb.outcome import ReceiverFit
from processing.tec.dcb.receiver import ReceiverDcbs
from processing.tec.links.parts import part_name
from processing.tec.links.tables import Break

# A jump is the largest of a day's minutes, whereas the gaps are few.
_JUMP_SIGMAS, _GAP_SIGMAS = 4.0, 3.5
_MOST_STEPS = 6
_SAME_STEP_S = 300.0  # Several systems may show one step, at slightly different epochs.


def find_steps(dcb: ReceiverDcbs, jumps: Sequence[Jump]) -> list[Break]:
    """Where several signal pairs show one step, the one that dates it best makes the break."""
    steps: list[Break] = []
    found = [step for fit in dcb.fits for step in _steps_of(fit, jumps)]
    for step in sorted(found, key=lambda step: step.gap_s):
        first_s, last_s = step.time_s - step.gap_s - _SAME_STEP_S, step.time_s + _SAME_STEP_S
        if not any(first_s <= other.time_s <= last_s for other in steps):
            cause = f"the {part_name(step.pair.system, step.pair.name)} DCB steps by"
            cause += f" {step.step_tecu:+.1f} TECU, unannounced"
            steps.append(Break(step.time_s, cause, announced=False))
    return steps


def _steps_of(fit: ReceiverFit, jumps: Sequence[Jump]) -> Iterator[Jump]:
    """The most certain first. It stays in the adjustment while the others are tested again."""
    pairs = {fit.arcs.parts[part].pair for part in np.unique(fit.arcs.part)}
    candidates = [*(jump for jump in jumps if jump.pair in pairs), *_gaps(fit)]
    shares = {candidate: _shares(fit, candidate) for candidate in candidates}
    adjustment = fit.adjustment
    for _ in range(_MOST_STEPS):
        if not shares:
            return
        # The residuals point to the likeliest time. Only that is worth another adjustment.
        rough = adjustment.test_trial_biases(0, np.array(list(shares.values())))
        expected = {
            jump: _combined(jump, step_tecu, sigma_tecu, fit)
            for jump, step_tecu, sigma_tecu in zip(shares, *rough, strict=True)
        }
        best = max(
            expected, key=lambda one: abs(expected[one].step_tecu) / expected[one].sigma_tecu
        )
        if abs(expected[best].step_tecu) < SMALLEST_STEP_TECU / 2:
            return
        [receiver] = adjustment.receivers
        signals, span_s = f"{best.pair.system} {best.pair.name}", (best.time_s, np.inf)
        unknown = Parameter("dcb_step", fit.arcs.receiver, signals=signals, span_s=span_s)
        further = {**receiver.trial_biases, unknown: shares.pop(best)}
        trial = adjust_biases([replace(receiver, trial_biases=further)])
        value, variance = trial.solution.values_of([unknown]), trial.solution.covariance([unknown])
        step = _combined(best, value.item(), variance.item() ** 0.5, fit)
        sigmas = _JUMP_SIGMAS if np.isfinite(best.sigma_tecu) else _GAP_SIGMAS
        if abs(step.step_tecu) <= max(SMALLEST_STEP_TECU, sigmas * step.sigma_tecu):
            return
        adjustment = trial
        yield step


def _combined(jump: Jump, step_tecu: float, sigma_tecu: float, fit: ReceiverFit) -> Jump:
    """The weighted mean of the step that the adjustment finds, and of the codes' jump."""
    weight = np.array([hypot(sigma_tecu, fit.drift_sigma_tecu), jump.sigma_tecu]) ** -2
    step_tecu = float(np.average([step_tecu, jump.step_tecu], weights=weight))
    return replace(jump, step_tecu=step_tecu, sigma_tecu=float(weight.sum() ** -0.5))


def _gaps(fit: ReceiverFit) -> Iterator[Jump]:
    """The codes say nothing of a step within a gap, so its σ is infinite."""
    links = fit.inputs.relative.links
    first = np.flatnonzero(run_starts(links.arc))
    spans_s = links.time_s[np.array([first, np.append(first[1:], len(links)) - 1])]
    for part in np.unique(fit.arcs.part):
        start_s, end_s = spans_s[:, fit.arcs.number[fit.arcs.part == part]]
        start_s, end_s = np.sort(start_s), np.maximum.accumulate(end_s[np.argsort(start_s)])
        gap_s = start_s[1:] - end_s[:-1]
        for at in np.flatnonzero(gap_s > bridged_gap_s(links)):
            yield Jump(fit.arcs.parts[part].pair, float(start_s[at + 1]), 0.0, np.inf, gap_s[at])


def _shares(fit: ReceiverFit, jump: Jump) -> Floats:
    """By arc: the share of its rays that come after the jump, if it is on that pair."""
    rays, arcs = fit.rays, fit.arcs
    later = np.bincount(rays.arc, rays.time_s >= jump.time_s, len(arcs))
    on_pair = np.array([part.pair == jump.pair for part in arcs.parts])[arcs.part]
    return on_pair * later / np.maximum(np.bincount(rays.arc, minlength=len(arcs)), 1)
