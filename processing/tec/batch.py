"""Many days in one process: each day, then the step across days, in flat memory."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any

from processing.errors import InputError
from processing.shelf import Shelf
from processing.tec.day import map_day, process_day
from processing.tec.dcb.adoption import DailyDcb, adopt
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.plan import DayPlan
from processing.tec.results.assessment import BAD
from processing.tec.results.tables import DayResult, calibrate
from processing.tec.settings import TecSettings

Progress = Callable[[Sequence[DayPlan], str], Iterable[DayPlan]]


@dataclass(frozen=True)
class FailedDay:
    receiver: str
    day: date
    cause: str

    def report(self) -> dict[str, Any]:
        """The day's entry in `summary.json`."""
        counts = ("links", "arcs", "slips_found", "slips_repaired", "negative_links")
        head = {"receiver": self.receiver, "date": self.day.isoformat(), "status": "failed"}
        verdict = {
            "assessment": BAD,
            "reasons": [f"The day failed: {self.cause}."],
            "hours_covered": 0.0,
        }
        return (
            head
            | verdict
            | {"error": self.cause, **dict.fromkeys(counts, 0), "removed": {}, "dcb": []}
        )


def process_days(
    plans: Iterable[DayPlan],
    settings: TecSettings,
    hardware_changes: Sequence[date] = (),
    progress: Progress = lambda plans, description: plans,
) -> Iterator[DayResult | FailedDay]:
    """One outcome per plan, by receiver and day. A day that fails does not stop the others."""
    ordered = sorted(plans, key=lambda plan: (plan.receiver, plan.day))
    for receiver, of_receiver in groupby(ordered, lambda plan: plan.receiver):
        days = list(of_receiver)
        sky = None
        if settings.multipath.multipath_scope == "run":
            sky = combine_skies(_skies(progress(days, f"Mapping {receiver}"), settings))
        shelf: Shelf[DayResult | FailedDay] = Shelf()
        records: list[DailyDcb] = []
        for plan in progress(days, f"Processing {receiver}"):
            outcome = _attempt(plan, settings, sky)
            shelf.put(outcome)
            records += outcome.summary.dcb_days if isinstance(outcome, DayResult) else ()
        adoptions = adopt(records, [], hardware_changes, settings.dcb)
        for plan, outcome in zip(days, shelf.drain(), strict=True):
            if isinstance(outcome, DayResult):
                outcome = calibrate(outcome, [a for a in adoptions if a.day == plan.day])
            yield outcome


def _skies(plans: Iterable[DayPlan], settings: TecSettings) -> Iterator[dict[str, SkyMap]]:
    for plan in plans:
        try:
            yield map_day(plan, settings)
        except Exception:  # The day fails again in the second pass, which reports it.
            logging.getLogger(__name__).debug("%s %s", plan.receiver, plan.day, exc_info=True)


def _attempt(
    plan: DayPlan, settings: TecSettings, sky: dict[str, SkyMap] | None
) -> DayResult | FailedDay:
    try:
        return process_day(plan, settings, sky)
    except InputError as error:
        return FailedDay(plan.receiver, plan.day, str(error))
    except Exception as error:  # One odd day must not cost a year of others.
        logging.getLogger(__name__).debug("%s %s", plan.receiver, plan.day, exc_info=True)
        cause = f"a fault in tecweb, not in the input ({type(error).__name__}: {error})"
        return FailedDay(plan.receiver, plan.day, cause)
