"""Many days, on one core or several: days, their DCBs across days, and dates, in flat memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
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
        self._newest: tuple[object, Any] = None, None  # So that a single day needs no disk.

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
            records = self._each_once(self._records, days, "Processing")
            adoptions = self._adopt(days, records, hardware_changes)
            yield from self._finish(days, records, adoptions, finish)
            done = days

    def each_date(
        self, solve: Callable[[list[T]], R], parts: Iterable[tuple[date, T]]
    ) -> Iterator[R | FailedDate]:
        """The stage for work on all receivers of a date. `finish` gives it the parts."""
        return each_date(solve, parts, self._jobs, self._kept.losing(FailedDate), self._progress)

    def _map_receivers(self, days: Sequence[DayPlan]) -> None:
        """A day that fails here fails again in the second pass, which reports it."""
        self._skies = {}
        mapped = dict(zip(map(id, days), self._each_once(self._map, days, "Mapping"), strict=True))
        skies = {
            receiver: combine_skies(self._sky(plan) for plan in own if mapped[id(plan)] is True)
            for receiver, own in groupby(days, lambda plan: plan.receiver)
        }
        self._skies = {receiver: (sky, fingerprint(sky)) for receiver, sky in skies.items()}

    def _adopt(
        self,
        days: Sequence[DayPlan],
        records: Sequence[Sequence[DailyDcb] | FailedDay],
        hardware_changes: Sequence[date],
    ) -> dict[tuple[str, date], list[Adoption]]:
        histories: dict[str, list[DailyDcb]] = defaultdict(list)
        for plan, own in zip(days, records, strict=True):
            histories[plan.receiver] += () if isinstance(own, FailedDay) else own
        adoptions = defaultdict(list)
        for receiver, history in histories.items():
            for adoption in adopt(history, [], hardware_changes, self._settings.dcb):
                adoptions[receiver, adoption.day].append(adoption)
        return adoptions

    def _finish(
        self,
        days: Sequence[DayPlan],
        records: Sequence[object],
        adoptions: Mapping[tuple[str, date], list[Adoption]],
        finish: Finish[T],
    ) -> Iterator[T | FailedDay]:
        def work(index: int) -> T | FailedDay:
            if isinstance(failed := records[index], FailedDay):
                return failed
            plan = days[index]
            own = adoptions.get((plan.receiver, plan.day), [])
            key = self._key("day", plan), own
            try:
                return finish(key, lambda: calibrate(self._take(plan), own))
            except MemoryError as error:
                return FailedDay(plan.receiver, plan.day, cause_of(error))

        def lost(index: int, cause: str) -> FailedDay:
            return self._lost(days[index], cause)

        with closing(each(work, range(len(days)), self._jobs, lost)) as outcomes:
            yield from outcomes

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
        return self._recall(("map", plan, self._settings), lambda: map_day(plan, self._settings))

    def _records(self, plan: DayPlan) -> Sequence[DailyDcb] | FailedDay:
        key = self._key("records", plan)
        return _attempt(
            plan, lambda: self._kept.recall(key, lambda: self._day(plan).summary.dcb_days)
        )

    def _day(self, plan: DayPlan) -> DayResult:
        sky = self._skies.get(plan.receiver, (None, None))[0]
        return self._recall(self._key("day", plan), lambda: process_day(plan, self._settings, sky))

    def _take(self, plan: DayPlan) -> DayResult:
        day, self._newest = self._day(plan), (None, None)
        return day

    def _recall(self, key: object, compute: Callable[[], T]) -> T:
        if self._kept.folder:
            return self._kept.recall(key, compute)
        if self._newest[0] != key:
            self._newest = key, compute()
        return self._newest[1]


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
