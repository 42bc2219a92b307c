"""Many days, on one core or several: days, their DCBs across days, and dates, in flat memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from processing.checkpoints import Checkpoints, fingerprint
from processing.jobs import FailedDate, Progress, advancing, cause_of, each, each_date
from processing.tec.day import map_day, process_day
from processing.tec.dcb.adoption import Adoption, DailyDcb, adopt
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.plan import DayPlan
from processing.tec.results.assessment import BAD
from processing.tec.results.tables import DayResult, calibrate
from processing.tec.settings import TecSettings

T = TypeVar("T")
R = TypeVar("R")

# Takes a checkpoint key for a calibrated day, and the function that gives the day.
Finish = Callable[[object, Callable[[], DayResult]], T]

# Days wait on disk for the step across days. Receivers are taken together up to about this many.
_WAITING_DAYS = 400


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
    jobs: int = 1,
) -> Iterator[DayResult | FailedDay]:
    """One outcome per plan, by receiver and day. A day that fails does not stop the others."""
    plans = list(plans)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory())) if len(plans) > 1 else None
        batch = Batch(settings, Checkpoints(folder), jobs, progress)
        yield from batch.run(plans, hardware_changes, lambda key, calibrated: calibrated())


class Batch:
    """Days that wait among the checkpoints, where a later run may find them too."""

    def __init__(
        self, settings: TecSettings, kept: Checkpoints, jobs: int, progress: Progress
    ) -> None:
        self._settings, self._kept, self._jobs, self._progress = settings, kept, jobs, progress
        self._lost = kept.losing(lambda plan, cause: FailedDay(plan.receiver, plan.day, cause))
        self._skies: dict[str, tuple[dict[str, SkyMap], str]] = {}  # With their fingerprints.

    def run(
        self, plans: Iterable[DayPlan], hardware_changes: Sequence[date], finish: Finish[T]
    ) -> Iterator[T | FailedDay]:
        """`finish` of each day, by receiver and day. It runs in the child processes."""
        done: Sequence[DayPlan] = ()
        for days in _groups(plans, _WAITING_DAYS if self._jobs > 1 else 1):
            for plan in done:
                self._kept.drop(self._key("day", plan))
            if self._settings.multipath.multipath_scope == "run":
                self._map_receivers(days)
            yield from self._run_group(days, hardware_changes, finish)
            done = days

    def each_date(
        self, solve: Callable[[list[T]], R], parts: Iterable[tuple[date, T]]
    ) -> Iterator[R | FailedDate]:
        """The stage for work on all receivers of a date. `finish` gives it the parts."""
        return each_date(solve, parts, self._jobs, self._kept.losing(FailedDate), self._progress)

    def _map_receivers(self, days: Sequence[DayPlan]) -> None:
        """A day that fails here fails again in the second pass, which reports it."""
        mapped = zip(days, self._each_once(self._map, days, "Mapping"), strict=True)
        self._skies = {}
        for receiver, own in groupby(mapped, lambda pair: pair[0].receiver):
            sky = combine_skies(self._sky(plan) for plan, outcome in own if outcome is True)
            self._skies[receiver] = sky, fingerprint(sky)

    def _run_group(
        self, days: Sequence[DayPlan], hardware_changes: Sequence[date], finish: Finish[T]
    ) -> Iterator[T | FailedDay]:
        failed, histories = {}, defaultdict[str, list[DailyDcb]](list)
        for plan, own in zip(days, self._each_once(self._records, days, "Processing"), strict=True):
            if isinstance(own, FailedDay):
                failed[plan.receiver, plan.day] = own
            else:
                histories[plan.receiver] += own
        adoptions = defaultdict(list)
        for receiver, history in histories.items():
            for adoption in adopt(history, [], hardware_changes, self._settings.dcb):
                adoptions[receiver, adoption.day].append(adoption)

        def work(plan: DayPlan) -> T | FailedDay:
            day = plan.receiver, plan.day
            return failed.get(day) or self._finish(finish, plan, adoptions[day])

        yield from each(work, days, self._jobs, self._lost)

    def _finish(self, finish: Finish[T], plan: DayPlan, adoptions: list[Adoption]) -> T | FailedDay:
        key = self._key("day", plan), adoptions
        try:
            return finish(key, lambda: calibrate(self._day(plan), adoptions))
        except MemoryError as error:
            return FailedDay(plan.receiver, plan.day, cause_of(error))

    def _each_once(
        self, work: Callable[[DayPlan], T], days: Sequence[DayPlan], verb: str
    ) -> list[T | FailedDay]:
        names = {plan.receiver for plan in days}
        whose = days[0].receiver if len(names) == 1 else f"{len(names)} receivers"
        done = advancing(self._progress(days, f"{verb} {whose}"))
        return list(each(work, days, self._jobs, self._lost, adjacent=True, done=done))

    def _key(self, what: str, plan: DayPlan) -> object:
        return what, plan, self._settings, self._skies.get(plan.receiver, (None, None))[1]

    def _map(self, plan: DayPlan) -> bool | FailedDay:
        return _attempt(plan, lambda: self._sky(plan) is not None)

    def _sky(self, plan: DayPlan) -> dict[str, SkyMap]:
        return self._kept.recall(
            ("map", plan, self._settings), lambda: map_day(plan, self._settings)
        )

    def _records(self, plan: DayPlan) -> Sequence[DailyDcb] | FailedDay:
        key = self._key("records", plan)
        return _attempt(
            plan, lambda: self._kept.recall(key, lambda: self._day(plan).summary.dcb_days)
        )

    def _day(self, plan: DayPlan) -> DayResult:
        sky = self._skies.get(plan.receiver, (None, None))[0]
        return self._kept.recall(
            self._key("day", plan), lambda: process_day(plan, self._settings, sky)
        )


def _groups(plans: Iterable[DayPlan], least: int) -> Iterator[list[DayPlan]]:
    """Whole receivers, until there are so many days."""
    group: list[DayPlan] = []
    ordered = sorted(plans, key=lambda plan: (plan.receiver, plan.day))
    for _, days in groupby(ordered, lambda plan: plan.receiver):
        group += days
        if len(group) >= least:
            yield group
            group = []
    if group:
        yield group


def _attempt(plan: DayPlan, work: Callable[[], T]) -> T | FailedDay:
    try:
        return work()
    except OSError:
        raise  # A full disk is no fault of this day, and would fail all the others too.
    except Exception as error:  # One odd day must not cost a year of others.
        return FailedDay(plan.receiver, plan.day, cause_of(error))
