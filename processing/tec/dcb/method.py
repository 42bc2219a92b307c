"""What a DCB method is, in orbit and on the ground alike.

A method is a function `(day: ReceiverDay, key: str) -> Solution` that may raise `NoEstimate`. The
key names one of the day's parts, which on most days are its systems; see `links.parts`.
Work that several methods or parts share goes into a function marked `once_per_day`.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.gnss.signals import per_link
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.links.parts import Part, parts_of
from processing.tec.links.tables import Flag, Links

if TYPE_CHECKING:  # The settings take their choices from the methods.
    from processing.tec.dcb.settings import DcbSettings

F = TypeVar("F", bound=Callable[..., Any])


class NoEstimate(Exception):
    """A method cannot work on this day. The message says why, unless the day's notes do."""


@dataclass(frozen=True, eq=False)
class ReceiverDay:
    inputs: DcbInputs
    settings: "DcbSettings"
    computed: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def links(self) -> Links:
        return self.inputs.relative.links

    @cached_property
    def parts(self) -> dict[str, Part]:
        return parts_of(self.links)


def once_per_day(compute: F) -> F:
    """Keep the results of `compute(day, *arguments)` with the day, so that they go when it goes."""

    @wraps(compute)
    def remembered(day: ReceiverDay, *arguments: Hashable) -> Any:
        key = compute, *arguments
        if key not in day.computed:
            day.computed[key] = compute(day, *arguments)
        return day.computed[key]

    return cast(F, remembered)


class UncalibratedTec(NamedTuple):
    """The columns that a `Solution` is applied to."""

    satellite: Ints
    backward: Mask
    relative_tecu: Floats
    satellite_dcb_tecu: Floats  # As published.
    arc: Ints


@once_per_day
def system_links(day: ReceiverDay, key: str) -> UncalibratedTec:
    rows = day.parts[key].rows(day.links)
    return UncalibratedTec(
        day.links.satellite[rows],
        day.links.flags[rows] & Flag.BACKWARD_LOOKING > 0,
        day.inputs.relative.tec_tecu[rows],
        day.inputs.satellite_dcb_tecu[rows],
        day.links.arc[rows],
    )


@dataclass(frozen=True)
class AdjustedDcbs:
    """Satellite DCBs that were unknowns of an adjustment, by satellite number.

    A satellite that is not named keeps its published DCB, if the solution is in that datum.
    """

    tecu: dict[int, float]
    sigma_tecu: dict[int, float]
    # Of the receiver's DCB plus the satellite's, whose errors are correlated.
    sum_sigma_tecu: dict[int, float] = field(default_factory=dict)
    freed: tuple[int, ...] = ()  # The observations contradict their published DCBs.


@dataclass(frozen=True)
class AdjustedArcs:
    """What an adjustment says of single arcs, by their number in the day's links."""

    # Of the arc's absolute slant TEC: receiver, satellite and level together. An arc that is not
    # named gets its level's own error and the `sum_sigma_tecu` of its satellite.
    sigma_tecu: dict[int, float] = field(default_factory=dict)
    shift_tecu: dict[int, float] = field(default_factory=dict)  # Added to a rejected level.
    withheld: tuple[int, ...] = ()  # They get no absolute TEC.
    # Added, without a flag, to a level that passed its test.
    refinement_tecu: dict[int, float] = field(default_factory=dict)

    def link_shift_tecu(self, arc: Ints) -> Floats:
        """NaN on a withheld arc."""
        withheld = dict.fromkeys(self.withheld, np.nan)
        return per_arc(self.refinement_tecu | self.shift_tecu | withheld, arc, 0.0)

    def is_withheld(self, arc: Ints) -> Mask:
        return np.isin(arc, self.withheld)


def per_arc(values: Mapping[int, float], arc: Ints, otherwise: float) -> Floats:
    table = np.full(max(int(arc.max(initial=0)), *values, 0) + 1, otherwise)
    table[list(values)] = list(values.values())
    return table[arc]


@dataclass(frozen=True)
class Solution:
    """What a method found for one part: the receiver DCB, and all that belongs with it."""

    tecu: float
    sigma_tecu: float
    details: dict[str, float] = field(default_factory=dict)
    group_offsets_tecu: dict[int, float] = field(default_factory=dict)  # By satellite; `groups`.
    backward_excess_tecu: float = 0.0  # Over forward-looking links; `tecu` lies midway.
    satellite_dcbs: AdjustedDcbs | None = None  # If adopted, they replace the published ones.
    notes: tuple[str, ...] = ()
    arcs: AdjustedArcs = field(default_factory=AdjustedArcs)
    misfit: float | None = None  # Residuals over those expected: 1 or less on an ordinary day.
    background: str = ""  # What gave the ionosphere's shape: "climatology", or "map".
    # The satellite DCBs average zero over those seen, and not as the published ones do.
    own_datum: bool = False

    def satellite_dcb_tecu(self, tec: UncalibratedTec) -> Floats:
        if self.satellite_dcbs is None:
            return tec.satellite_dcb_tecu
        adjusted_tecu = per_link(self.satellite_dcbs.tecu, tec.satellite)
        if self.own_datum:
            return adjusted_tecu
        return np.where(np.isnan(adjusted_tecu), tec.satellite_dcb_tecu, adjusted_tecu)

    def biased_tecu(self, tec: UncalibratedTec) -> Floats:
        """Slant TEC minus `tecu`; NaN for a satellite without a DCB, and for a withheld arc."""
        biased_tecu = tec.relative_tecu
        if self.arcs.shift_tecu or self.arcs.withheld or self.arcs.refinement_tecu:
            biased_tecu = biased_tecu + self.arcs.link_shift_tecu(tec.arc)
        if self.backward_excess_tecu:
            biased_tecu = biased_tecu + self.backward_excess_tecu * (tec.backward - 0.5)
        biased_tecu = biased_tecu + self.satellite_dcb_tecu(tec)
        if self.group_offsets_tecu:
            biased_tecu += np.nan_to_num(per_link(self.group_offsets_tecu, tec.satellite))
        return biased_tecu


@dataclass(frozen=True)
class Method:
    """An entry of `leo.METHODS` or `ground.METHODS`."""

    solve: Callable[[ReceiverDay, str], Solution]
    smoothing: str = "none"  # Across days, where `dcb_smoothing` is auto.
    own_datum: bool = False  # It reads no published DCB, so auto takes it on a day without any.


@dataclass(frozen=True, eq=False)
class SystemOutcome:
    """Every method's answer for one part."""

    part: Part
    chosen: str  # To be adopted, even if it has no solution.
    solutions: dict[str, Solution]
    reasons: dict[str, str]  # Of the methods that gave none.

    @property
    def solution(self) -> Solution | None:
        return self.solutions.get(self.chosen)

    def why_not(self, method: str) -> str:
        ending = f": {reason}" if (reason := self.reasons[method]) else " on this day"
        return f"The {method} method gives no {self.part.name} DCB{ending}."


class Grade(NamedTuple):
    quality: int
    details: dict[str, float]


class Limits(NamedTuple):
    """What negative TEC allows the step across days; see `DailyDcb`."""

    quality_limits_tecu: tuple[float, ...] = ()
    floor_tecu: float | None = None


@dataclass(frozen=True, eq=False)
class ReceiverKind:
    """All that differs between a receiver in orbit and a station."""

    name: str
    methods: Mapping[str, Method]  # In the order in which auto prefers them.
    falls_back: bool  # Whether auto goes on to the next method when one gives nothing.
    grade: Callable[[ReceiverDay, str, Solution], Grade]
    limits: Callable[[ReceiverDay, SystemOutcome], Limits]
    notes: Callable[[ReceiverDay, Sequence[SystemOutcome]], list[str]]
    # For `gap_steps`: the time after the gap in which a part's DCB most likely steps, and roughly
    # by how much; and a part's DCB with the error that it has against the day's other parts.
    likeliest_step: Callable[[ReceiverDay, str], tuple[float, float]]
    relative_dcb: Callable[[ReceiverDay, str], tuple[float, float]]
