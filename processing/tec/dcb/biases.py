"""The bias adjustment, for any number of receivers in orbit or on the ground.

A plasma model gives normal equations of the offsets c that make the arcs' TEC absolute. It reads
the phases alone, so no wrong code or bias can bend it. The codes and the bias files add

    c_a − b − g − d_s = 0      with the σ of the arc's level
    d_s = p_s                  with the σ of the published value

b is a receiver DCB, g its offset for a group of satellites, and d_s a satellite DCB, which all
receivers share. Each of these equations is tested, and one that fails loses its weight.

Rank defects: b trades against the mean of the d_s. The published values settle that, and where a
signal pair has none, its d_s average zero. The g average zero over the satellites, as in the IGS.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from processing.columns import Floats, Ints, Mask
from processing.estimation import (
    Equations,
    Normals,
    Parameter,
    RobustSolution,
    Solution,
    design_matrix,
    solve_robustly,
)
from processing.gnss.signals import satellite_name
from processing.tec.dcb.rays import Arcs, Rays
from processing.tec.links.tables import Flag

_WANDER_TECU = 0.2  # Of the receiver DCB within a day. It adds to the error of each level.
_GROUP_SIGMA_TECU = 6.0  # Channels and generations differ by about 2 ns.
_FREE_SIGMA_TECU = 1e4
_DOUBTED_SIGMAS = 3.0
_LARGEST_DCB_ERROR_TECU = 100.0  # Even a satellite that took over another's number is less wrong.
_ALIKE_TESTS = 0.85  # Two tests within this ratio do not tell which equation is wrong.
# An arc is withheld if it is less certain than this: with a level in doubt, and with any other.
_WORST_DOUBTED_TECU, _WORST_TECU = 10.0, 100.0


@dataclass(frozen=True, eq=False)
class ReceiverArcs:
    """What one receiver brings to the adjustment."""

    arcs: Arcs
    plasma: Normals  # Of `arcs.offsets`, and of any unknowns of the model's own.
    # With their partials by arc. They are solved for, to be tested, and never applied to TEC.
    trial_biases: Mapping[Parameter, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Biases:
    """By arc: all that makes levelled TEC absolute. A method's result is one of these.

    The arcs are tied to each other far better than their common level is known. So that level has
    an error of its own, and the other errors are those that remain if it is given.
    """

    arcs: Arcs
    receiver_tecu: Floats
    receiver_sigma_tecu: Floats
    group_tecu: Floats
    satellite_tecu: Floats
    satellite_sigma_tecu: Floats
    level_shift_tecu: Floats  # The correction to the level that the codes gave.
    level_sigma_tecu: Floats  # Of the level so corrected.
    arc_sigma_tecu: Floats  # Of the sum of all four.
    flags: Ints
    own_datum: Mask  # The satellite DCBs average zero, and not as the published ones do.
    common_sigma_tecu: float
    misfit: float  # The residuals over those expected: about 1 or less on an ordinary day.
    details: Mapping[str, float] = field(default_factory=dict)
    background: str = ""  # What gave the ionosphere's shape: "climatology", or "map".
    backward_excess_tecu: float = 0.0  # Over forward-looking links; `receiver_tecu` lies midway.
    notes: tuple[str, ...] = ()

    @property
    def offset_tecu(self) -> Floats:
        """NaN for an arc that gets no absolute TEC."""
        total = self.receiver_tecu + self.group_tecu + self.satellite_tecu + self.level_shift_tecu
        return np.where(self.flagged(Flag.WITHHELD), np.nan, total)

    def flagged(self, flag: Flag) -> Mask:
        return self.flags & flag > 0

    def slant_tecu(self, rays: Rays) -> Floats:
        return rays.levelled_tecu + self.offset_tecu[rays.arc]

    def at_level(self, shift_tecu: float, sigma_tecu: float, **details: float) -> "Biases":
        """With every receiver DCB shifted, and this error of the common level."""
        return replace(
            self,
            receiver_tecu=self.receiver_tecu + shift_tecu,
            common_sigma_tecu=float(sigma_tecu),
            details={**self.details, **details},
        )

    def flagging(self, arcs: Mask, flag: Flag) -> "Biases":
        return replace(self, flags=np.where(arcs, self.flags | np.uint16(flag), self.flags))

    def withholding(self, arcs: Mask) -> "Biases":
        flags = self.flags & ~np.uint16(Flag.RELEVELLED) | np.uint16(Flag.WITHHELD)
        return replace(self, flags=np.where(arcs, flags, self.flags))


class _Unknowns(NamedTuple):
    """One receiver's parameters, the arc offsets first, and by arc the place of each bias."""

    parameters: list[Parameter]
    receiver: Ints
    group: Ints
    grouped: Mask  # Whether the arc has a group offset at all.
    satellite: Ints
    own_datum: Mask
    terms: list[tuple[Ints | int, Floats | float]]  # Of each arc's equation c − b − g − d = 0.


@dataclass(frozen=True, eq=False)
class BiasAdjustment:
    receivers: Sequence[ReceiverArcs]
    solution: Solution
    tested: RobustSolution  # Of the published DCBs, and then of each receiver's levels.
    unknowns: Sequence[_Unknowns]  # By receiver, as is the next.
    rows: Sequence[slice]  # Of its levels in `tested`.
    freed: set[Parameter]  # Satellite DCBs whose published value failed.

    def biases(self, receiver: int) -> Biases:
        arcs, own = self.receivers[receiver].arcs, self.unknowns[receiver]
        rows = self.rows[receiver]
        rejected = self.tested.failed[rows]
        values = self.solution.values_of(own.parameters)
        covariance = self.solution.covariance(own.parameters)
        variance, offsets = np.diag(covariance), slice(len(arcs))
        # The common level is the weighted mean of the offsets.
        share = 1 / variance[offsets] / np.sum(1 / variance[offsets])
        with_common = share @ covariance[offsets]
        common = float(with_common[offsets] @ share)
        relative_tecu = np.sqrt(np.maximum(variance - 2 * with_common + common, 0))
        freed = np.array([parameter in self.freed for parameter in own.parameters])[own.satellite]
        # A level that nearly fails is kept, and what may be wrong with it counts as an error.
        doubt_tecu = (self.tested.misclosure - self.tested.residual)[rows]
        doubt_tecu *= self.tested.w[rows] > _DOUBTED_SIGMAS
        biases = Biases(
            arcs=arcs,
            receiver_tecu=values[own.receiver],
            receiver_sigma_tecu=relative_tecu[own.receiver],
            group_tecu=values[own.group] * own.grouped,
            satellite_tecu=values[own.satellite],
            satellite_sigma_tecu=np.sqrt(variance[own.satellite]),
            level_shift_tecu=np.sum([values[at] * by for at, by in own.terms], axis=0),
            level_sigma_tecu=np.sqrt(self.tested.fitted_variance[rows]),
            arc_sigma_tecu=np.hypot(relative_tecu[offsets], doubt_tecu),
            flags=(rejected * Flag.RELEVELLED | freed * Flag.SATELLITE_BIAS_FREED).astype("u2"),
            own_datum=own.own_datum,
            common_sigma_tecu=common**0.5,
            misfit=float(self.tested.scatter[1 + receiver]),
        )
        worst_tecu = np.where(rejected | (doubt_tecu != 0), _WORST_DOUBTED_TECU, _WORST_TECU)
        return biases.withholding(biases.arc_sigma_tecu > worst_tecu)

    def test_trial_biases(self, receiver: int, partials: Floats) -> tuple[Floats, Floats]:
        """The size and σ that one more bias would get, for each row of its partials by arc."""
        rows = np.zeros((len(partials), len(self.tested.failed)))
        rows[:, self.rows[receiver]] = -partials
        return self.tested.test_unknowns(rows)


def adjust_biases(receivers: Sequence[ReceiverArcs]) -> BiasAdjustment:
    """Receivers need different names. Their plasma models may share unknowns."""
    published = dict(item for one in receivers for item in _published(one.arcs))
    pairs = {dcb.signals for dcb in published}
    unknowns = [_unknowns(one, pairs) for one in receivers]
    parameters = list(dict.fromkeys(name for own in unknowns for name in own.parameters))
    column = {parameter: index for index, parameter in enumerate(parameters)}

    # First the published values, and then each receiver's levels.
    satellites = [np.array([column[dcb] for dcb in published], int)]
    designs = [design_matrix([(satellites[0], 1.0)], len(column))]
    observed_tecu, sigma_tecu = ([one] for one in np.reshape([*published.values()], (-1, 2)).T)
    for one, own in zip(receivers, unknowns, strict=True):
        place = np.array([column[parameter] for parameter in own.parameters])
        satellites.append(place[own.satellite])
        designs.append(design_matrix([(place[at], by) for at, by in own.terms], len(column)))
        observed_tecu.append(np.zeros(len(one.arcs)))
        sigma_tecu.append(np.hypot(one.arcs.level_sigma_tecu, _WANDER_TECU))
    smallest_tecu = [one.arcs.smallest_outlier_tecu for one in receivers]
    counts = [len(own) for own in satellites]
    component = np.repeat(np.arange(len(counts)), counts)
    tested = Equations(
        parameters,
        sparse.vstack(designs, "csr"),
        np.concatenate(observed_tecu),
        np.concatenate(sigma_tecu),
        smallest_outlier=np.repeat([max(smallest_tecu), *smallest_tecu], counts),
        component=component,
        rivals=_rivals(satellites, component),
        suspicion=lambda misclosure_tecu: _suspicion(misclosure_tecu, component > 0),
    )
    loose = [one for one in parameters if one.kind != "arc_offset" and one not in published]
    priors = _priors(loose, unknowns, pairs)
    found = solve_robustly(Normals.total([*(one.plasma for one in receivers), *priors]), tested)
    freed = {dcb for dcb, fails in zip(published, found.failed, strict=False) if fails}
    rows = [slice(*ends) for ends in pairwise(np.cumsum(counts).tolist())]
    return BiasAdjustment(receivers, found.solution, found, unknowns, rows, freed)


def _published(arcs: Arcs) -> Iterator[tuple[Parameter, tuple[float, float]]]:
    for arc in _distinct(arcs, arcs.satellite)[0]:
        if np.isfinite(arcs.published_tecu[arc]):
            value = arcs.published_tecu[arc], arcs.published_sigma_tecu[arc]
            yield _satellite_dcb(arcs, arc), value


def _unknowns(receiver: ReceiverArcs, published_pairs: set[str]) -> _Unknowns:
    arcs = receiver.arcs
    place = {offset: index for index, offset in enumerate(arcs.offsets)}

    def add(key: Ints | int, name: Callable[[int], Parameter]) -> Ints:
        """A bias for each value that the key has in each part, named after one of its arcs."""
        first, index = _distinct(arcs, key)
        return np.array([place.setdefault(name(arc), len(place)) for arc in first])[index]

    def receiver_dcb(arc: int) -> Parameter:
        part = arcs.parts[arcs.part[arc]]
        return Parameter("receiver_dcb", arcs.receiver, 0, part.signals, (part.start_s, part.end_s))

    def group_offset(arc: int) -> Parameter:
        dcb = receiver_dcb(arc)
        return (
            dcb._replace(kind="group_offset", number=int(arcs.group[arc])) if grouped[arc] else dcb
        )

    own_datum = np.array([part.signals not in published_pairs for part in arcs.parts])[arcs.part]
    # Without published DCBs, the satellites' own take up the offsets of their groups.
    grouped = (np.bincount(arcs.part[_distinct(arcs, arcs.group)[0]])[arcs.part] > 1) & ~own_datum
    dcb, group = add(0, receiver_dcb), add(arcs.group, group_offset)
    satellite = add(arcs.satellite, lambda arc: _satellite_dcb(arcs, arc))
    terms: list[tuple[Ints | int, Floats | float]] = [(np.arange(len(arcs)), 1.0), (dcb, -1.0)]
    terms += [(group, -1.0 * grouped), (satellite, -1.0)]
    terms += [(place.setdefault(n, len(place)), -by) for n, by in receiver.trial_biases.items()]
    return _Unknowns(list(place), dcb, group, grouped, satellite, own_datum, terms)


def _distinct(arcs: Arcs, key: Ints | int) -> tuple[list[int], Ints]:
    """One arc for each value of the key in each part, and which of those every arc is like."""
    both = np.asarray(key, int) * len(arcs.parts) + arcs.part
    _, first, index = np.unique(both, return_index=True, return_inverse=True)
    return first.tolist(), index


def _satellite_dcb(arcs: Arcs, arc: int) -> Parameter:
    signals = arcs.parts[arcs.part[arc]].signals
    return Parameter("satellite_dcb", satellite=int(arcs.satellite[arc]), signals=signals)


def _priors(
    loose: Sequence[Parameter], unknowns: Sequence[_Unknowns], published_pairs: set[str]
) -> Iterator[Normals]:
    """What is assumed of the biases without a published value, and the datum."""
    is_group = [one.kind == "group_offset" for one in loose]
    yield Normals.prior(loose, np.where(is_group, _GROUP_SIGMA_TECU, _FREE_SIGMA_TECU))

    averaging_zero: dict[object, Counter[Parameter]] = defaultdict(Counter)
    for dcb in loose:
        if dcb.kind == "satellite_dcb" and dcb.signals not in published_pairs:
            averaging_zero[dcb.signals][dcb] = 1
    for own in unknowns:
        seen = np.stack([own.receiver, own.group, own.satellite], axis=1)[own.grouped]
        for receiver, group, _ in sorted(set(map(tuple, seen.tolist()))):
            averaging_zero[own.parameters[receiver]][own.parameters[group]] += 1
    for counts in averaging_zero.values():
        yield Normals.datum(list(counts), np.array(list(counts.values()), float))


def _rivals(satellites: list[Ints], component: Ints) -> Ints:
    """A receiver's arcs of one satellite are rivals, with the published DCB if no other sees it."""
    satellite = np.concatenate(satellites)
    receivers = np.bincount(np.concatenate([np.unique(own) for own in satellites[1:]]))
    return satellite + len(receivers) * component * (receivers[satellite] > 1)


def _suspicion(misclosure_tecu: Floats, is_level: Mask) -> Floats:
    """For a satellite with one arc, a wrong DCB and a wrong level look the same.

    Where the two tests are alike, the DCB is blamed if it can be that wrong.
    """
    too_large = np.abs(misclosure_tecu) > _LARGEST_DCB_ERROR_TECU
    return np.where(is_level, np.where(too_large, 1 / _ALIKE_TESTS, _ALIKE_TESTS), 1.0)


def as_published(biases: Biases) -> Biases:
    """For `satellite_dcbs=published`. The corrections that are not applied count as errors."""
    arcs = biases.arcs
    satellite_tecu = np.where(biases.own_datum, biases.satellite_tecu, arcs.published_tecu)
    unapplied_tecu = biases.satellite_tecu - satellite_tecu + biases.level_shift_tecu
    error_tecu = biases.satellite_tecu - satellite_tecu
    limit_tecu = np.maximum(
        _DOUBTED_SIGMAS * biases.satellite_sigma_tecu, arcs.smallest_outlier_tecu
    )
    wrong = biases.flagged(Flag.SATELLITE_BIAS_FREED) | (np.abs(error_tecu) > limit_tecu)
    errors = zip(arcs.satellite[wrong], error_tecu[wrong], strict=True)
    named = ", ".join(f"{satellite_name(one)} {tecu:+.1f}" for one, tecu in dict(errors).items())
    note = f"The observations contradict published satellite DCBs, by {named} TECU."
    return replace(
        biases,
        notes=(f"{note} Their slant TEC is off accordingly.",) if named else (),
        satellite_tecu=satellite_tecu,
        level_shift_tecu=np.zeros(len(arcs)),
        level_sigma_tecu=arcs.level_sigma_tecu,
        arc_sigma_tecu=np.hypot(biases.arc_sigma_tecu, unapplied_tecu),
        flags=np.zeros_like(biases.flags),
    )
