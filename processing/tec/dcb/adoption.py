"""From the daily DCBs of one receiver to the values that its products use.

Each system and signal pair is a series of its own, and a change starts a new one: one that the
user names, one that the files announce, or a step that was found within a day. Only
raw values enter, so a run that continues a history adopts what one long run would have. Later days
are consulted for one thing: to tell a lasting step from an outlier.

A receiver DCB holds only together with its day's satellite DCBs. Days in the published datum and
days in their own are therefore separate series. Within a series the satellites' mean still moves,
with the source and the constellation, so a value is carried into the datum of the day it serves.

The sliding average and the fail-safe follow Noja (2010), 5.2.7, but with a robust line in place of
Noja's cubic spline, which can run away.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from math import hypot, inf, sqrt
from statistics import fmean, median

from processing.gnss.hardware import Device, Setup, changes_between
from processing.tec.dcb.negatives import quality_index
from processing.tec.dcb.receiver import IN_ORBIT
from processing.tec.dcb.record import PUBLISHED_DATUM, Adoption, DailyDcb, Estimate, part_of
from processing.tec.dcb.settings import DcbSettings

__all__ = ["HISTORY_DAYS", "Adoption", "DailyDcb", "adopt", "new_histories"]

# An older value is forgotten, so a day needs no more history than this.
HISTORY_DAYS = 60

# The average is Noja's, and the median Kriegel's (2012, 3.1.1), who takes it over rays.
_WINDOW_DAYS = {"average": 3, "median": 5, "none": 1}
# Noja's fail-safe: an outlier is far from the average of ten values, and a line through the last
# five stands in for it for at most five days.
_REFERENCE_VALUES, _LINE_VALUES, _LONGEST_GAP_DAYS = 10, 5, 5
_STEP_VALUES = 3  # So many in a row on a new level are a step, and no outliers.
_COMMON_SATELLITES = 4  # So many carry a value from one day's datum to another's.
_JUMP_SIGMAS, _JUMP_TECU = 2.0, 1.5  # Smoothing leaves out days that differ by more than either.
_WANDER_TECU_PER_DAY = 0.3  # Of a receiver whose temperature follows the orbit.


@dataclass(frozen=True)
class _Value:
    day: date
    estimate: Estimate
    tecu: float
    datum_tecu: dict[str, float] | None


def adopt(
    days: Sequence[DailyDcb],
    history: Sequence[DailyDcb],
    hardware_changes: Sequence[date],
    settings: DcbSettings,
) -> list[Adoption]:
    """One adoption for each of `days`, in their order. A day also in `history` replaces it."""
    anew = {(record.day, record.system, record.signals) for record in days}
    earlier = (r for r in history if (r.day, r.system, r.signals) not in anew)
    latest = {(record.day, *part_of(record)): record for record in (*earlier, *days)}
    changes = new_histories(list(latest.values()), hardware_changes)
    series: dict[tuple[str, str, str, int], list[DailyDcb]] = defaultdict(list)
    for _, record in sorted(latest.items()):
        hardware = bisect_right(changes, (record.day, record.segment))
        series[record.system, record.signals, record.datum, hardware].append(record)
    adopted = {
        (adoption.day, *part_of(adoption)): adoption
        for records in series.values()
        for adoption in _adopt_series(records, settings)
    }
    return [adopted[record.day, *part_of(record)] for record in days]


def new_histories(
    records: Sequence[DailyDcb], hardware_changes: Sequence[date]
) -> list[tuple[date, int]]:
    """In order, each day and segment with which one receiver's history starts anew."""
    named = sorted({(r.day, r.segment): r.hardware for r in records if r.hardware}.items())
    setups = [
        Setup(index, index, Device(*fields[:3]), Device(*fields[3:]))
        for index, (_, fields) in enumerate(named)
    ]
    return sorted(
        {(day, 1) for day in hardware_changes}
        | {(record.day, record.segment) for record in records if record.after_change}
        | {named[int(change.time_s)][0] for change in changes_between(setups)}
    )


def _adopt_series(records: list[DailyDcb], settings: DcbSettings) -> list[Adoption]:
    values = [
        _Value(r.day, r.estimate, r.estimate.tecu, r.datum_tecu) for r in records if r.estimate
    ]
    position = {value.day: index for index, value in enumerate(values)}
    limit_tecu = settings.dcb_fail_safe_limit
    kept: list[_Value] = []
    adoptions = []
    for record in records:
        fail_safe = _fail_safe(record, settings)
        kept = [v for v in kept if (record.day - v.day).days <= HISTORY_DAYS]
        trusted = _in_datum_of(record, kept[-_REFERENCE_VALUES:])
        recent = bool(trusted) and (record.day - trusted[-1].day).days <= _LONGEST_GAP_DAYS
        if record.estimate is None:
            helped = recent and fail_safe != "none"
            adoptions.append(
                _extrapolate(record, trusted, record.note) if helped else _none(record)
            )
            continue
        index = position[record.day]
        off_tecu = _off_reference_tecu(record.estimate, trusted)
        if fail_safe == "outliers" and abs(off_tecu) > limit_tecu:
            if recent and not _is_step(record, values, index, off_tecu, limit_tecu):
                why = f"The day's value is {off_tecu:+.1f} TECU from the average of the last ten."
                adoptions.append(_extrapolate(record, trusted, why))
                continue
            kept, trusted = [], []
        kept.append(values[index])
        adoptions.append(_smooth(record, [*trusted, values[index]], _smoothing(record, settings)))
    return adoptions


def _in_datum_of(record: DailyDcb, values: list[_Value]) -> list[_Value]:
    """The values as they hold with this day's satellite DCBs, but for those that cannot be told."""
    shifts_tecu = [_datum_shift_tecu(value.datum_tecu, record) for value in values]
    return [
        replace(value, tecu=value.tecu + shift_tecu)
        for value, shift_tecu in zip(values, shifts_tecu, strict=True)
        if shift_tecu is not None
    ]


def _datum_shift_tecu(theirs: dict[str, float] | None, record: DailyDcb) -> float | None:
    """The shift of an earlier receiver DCB that keeps its sum with the satellites' the same."""
    ours = record.datum_tecu
    if ours == {}:
        return None
    if theirs is None or ours is None:  # Format 1 says no more than the kind of datum.
        return 0.0 if record.datum == PUBLISHED_DATUM or theirs is ours else None
    decrease_tecu = [tecu - ours[name] for name, tecu in theirs.items() if name in ours]
    enough = len(decrease_tecu) >= min(_COMMON_SATELLITES, len(ours))
    return median(decrease_tecu) if enough else None


def _fail_safe(record: DailyDcb, settings: DcbSettings) -> str:
    if settings.dcb_fail_safe != "auto":
        return settings.dcb_fail_safe
    return "outliers" if record.spaceborne else "missing"


def _smoothing(record: DailyDcb, settings: DcbSettings) -> str:
    if settings.dcb_smoothing != "auto":
        return settings.dcb_smoothing
    method = IN_ORBIT.get(record.method) if record.spaceborne else None
    return method.smoothing if method else "none"


def _off_reference_tecu(estimate: Estimate, trusted: list[_Value]) -> float:
    """The distance from the average of the last ten values; zero until there are ten."""
    if len(trusted) < _REFERENCE_VALUES:
        return 0.0
    return estimate.tecu - fmean(value.tecu for value in trusted[-_REFERENCE_VALUES:])


def _is_step(
    record: DailyDcb, values: list[_Value], index: int, off_tecu: float, limit_tecu: float
) -> bool:
    """Whether a far value is one of three in a row that stay on its level."""
    reach_tecu = min(abs(off_tecu) / 2, limit_tecu)
    run = _STEP_VALUES
    around = values[max(index - run + 1, 0) : index + run]
    reach_days = (run - 1) * _LONGEST_GAP_DAYS
    around = _in_datum_of(record, [v for v in around if abs(v.day - record.day).days <= reach_days])
    near = [abs(value.tecu - values[index].tecu) < reach_tecu for value in around]
    return any(all(near[i : i + run]) for i in range(len(near) - run + 1))


def _smooth(record: DailyDcb, trusted: list[_Value], smoothing: str) -> Adoption:
    today = trusted[-1].estimate
    window = _window(trusted, _WINDOW_DAYS[smoothing])
    if len(window) == 1:
        daily = _adoption(record, today, today.tecu, today.sigma_tecu, "daily", "The day's value.")
        return replace(daily, quality=today.quality)
    tecu = (median if smoothing == "median" else fmean)([value.tecu for value in window])
    note = f"The {smoothing} of {len(window)} days."
    lowest_tecu = min(today.tecu, max(record.quality_limits_tecu, default=-inf))
    if tecu < lowest_tecu:
        tecu, note = lowest_tecu, f"{note[:-1]}, raised so that it turns no link negative."
    # Neighbouring days share most of their error, so smoothing does not shrink it.
    sigma_tecu = hypot(today.sigma_tecu, tecu - today.tecu)
    adoption = _adoption(record, today, tecu, sigma_tecu, smoothing, note)
    limits = record.quality_limits_tecu
    return replace(adoption, quality=quality_index(tecu, limits) if limits else today.quality)


def _window(trusted: list[_Value], length_days: int) -> list[_Value]:
    """The last days' values, but for those of another method or beyond a jump."""
    last = trusted[-1]
    return [
        value
        for value in trusted[-length_days:]
        if (last.day - value.day).days < length_days
        and value.estimate.method == last.estimate.method
        and not _is_jump(value, last)
    ]


def _is_jump(before: _Value, after: _Value) -> bool:
    noise_tecu = _JUMP_SIGMAS * hypot(before.estimate.sigma_tecu, after.estimate.sigma_tecu)
    return abs(after.tecu - before.tecu) > min(noise_tecu, _JUMP_TECU)


def _extrapolate(record: DailyDcb, trusted: list[_Value], why: str) -> Adoption:
    """Continue the Theil-Sen line through the last five values; fewer give only their level."""
    values, last = trusted[-_LINE_VALUES:], trusted[-1]
    slopes = [(b.tecu - a.tecu) / (b.day - a.day).days for a, b in combinations(values, 2)]
    slope = median(slopes) if len(values) == _LINE_VALUES else 0.0
    carried = [value.tecu + slope * (record.day - value.day).days for value in values]
    line_tecu = median(carried)
    note = f"{why} Extrapolated from the values up to {last.day}.".strip()
    tecu = line_tecu if record.floor_tecu is None else max(line_tecu, record.floor_tecu)
    if tecu > line_tecu:
        note = f"{note[:-1]}, and raised against negative TEC."
    sigma_tecu = hypot(
        last.estimate.sigma_tecu,
        sqrt(fmean((value - line_tecu) ** 2 for value in carried)),
        _WANDER_TECU_PER_DAY * (record.day - last.day).days,
        tecu - line_tecu,
    )
    offsets_from = (record.estimate if record.satellites_adjusted else None) or last.estimate
    return _adoption(record, offsets_from, tecu, sigma_tecu, "extrapolated", note)


def _none(record: DailyDcb) -> Adoption:
    note = f"{record.note} No earlier value stands in, so there is no absolute TEC.".strip()
    which = record.day, record.system, record.signals
    return Adoption(*which, record.method, "none", note, segment=record.segment)


def _adoption(
    record: DailyDcb, offsets_from: Estimate, tecu: float, sigma_tecu: float, origin: str, note: str
) -> Adoption:
    return Adoption(
        day=record.day,
        system=record.system,
        signals=record.signals,
        method=record.method,
        origin=origin,
        note=note,
        tecu=tecu,
        ns=tecu / record.tecu_per_ns,
        sigma_tecu=sigma_tecu,
        raw_tecu=record.estimate.tecu if record.estimate else None,
        raw_ns=record.estimate.ns if record.estimate else None,
        satellite_offsets_tecu=offsets_from.satellite_offsets_tecu,
        forward_offset_tecu=offsets_from.details.get("forward_offset_tecu", 0.0),
        backward_offset_tecu=offsets_from.details.get("backward_offset_tecu", 0.0),
        segment=record.segment,
    )
