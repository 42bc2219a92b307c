"""The float solution from all observables, and the ambiguities that can be fixed in it.

Two bands give four observables with nearly independent errors:

    ionosphere-free phase        distance + bias
    its complement               distance + bias, with the ionosphere as noise
    wide lane less narrow code   bias alone (Melbourne and Wübbena)
    ionosphere-free code         distance

On a short line the complement is sharp, and this is the usual solution on L1 and L2. On a long one
it fades, and the wide lane rests on the codes. An arc's unknowns are its wide lane and its N1. The
wide lanes are fixed first: Rothacher (2005), chapter 12.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from processing.baselines import combinations
from processing.baselines.integers import Ambiguities
from processing.baselines.normals import LOOSE_M, Design, Normals, form_normals
from processing.baselines.priors import PRIORS
from processing.columns import Floats, Ints, Mask, group_mean, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm

_OUTLIER_SIGMAS = 5.0
_COMPLEMENT_PER_L1 = 1.4  # Of the ionosphere.
_COMPLEMENT_PER_L3 = 0.25  # Of the noise.
_LONG_SESSION_S = 3.5 * 3600
_MOST_REFERENCES = 3
_WORTH_A_REFERENCE = 0.15  # The share of a chain's weight that is still open.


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
    wide: Fix  # Of its cycles only the difference of the bands holds.
    full: Fix
    shift_m: Floats  # The float solution's correction to the second station.


@dataclass(eq=False)
class _Observable:
    values_m: Floats
    weight: Floats  # For a σ of one metre.
    sigma_m: float
    metres_per_cycle: Floats | None  # By lane and arc.
    geometric: bool = True

    def normals(self, design: Design) -> Normals:
        weight = self.weight / self.sigma_m**2
        if self.metres_per_cycle is None:
            return form_normals(design, self.values_m, weight)
        normals = form_normals(design, self.values_m, weight, design.rows.arc, self.geometric)
        return normals.in_cycles(design.size, self.metres_per_cycle)

    def residual_m(self, design: Design, shared: Floats) -> Floats:
        """With a bias of its own for each arc."""
        left_m: Floats = self.values_m - self.geometric * design.effect_m(shared[: design.size])
        if self.metres_per_cycle is None:
            return design.without_clocks(left_m, self.weight)
        cycles, arc = shared[design.size :].reshape(self.metres_per_cycle.shape), design.rows.arc
        left_m = left_m - (cycles * self.metres_per_cycle).sum(axis=0)[arc]
        for _ in range(3):
            left_m = design.without_clocks(left_m, self.weight)
            left_m -= group_mean(arc, left_m, self.weight)[arc]
        return left_m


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
    observables = _observables(
        design, length_m, start * wavelength_m, lanes[:, None] * wavelength_m
    )
    unknowns, covariance = _float_solution(design, observables, length_m)

    chain = _chains(design)
    count, unfixed = len(chain) - int(chain.max()) - 1, Fix(np.arange(len(chain)), start)
    if not fix:
        return Resolution(count, unfixed, unfixed, unfixed, unknowns[:3])
    covariance = covariance[design.size :, design.size :].copy()
    lasting_m = np.hypot(PRIORS.arc_phase_m, 0 if rows.dual else PRIORS.ionosphere * length_m)
    per_metre = np.linalg.inv(lanes).T[:, None] / wavelength_m  # By lane, arc and band.
    for one, other in np.ndindex(len(lanes), len(lanes)):
        at = np.arange(len(chain))
        added = lasting_m**2 * dot(per_metre[one], per_metre[other])
        covariance[one * len(chain) + at, other * len(chain) + at] += added
    floats = Ambiguities(
        unknowns[design.size :].copy(), covariance, np.zeros(len(covariance), bool)
    )
    weight = np.bincount(rows.arc, 1 / design.spread).astype(float)
    wide, full = (
        Fix(np.unique(reference, return_inverse=True)[1], start + whole.T @ lanes)
        for reference, whole in _fix(floats, chain, weight, is_long(design))
    )
    return Resolution(count, unfixed, wide, full, unknowns[:3])


def is_long(design: Design) -> bool:
    """Whether the float solution alone places the station to a small part of a cycle."""
    return bool(np.ptp(design.node_s) >= _LONG_SESSION_S)


def _observables(
    design: Design, length_m: float, start_m: Floats, lanes_m: Floats
) -> list[_Observable]:
    rows = design.rows
    phase_m = rows.phase_m - start_m[rows.arc]
    arc_hz = rows.frequency_hz[run_starts(rows.arc)]

    def phase(
        combine: Callable[[Floats], Floats], memory_s: float, lasting: float = 0
    ) -> _Observable:
        factors = combine(arc_hz)
        sigma_m = PRIORS.phase_m * float(norm(factors).max())
        weight = design.weight(1.0, memory_s, lasting)
        return _Observable(dot(factors[rows.arc], phase_m), weight, sigma_m, dot(factors, lanes_m))

    code_m, code_weight, code_sigma_m = code_observable(design)
    code = _Observable(code_m, code_weight, code_sigma_m, None)
    if not rows.dual:
        return [phase(combinations.first_band, PRIORS.phase_memory_s), code]
    # The longer the line, the more of the complement's error is the slow ionosphere.
    ionosphere_m = _COMPLEMENT_PER_L1 * PRIORS.ionosphere * length_m
    slow = ionosphere_m**2 / (ionosphere_m**2 + PRIORS.phase_m**2)
    memory_s = PRIORS.phase_memory_s + slow * (PRIORS.ionosphere_memory_s - PRIORS.phase_memory_s)
    complement = phase(combinations.complement, memory_s, 0.5 * slow)
    complement.sigma_m = float(np.hypot(complement.sigma_m, ionosphere_m))
    found = [phase(combinations.ionosphere_free, PRIORS.phase_memory_s), complement, code]
    narrow_m = dot(combinations.narrow_lane(rows.frequency_hz), rows.code_m)
    if np.isfinite(narrow_m).mean() > 0.5:
        wide = phase(combinations.wide_lane, PRIORS.code_memory_s, PRIORS.lasting_code_share)
        values_m, weight = _known(wide.values_m - narrow_m, wide.weight)
        found.append(
            _Observable(values_m, weight, 0.7 * PRIORS.code_m, wide.metres_per_cycle, False)
        )
    return found


def code_observable(design: Design) -> tuple[Floats, Floats, float]:
    """Free of the ionosphere where it can be: values, weights for a σ of one metre, and σ."""
    rows = design.rows
    weight = design.weight(1.0, PRIORS.code_memory_s, PRIORS.lasting_code_share)
    if rows.dual and np.isfinite(rows.code_m[:, 1]).mean() > 0.5:
        free_m = dot(combinations.ionosphere_free(rows.frequency_hz), rows.code_m)
        return *_known(free_m, weight), 3 * PRIORS.code_m
    return *_known(rows.code_m[:, 0], weight), PRIORS.code_m


def _known(values_m: Floats, weight: Floats) -> tuple[Floats, Floats]:
    return np.nan_to_num(values_m), np.where(np.isfinite(values_m), weight, 1e-12 * weight)


def sigma_from(design: Design, residual_m: Floats, prior_m: float) -> float:
    """A short session's residuals miss the slow errors, so there the prior makes up for them."""
    unseen = np.exp(-np.ptp(design.node_s) / (4 * PRIORS.phase_memory_s))
    return float(np.hypot(design.zenith_sigma_m(residual_m), prior_m * max(unseen, 0.25)))


def without_outliers(design: Design, residual_m: Floats) -> Floats:
    """Factors on the weights, which are one but for residuals far beyond the others."""
    size_m = np.abs(residual_m) / np.sqrt(design.spread)
    typical_m = max(np.partition(size_m, len(size_m) * 2 // 3)[len(size_m) * 2 // 3], 1e-4)
    return np.maximum(size_m / (_OUTLIER_SIGMAS * typical_m), 1) ** -4


def _float_solution(
    design: Design, observables: list[_Observable], length_m: float
) -> tuple[Floats, Floats]:
    """A first solution shows each observable's noise and outliers, and a second one uses them."""
    total = reduce(add, (observable.normals(design) for observable in observables))
    unknowns = np.linalg.solve(total.with_prior(design, 5 * LOOSE_M), total.right)
    residuals_m = [observable.residual_m(design, unknowns) for observable in observables]
    for number, (observable, residual_m) in enumerate(zip(observables, residuals_m, strict=True)):
        if number == 1 and design.rows.dual:
            free_m = design.zenith_sigma_m(residuals_m[0])
            observable.sigma_m = _complement_sigma_m(design, residual_m, free_m, length_m)
            continue
        factor = without_outliers(design, residual_m)
        factor[observable.weight < 1e-9 * observable.weight.max()] = 1e-6
        observable.weight = observable.weight * factor
        observable.sigma_m = sigma_from(design, residual_m * np.sqrt(factor), observable.sigma_m)
        if not number:
            observable.sigma_m = float(np.hypot(observable.sigma_m, design.slow_m))
    total = reduce(add, (observable.normals(design) for observable in observables))
    covariance = np.linalg.inv(total.with_prior(design, 5 * LOOSE_M))
    return covariance @ total.right, (covariance + covariance.T) / 2


def _complement_sigma_m(
    design: Design, residual_m: Floats, free_m: float, length_m: float
) -> float:
    """The ionosphere's level is inferred from how much it changes within the arcs.

    `free_m` is the scatter of the ionosphere-free phase, which tells how much of that is noise.
    """
    first_s, last_s = design.arc_span_s
    arc_s = float(np.mean((last_s - first_s)[design.rows.arc]))
    seen_m, per_l1_m = design.zenith_sigma_m(residual_m), _COMPLEMENT_PER_L1 * length_m
    change_m = np.sqrt(max(seen_m**2 - (_COMPLEMENT_PER_L3 * free_m) ** 2, 0))
    level_m = change_m * PRIORS.ionosphere_memory_s / max(arc_s, PRIORS.phase_memory_s)
    level_m = max(min(level_m, PRIORS.wildest_ionosphere * per_l1_m), 1.5 * seen_m)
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

    The heaviest arc of a chain is the reference. Should it be no integer itself, little gets
    fixed, and so what is left tries again with a reference of its own. In a short session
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
            worth = weight[own].sum() > _WORTH_A_REFERENCE * weight[chain == number].sum()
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
