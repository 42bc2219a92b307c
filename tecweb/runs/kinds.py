"""What an app tells the queue about its kind of run.

    plan -> `process` each day -> `process_date` of each of `dates` -> `finish` (the series step)

A further pass starts again at `process`. `process`, `process_date` and `finish` compute. They run
outside any transaction and may be interrupted or run twice, so they write nothing. `commit` and
`conclude` write the app's own rows, exactly once, in the transaction that marks the work done.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.settings import build

if TYPE_CHECKING:
    from processing.formats.catalog import Entry
    from tecweb.runs.models import Day, Run, RunDate


@dataclass(frozen=True)
class DaySpec:
    receiver: str
    day: date
    inputs: Sequence[str]  # SHA-256 of the entries that `process` will get, in this order.
    missing: Sequence[str] = ()  # Sentences that say why the day cannot run.
    notes: Sequence[str] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)  # JSON, kept in Day.arguments.


@dataclass(frozen=True)
class Outcome:
    """What a day, a date or the series step made."""

    summary: Mapping[str, Any] = field(default_factory=dict)  # JSON; NaN is stored as null.
    files: Mapping[str, bytes] = field(default_factory=dict)  # Stored as artifacts, by name.
    notes: Sequence[str] = ()  # Warnings for the run's log.
    data: Any = None  # From `finish` to `conclude`; not stored.


@dataclass(frozen=True)
class Replacement:
    """What publishing one day would do. `new` and `current` are the app's own rows."""

    day_id: int
    receiver: str
    date: date
    new: Any = None
    current: Any = None  # The public version that it would replace.
    worse: Sequence[str] = ()  # Sentences that say why it is clearly worse.
    identical: bool = False
    doubts: Sequence[str] = ()  # Sentences that say why only a person may publish it.


@dataclass(frozen=True)
class RunKind:
    name: str
    title: str
    settings_class: type
    plan: Callable[["Run", list["Entry"]], Sequence[DaySpec]]
    process: Callable[["Day", list["Entry"], Any], Outcome]
    # A retry takes over good days by calling `commit` with only their stored summary.
    commit: Callable[["Day", Outcome], None] = lambda day, outcome: None
    # Once the days have ended: the dates on which there is work on all receivers together.
    dates: Callable[["Run"], Iterable[date]] = lambda run: ()
    process_date: Callable[["RunDate", Any], Outcome] = lambda run_date, settings: Outcome()
    finish: Callable[["Run", Any], Outcome] = lambda run, settings: Outcome()
    conclude: Callable[["Run", Outcome], None] = lambda run, outcome: None
    passes: Callable[[Any], int] = lambda settings: 1
    presets: Mapping[str, Any] = field(default_factory=dict)  # Each has .title and .values.
    # Makes the settings from those asked for, where that is more than `processing.settings.build`.
    build: Callable[[Mapping[str, Any]], Any] | None = None
    description: str = ""
    # One for each day with results, where the days of a run replace those of earlier runs.
    replacements: Callable[["Run"], Sequence[Replacement]] | None = None
    # The app's row of a day, by its name on Day, for the template `<kind>/day_state.html`.
    day_row: str = ""
    # What of lasting value would go with the run, as a phrase; only administrators delete it then.
    on_record: Callable[["Run"], str] = lambda run: ""

    def settings_from(self, values: Mapping[str, Any]) -> Any:
        return self.build(values) if self.build else build(self.settings_class, values)


KINDS: dict[str, RunKind] = {}


def register(kind: RunKind) -> RunKind:
    KINDS[kind.name] = kind
    return kind


def get_kind(name: str) -> RunKind:
    if name not in KINDS:
        raise InputError(f"there is no kind of run called {name!r}; there are {', '.join(KINDS)}")
    return KINDS[name]
