"""Which days a reviewer should look at, and why. Nothing here changes a value."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from math import hypot
from statistics import median

from processing.tec.dcb.adoption import Adoption, DailyDcb, new_histories
from processing.tec.dcb.record import Estimate, part_of
from processing.tec.results.summary import DaySummary

POOR_QUALITY = 2
# Two values disagree when they are further apart than both of these.
APART_SIGMAS, APART_TECU = 3.0, 2.0
FEW_LINKS = 0.5  # Of the median day of the run.
_WITHOUT_OWN = ("none", "extrapolated")


def suspicions(
    days: Sequence[DaySummary], history: Sequence[DailyDcb], hardware_changes: Sequence[date]
) -> list[str]:
    """For each of one receiver's days, its reasons as sentences; empty if there are none."""
    records = (*history, *(record for day in days for record in day.dcb_days))
    changes = new_histories(records, hardware_changes)
    day_before = {
        (record.day + timedelta(1), record.system, record.signals, 1): record.estimate
        for record in records
        if bisect_right(changes, (record.day, record.segment))
        == bisect_right(changes, (record.day + timedelta(1), 1))
    }
    usual_links = median(day.links for day in days)
    texts = []
    for day in days:
        reasons = [
            f"{day.name_of(a)}: {reason}."
            for a in day.adoptions
            for reason in _dcb_suspicions(a, day.estimates, day_before.get((a.day, *part_of(a))))
        ]
        reasons += [f"At {s.start[11:16]} {s.cause}." for s in day.segments if not s.announced]
        if any(a.origin not in _WITHOUT_OWN and a.quality <= POOR_QUALITY for a in day.adoptions):
            reasons.append(f"Poor quality: {day.negative_links:,} links have negative TEC.")
        if day.links < FEW_LINKS * usual_links:
            reasons.append(f"Only {day.links / usual_links:.0%} of the usual number of links.")
        texts.append(" ".join(reasons))
    return texts


def _dcb_suspicions(
    adoption: Adoption, estimates: Sequence[Estimate], before: Estimate | None
) -> Iterator[str]:
    methods = {e.method: e for e in estimates if part_of(e) == part_of(adoption)}
    own = methods.pop(adoption.method, None)
    if adoption.origin == "none":
        yield "no DCB, and so no absolute TEC"
    elif adoption.origin == "extrapolated":
        yield "the DCB is extrapolated from earlier days"
    if own is None:
        return
    if before and before.method == own.method and _disagree(own, before):
        yield f"a jump of {own.tecu - before.tecu:+.1f} TECU from the day before"
    for other in methods.values():
        if _disagree(other, own):
            yield f"{other.method} is {other.tecu - own.tecu:+.1f} TECU from {own.method}"


def _disagree(one: Estimate, other: Estimate) -> bool:
    if one.datum != other.datum:  # Then their difference is the satellites', and means nothing.
        return False
    noise_tecu = APART_SIGMAS * hypot(one.sigma_tecu, other.sigma_tecu)
    return abs(one.tecu - other.tecu) > max(noise_tecu, APART_TECU)
