"""The float solution from all observables, and the ambiguities that can be fixed in it.

Two bands give four observables with nearly independent errors:

    ionosphere-free phase        distance + bias
    its complement               distance + bias, with the ionosphere as noise
    wide lane less narrow code   bias alone (Melbourne and Wübbena)
    ionosphere-free code         distance

On a short line the complement is precise, and this is the usual solution on L1 and L2. On a long
one it has little weight, and the wide lane rests on the codes. An arc's unknowns are its wide lane
and its N1. The wide lanes are fixed first: Rothacher (2005), chapter 12.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from processing.baselines import combinations
from processing.baselines.design import LOOSE_M, Design, Observable
from processing.baselines.integers import Ambiguities
from processing.baselines.priors import PRIORS
from processing.columns import Floats, Ints, Mask, group_mean, run_starts
from processing.estimation import Solution
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm

_LOOSE_CYCLES = 5 * LOOSE_M
_COMPLEMENT_PER_L1 = 1.4  # Of the ionosphere.
_COMPLEMENT_PER_L3 = 0.25  # Of the noise.
_LONG_SESSION_S = 3.5 * 3600
_MOST_REFERENCES = 3
_LEAST_FLOAT_SHARE = 0.15  # The least share of a chain's weight that must still be float.
# With fewer, the fixed ambiguities do not settle the position, and nothing has checked them.
_FEWEST_FIXED = 4
_LEAST_FIXED_SHARE = {True: 0.5, False: 0.8}  # In a long session, and in a short one.


@dataclass(frozen=True, eq=False)
class Fix:
    """Arcs of one `cluster` differ by known cycles, and share one unknown bias."""

    cluster: Ints
    cycles: Floats  # By arc and band; half cycles from a squaring receiver.

    @property
    def count(self) -> int:
        """Of double-difference ambiguities that are fixed."""
        return len(self.cluster) - int(self.cluster.max()) - 1

    @property
    def fixed(self) -> Mask:
        return np.bincount(self.cluster)[self.cluster] > 1


@dataclass(frozen=True, eq=False)
class Resolution:
    ambiguities: int  # Double differences on one band.
    none: Fix
    wide: Fix  # Only the difference of its two bands' cycles is known.
    full: Fix

    def usable(self, design: Design, combination: str) -> Fix:
        """The fixed ambiguities if they hold for most of the observations, else none."""
        fix = self.wide if combination == "L5" else self.full
        share = np.average(fix.fixed[design.rows.arc], weights=1 / design.cofactor)
        enough = fix.count >= _FEWEST_FIXED and share >= _LEAST_FIXED_SHARE[_is_long(design)]
        return fix if enough else self.none


def resolve(
    design: Design, length_m: float, half_cycles: tuple[bool, bool], fix: bool
) -> Resolution:
    rows = design.rows
    wavelength_m = SPEED_OF_LIGHT_M_S / rows.frequency_hz[run_starts(rows.arc)]
    # Cycles of each band for one unit of N1, and of the wide lane.
    first = 0.5 if half_cycles[0] else 1.0
    lanes = np.array([[first, first], [0, -0.5 if any(half_cycles) else -1.0]])
    lanes = lanes if rows.dual else lanes[:1, :1]
    start: Floats = np.column_stack([group_mean(rows.arc, band_m) for band_m in rows.phase_m.T])
    start = np.round(start / wavelength_m)
    chain = _chains(design)
    count, unfixed = len(chain) - int(chain.max()) - 1, Fix(np.arange(len(chain)), start)
    if not fix:
        return Resolution(count, unfixed, unfixed, unfixed)

    observables = _observables(
        design, length_m, start * wavelength_m, lanes[:, None] * wavelength_m
    )
    solution = _float_solution(design, observables, length_m)
    ambiguities = observables[0].parameters[len(design.prior.parameters) :]
    # An error that stays through a whole arc shows in no residual, and moves the arc's ambiguities.
    lasting_m = np.hypot(PRIORS.arc_phase_m, 0 if rows.dual else PRIORS.ionosphere * length_m)
    per_metre = np.linalg.inv(lanes).T[:, None] / wavelength_m  # By lane, arc and band.
    lasting = np.block([[np.diag(dot(one, other)) for other in per_metre] for one in per_metre])
    covariance = solution.covariance(ambiguities) + lasting_m**2 * lasting
    floats = Ambiguities(solution.values_of(ambiguities), covariance, np.zeros(len(lasting), bool))
    weight = np.bincount(rows.arc, 1 / design.cofactor).astype(float)
    wide, full = (
        Fix(np.unique(reference, return_inverse=True)[1], start + whole.T @ lanes)
        for reference, whole in _fix(floats, chain, weight, _is_long(design))
    )
    return Resolution(count, unfixed, wide, full)


def _is_long(design: Design) -> bool:
    """Whether the float solution alone places the station to a small part of a cycle."""
    return bool(np.ptp(design.rows.time_s) >= _LONG_SESSION_S)


def _observables(
    design: Design, length_m: float, start_m: Floats, lanes_m: Floats
) -> list[Observable]:
    """Those of the table above: the phase first, and with two bands its complement second."""
    rows = design.rows
    phase_m = rows.phase_m - start_m[rows.arc]
    arc_hz = rows.frequency_hz[run_starts(rows.arc)]

    def phase(
        combine: Callable[[Floats], Floats], memory_s: float, lasting: float = 0
    ) -> Observable:
        factors = combine(arc_hz)
        values_m, sigma_m = dot(factors[rows.arc], phase_m), PRIORS.phase_m * norm(factors).max()
        ambiguities = [
            (lane * len(arc_hz) + rows.arc, cycle_m[rows.arc])
            for lane, cycle_m in enumerate(dot(factors, lanes_m))
        ]
        return Observable(design, values_m, design.weight(memory_s, lasting), sigma_m, ambiguities)

    code = code_observable(design)
    if not rows.dual:
        return [phase(combinations.first_band, PRIORS.phase_memory_s), code]
    # The longer the line, the more of the complement's error is the slow ionosphere.
    ionosphere_m = _COMPLEMENT_PER_L1 * PRIORS.ionosphere * length_m
    slow = ionosphere_m**2 / (ionosphere_m**2 + PRIORS.phase_m**2)
    memory_s = PRIORS.phase_memory_s + slow * (PRIORS.ionosphere_memory_s - PRIORS.phase_memory_s)
    complement = phase(combinations.complement, memory_s, 0.5 * slow)
    complement = replace(complement, sigma_m=np.hypot(complement.sigma_m, ionosphere_m))
    found = [phase(combinations.ionosphere_free, PRIORS.phase_memory_s), complement, code]
    narrow_m = dot(combinations.narrow_lane(rows.frequency_hz), rows.code_m)
    if np.isfinite(narrow_m).mean() > 0.5:
        wide = phase(combinations.wide_lane, PRIORS.code_memory_s)
        noisy = _of_codes(design, wide.values_m - narrow_m, 0.7 * PRIORS.code_m)
        found.append(replace(noisy, ambiguities=wide.ambiguities, geometric=False))
    return found


def code_observable(design: Design) -> Observable:
    """Free of the ionosphere where it can be."""
    rows = design.rows
    if rows.dual and np.isfinite(rows.code_m[:, 1]).mean() > 0.5:
        free_m = dot(combinations.ionosphere_free(rows.frequency_hz), rows.code_m)
        return _of_codes(design, free_m, 3 * PRIORS.code_m)
    return _of_codes(design, rows.code_m[:, 0], PRIORS.code_m)


def _of_codes(design: Design, values_m: Floats, sigma_m: float) -> Observable:
    """A missing value keeps its row, with next to no weight."""
    weight = design.weight(PRIORS.code_memory_s, PRIORS.lasting_code_share)
    weight[np.isnan(values_m)] *= 1e-12
    return Observable(design, np.nan_to_num(values_m), weight, sigma_m)


def _float_solution(design: Design, observables: list[Observable], length_m: float) -> Solution:
    """A first solution shows each observable's noise and outliers, and a second one uses them."""
    first = design.solve(observables, _LOOSE_CYCLES)
    residuals_m = [_within_arcs_m(observable, first) for observable in observables]
    again = list(map(Observable.reweighted, observables, residuals_m, [design.slow_m, 0, 0, 0]))
    if design.rows.dual:  # Large residuals of the complement are ionosphere, and no outliers.
        sigma_m = _complement_sigma_m(design, residuals_m[0], residuals_m[1], length_m)
        again[1] = replace(observables[1], sigma_m=sigma_m)
    return design.solve(again, _LOOSE_CYCLES)


def _within_arcs_m(observable: Observable, solution: Solution) -> Floats:
    """The residuals as if this observable had ambiguities of its own."""
    residual_m, arc = observable.residual_m(solution), observable.design.rows.arc
    for _ in range(3 if observable.ambiguities else 0):
        residual_m = observable.without_clocks(residual_m)
        residual_m -= group_mean(arc, residual_m, observable.weight)[arc]
    return residual_m


def _complement_sigma_m(
    design: Design, free_residual_m: Floats, residual_m: Floats, length_m: float
) -> float:
    """The ionosphere's level is inferred from how much it changes within the arcs.

    The residuals of the ionosphere-free phase tell how much of that change is noise.
    """
    first_s, last_s = design.arc_span_s
    arc_s = float(np.mean((last_s - first_s)[design.rows.arc]))
    seen_m, per_l1_m = design.zenith_sigma_m(residual_m), _COMPLEMENT_PER_L1 * length_m
    noise_m = _COMPLEMENT_PER_L3 * design.zenith_sigma_m(free_residual_m)
    change_m = np.sqrt(max(seen_m**2 - noise_m**2, 0))
    level_m = change_m * PRIORS.ionosphere_memory_s / max(arc_s, PRIORS.phase_memory_s)
    level_m = max(min(level_m, PRIORS.largest_ionosphere * per_l1_m), 1.5 * seen_m)
    least_m = PRIORS.ionosphere * per_l1_m * max(np.exp(-arc_s / 7200), 0.3)
    return float(norm(np.array([level_m, least_m, 0.7 * PRIORS.phase_m, design.slow_m])))


def _chains(design: Design) -> Ints:
    """Numbers the sets of arcs that are of one system, and linked by common epochs."""
    first_s, last_s = design.arc_span_s
    apart_s = 1e6 * (design.rows.satellite[run_starts(design.rows.arc)] // 100)
    order = np.argsort(first_s + apart_s)
    reached_s = np.maximum.accumulate((last_s + apart_s)[order])
    chain = np.empty(len(order), int)
    chain[order] = np.cumsum(np.append(0, (first_s + apart_s)[order][1:] > reached_s[:-1]))
    return chain


def _fix(floats: Ambiguities, chain: Ints, weight: Floats, long: bool) -> list[tuple[Ints, Floats]]:
    """For the wide lane alone and for all lanes: each arc's reference, and its cycles by lane.

    The heaviest arc of a chain is the reference. If that arc holds an undetected error, few others
    can be fixed against it, so the rest tries again with a reference of its own. In a short session
    two such clusters could both be wrong by one shift of the station, so there is only one.
    """
    arcs = len(chain)
    lanes = np.arange(len(floats.value) // arcs)[:, None] * arcs
    wide, full = ((np.arange(arcs), np.zeros((len(lanes), arcs))) for _ in range(2))
    open_, wide_weight = np.ones(arcs, bool), np.zeros(chain.max() + 1)
    for _ in range(_MOST_REFERENCES):
        reference = np.full(arcs, -1)
        for number in range(len(wide_weight)):
            own = np.flatnonzero((chain == number) & open_)
            worth = weight[own].sum() > _LEAST_FLOAT_SHARE * weight[chain == number].sum()
            untouched = (full[0] == np.arange(arcs))[chain == number].all()
            if len(own) > 1 and worth and (long or untouched):
                heaviest = own[np.argmax(weight[own])]
                members, open_[heaviest] = own[own != heaviest], False
                reference[members] = heaviest
                for lane in lanes[:, 0]:
                    floats.refer_to(lane + members, lane + heaviest)
        members = np.flatnonzero(reference >= 0)
        if len(lanes) == 2:
            floats.fix_what_passes(arcs + members)
        floats.fix_what_passes((lanes + members).ravel())

        fixed, value = floats.fixed.reshape(-1, arcs), floats.value.reshape(-1, arcs).round()
        done = members[fixed[:, members].all(axis=0)]
        full[0][done], full[1][:, done], open_[done] = reference[done], value[:, done], False
        done = members[fixed[-1, members]]
        now = np.bincount(chain[done], weight[done], len(wide_weight))
        better = (now > wide_weight)[chain]
        wide[0][better], wide[1][:, better] = np.flatnonzero(better), 0
        done, wide_weight = done[better[done]], np.maximum(now, wide_weight)
        wide[0][done], wide[1][-1, done] = reference[done], value[-1, done]
    return [wide, full]
