"""The receiver DCBs of one day: every method on every part, and the one to adopt."""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, run_starts
from processing.errors import SettingError
from processing.gnss.geometry import geocentric, inertial_velocity_m_s, local_time_h
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere.activity import daily_f107_sfu
from processing.tec.dcb.estimate import OWN_DATUM, PUBLISHED_DATUM, DcbInputs, Estimate
from processing.tec.dcb.ground import ON_THE_GROUND
from processing.tec.dcb.leo import IN_ORBIT
from processing.tec.dcb.method import (
    NoEstimate,
    ReceiverDay,
    ReceiverKind,
    Solution,
    SystemOutcome,
    system_links,
)
from processing.tec.dcb.record import DailyDcb
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.tables import Track


@dataclass(frozen=True, eq=False)
class ReceiverDcbs:
    day: ReceiverDay  # With what the methods computed, for the station's model to build on.
    solutions: dict[str, Solution]  # Of the chosen method, by part, where it has one.
    estimates: list[Estimate]
    records: list[DailyDcb]  # One per part, in their order, for the step across days.
    notes: list[str]  # Why a method gave nothing, and what was assumed.
    satellite_dcb_tecu: Floats  # Per link: the published one, or that of the chosen solution.
    local_time_h: float | None  # Of the orbit's ascending node.
    f107_sfu: float | None

    @property
    def chosen(self) -> dict[str, str]:
        """The method to adopt, by part."""
        return {key: one.method for key, one in zip(self.day.parts, self.records, strict=True)}

    def has_own_datum(self, key: str) -> bool:
        """Whether the chosen solution sets the published satellite DCBs aside."""
        return key in self.solutions and self.solutions[key].own_datum


def receiver_kind(spaceborne: bool) -> ReceiverKind:
    return IN_ORBIT if spaceborne else ON_THE_GROUND


def estimate_receiver_dcb(inputs: DcbInputs, settings: DcbSettings) -> ReceiverDcbs:
    """Every method that the inputs allow. A method named in the settings is never replaced."""
    day = ReceiverDay(inputs, settings)
    links, spaceborne = day.links, day.links.track.spaceborne
    kind = receiver_kind(spaceborne)
    if settings.dcb_method not in ("auto", *kind.methods):
        there_are = f"there are {', '.join(kind.methods)}"
        cause = f"{settings.dcb_method} is no method for {kind.name}; {there_are}"
        raise SettingError("dcb_method", cause)
    hour = node_local_time_h(links.track, links.day_start_s) if spaceborne else None
    f107_sfu = daily_f107_sfu(inputs.space_weather, links.day_start_s)

    outcomes, records = [], []
    estimates: list[Estimate] = []
    for key, part in day.parts.items():
        outcome = _solve_part(day, kind, key)
        own = {method: _estimate(day, kind, outcome, method) for method in outcome.solutions}
        limits = kind.limits(day, outcome)
        record = DailyDcb(
            day=day_of(links.day_start_s),
            system=part.system,
            signals=part.pair.name,
            tecu_per_ns=part.pair.tecu_per_ns,
            spaceborne=spaceborne,
            method=outcome.chosen,
            estimate=own.get(outcome.chosen),
            note="" if outcome.solution else outcome.why_not(outcome.chosen),
            quality_limits_tecu=limits.quality_limits_tecu,
            floor_tecu=limits.floor_tecu,
            local_time_h=hour,
            f107_sfu=f107_sfu,
            datum_tecu=_datum_tecu(day, outcome),
            satellites_adjusted=bool(outcome.solution and outcome.solution.satellite_dcbs),
            segment=part.segment,
            after_change=part.segment > 1 or links.after_change,
        )
        outcomes.append(outcome)
        estimates.extend(own.values())
        records.append(record)

    solutions = {one.part.key: one.solution for one in outcomes if one.solution}
    notes, satellite_tecu = kind.notes(day, outcomes), _satellite_dcb_tecu(day, solutions)
    return ReceiverDcbs(day, solutions, estimates, records, notes, satellite_tecu, hour, f107_sfu)


def node_local_time_h(track: Track, day_start_s: float) -> float | None:
    """The local time at which the orbit crosses the equator northwards, nearest to noon."""
    known = np.flatnonzero(np.isfinite(track.position_m[:, 0] + track.velocity_m_s[:, 0]))
    if not len(known):
        return None
    row = known[np.argmin(np.abs(track.time_s[known] - day_start_s - DAY_S / 2))]
    position_m = track.position_m[row]
    pole = np.cross(position_m, inertial_velocity_m_s(position_m, track.velocity_m_s[row]))
    _, pole_longitude_deg, _ = geocentric(pole)
    return float(local_time_h(track.time_s[row], pole_longitude_deg + 90))


def _solve_part(day: ReceiverDay, kind: ReceiverKind, key: str) -> SystemOutcome:
    solutions, reasons = {}, {}
    for name, method in kind.methods.items():
        try:
            solution = method.solve(day, key)
            solutions[name] = replace(solution, own_datum=True) if method.own_datum else solution
        except NoEstimate as error:
            reasons[name] = str(error)
    return SystemOutcome(day.parts[key], _choose(day, kind, key, solutions), solutions, reasons)


def _choose(day: ReceiverDay, kind: ReceiverKind, key: str, solved: Container[str]) -> str:
    if day.settings.dcb_method != "auto":
        return day.settings.dcb_method
    unpublished = not np.isfinite(system_links(day, key).satellite_dcb_tecu).any()
    suited = [name for name, method in kind.methods.items() if method.own_datum == unpublished]
    first = next(iter(suited or kind.methods))
    return next((name for name in suited if name in solved), first) if kind.falls_back else first


def _estimate(
    day: ReceiverDay, kind: ReceiverKind, outcome: SystemOutcome, method: str
) -> Estimate:
    pair, solution = outcome.part.pair, outcome.solutions[method]
    grade = kind.grade(day, outcome.part.key, solution)
    details = solution.details | grade.details
    if excess_tecu := solution.backward_excess_tecu:
        details.update(forward_offset_tecu=-excess_tecu / 2, backward_offset_tecu=excess_tecu / 2)
    offsets = solution.group_offsets_tecu.items()
    return Estimate(
        system=pair.system,
        signals=pair.name,
        method=method,
        tecu=solution.tecu,
        ns=solution.tecu / pair.tecu_per_ns,
        sigma_tecu=solution.sigma_tecu,
        quality=grade.quality,
        details=details,
        satellite_offsets_tecu={satellite_name(satellite): tecu for satellite, tecu in offsets},
        datum=OWN_DATUM if solution.own_datum else PUBLISHED_DATUM,
        segment=outcome.part.segment,
    )


def _datum_tecu(day: ReceiverDay, outcome: SystemOutcome) -> dict[str, float]:
    tec, solution = system_links(day, outcome.part.key), outcome.solution
    own = solution is not None and solution.own_datum
    dcb_tecu = solution.satellite_dcb_tecu(tec) if solution and own else tec.satellite_dcb_tecu
    first = run_starts(tec.satellite) & np.isfinite(dcb_tecu)
    return {
        satellite_name(satellite): round(tecu, 4)
        for satellite, tecu in zip(tec.satellite[first], dcb_tecu[first].tolist(), strict=True)
    }


def _satellite_dcb_tecu(day: ReceiverDay, solutions: dict[str, Solution]) -> Floats:
    dcb_tecu = day.inputs.satellite_dcb_tecu.copy()
    for key, solution in solutions.items():
        rows = day.parts[key].rows(day.links)
        dcb_tecu[rows] = solution.satellite_dcb_tecu(system_links(day, key))
    return dcb_tecu
