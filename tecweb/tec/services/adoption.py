"""The step across days: adopt each receiver's DCBs, and turn the days into products."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from processing.tec.dcb import DcbSettings
from processing.tec.dcb.adoption import HISTORY_DAYS, Adoption, DailyDcb, adopt
from processing.tec.dcb.negatives import BEST_QUALITY
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import calibrate
from tecweb.datasets.models import HardwareChange
from tecweb.runs.kinds import Outcome
from tecweb.runs.models import Day, Run, Status
from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.services.suspicion import suspicions
from tecweb.tec.standing import COUNTED

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Adopted:
    """A day of the run, with its summary under the adopted DCBs."""

    day_id: int
    summary: DaySummary
    suspicion: str


@dataclass(frozen=True)
class History:
    """What a run continues: earlier days' own values, and the days on which they start anew."""

    hardware_changes: list[date]
    records: list[DailyDcb] = field(default_factory=list)
    products: list[dict[str, Any]] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        changes = [day.isoformat() for day in self.hardware_changes]
        return {"history": self.products, "hardware_changes": changes}


def adopt_run(run: Run, settings: DcbSettings) -> Outcome:
    """The summary records what was continued, since products and reviews may change later."""
    days = run.days.filter(status=Status.SUCCEEDED).order_by("receiver", "date")
    adopted: list[Adopted] = []
    receivers = {}
    for receiver, of_receiver in groupby(days, lambda day: day.receiver):
        own = list(of_receiver)
        history = history_of(receiver, run.simulated, [day.date for day in own])
        adopted += _adopt_receiver(own, history, settings)
        receivers[receiver] = history.to_json()
    notes = [
        f"{day.summary.receiver} {adoption.day}, {adoption.system}: {adoption.note}"
        for day in adopted
        for adoption in day.summary.adoptions
        if adoption.origin in ("none", "extrapolated")
    ]
    summary = {"format_version": FORMAT_VERSION, "receivers": receivers}
    return Outcome(summary, notes=notes, data=adopted)


def history_of(receiver: str, simulated: bool, dates: Sequence[date]) -> History:
    """The leading products of other days before any of `dates`, unless rejected or held back."""
    same = {"receiver__name": receiver, "receiver__simulated": simulated}
    history = History(list(HardwareChange.objects.filter(**same).values_list("day", flat=True)))
    span = (dates[0] - timedelta(HISTORY_DAYS), dates[-1] - timedelta(1))
    earlier = Product.objects.filter(leading=True, held_back=False, date__range=span, **same)
    rows = earlier.filter(COUNTED).order_by("date")
    for pk, run_id, day, records in rows.values_list("pk", "run", "date", "day__summary__dcb_days"):
        if not 0 < (dates[bisect_left(dates, day)] - day).days <= HISTORY_DAYS:
            continue
        history.products.append({"date": day.isoformat(), "product": pk, "run": run_id})
        history.records.extend(map(DailyDcb.from_json, records))
    return history


def _adopt_receiver(days: list[Day], history: History, settings: DcbSettings) -> list[Adopted]:
    own = [DaySummary.from_json(day.summary) for day in days]
    records = [record for summary in own for record in summary.dcb_days]
    adoptions = _adopt_stretches(records, history, settings)
    by_day = {day: tuple(group) for day, group in groupby(adoptions, lambda item: item.day)}
    summaries = [
        _summary_with(by_day.get(day.date, ()), summary, day)
        for day, summary in zip(days, own, strict=True)
    ]
    reasons = suspicions(summaries, history.records, history.hardware_changes)
    return list(map(Adopted, (day.pk for day in days), summaries, reasons))


def _adopt_stretches(
    records: list[DailyDcb], history: History, settings: DcbSettings
) -> list[Adoption]:
    """Days that stored ones separate are adopted as if in separate runs, one after another."""
    stored_days = sorted({record.day for record in history.records})
    known = [*history.records, *records]
    adoptions = []
    for _, group in groupby(records, lambda record: bisect_left(stored_days, record.day)):
        stretch = list(group)
        before = [one for one in known if 0 < (stretch[0].day - one.day).days <= HISTORY_DAYS]
        adoptions += adopt(stretch, before, history.hardware_changes, settings)
    return adoptions


def _summary_with(adoptions: tuple[Adoption, ...], own: DaySummary, day: Day) -> DaySummary:
    """The links are read only if the number of negative ones cannot be told without them."""
    if [a.tecu for a in adoptions] == [a.tecu for a in own.adoptions]:
        return replace(own, adoptions=adoptions)
    if all(adoption.quality == BEST_QUALITY for adoption in adoptions):
        return replace(own, adoptions=adoptions, negative_links=0)
    return calibrate(stored.own_result(day), adoptions).summary
