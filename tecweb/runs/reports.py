"""What pages and the API tell about runs: links removed, settings, and how two runs differ."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import F, QuerySet

from processing.errors import InputError
from processing.settings import describe
from tecweb.datasets.models import StoredFile
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Run, Status
from tecweb.runs.queries import counted_days, grade_of, visible_days, with_standing
from tecweb.web.forms import setting_label, setting_text


@dataclass(frozen=True)
class LinkCounts:
    kept: int
    removed: dict[str, int]  # By reason, the commonest first.
    days_rejected: int

    @property
    def total(self) -> int:
        return self.kept + sum(self.removed.values())


def link_counts(run: Run, user: Any) -> LinkCounts:
    """Of the days that the user may see, but for the rejected ones."""
    kept, removed = 0, Counter[str]()
    seen = visible_days(run.days.filter(status=Status.SUCCEEDED), user).order_by()
    days = counted_days(seen, run)
    for links, reasons in days.values_list("summary__links", "summary__removed"):
        kept += links or 0
        removed.update(reasons or {})
    return LinkCounts(kept, dict((+removed).most_common()), seen.count() - days.count())


def settings_by_group(run: Run) -> dict[str, list[dict[str, Any]]]:
    """Every stored setting, also one that this version no longer has."""
    known = describe(KINDS[run.kind].settings_class) if run.kind in KINDS else ()
    groups: dict[str, list[dict[str, Any]]] = {}
    for item in known:
        if item.name in run.settings:
            row = _setting_row(run, item.name) | {"label": setting_label(item), "setting": item}
            groups.setdefault(item.group, []).append(row)
    for name in sorted(run.settings.keys() - {item.name for item in known}):
        groups.setdefault("Former settings", []).append(_setting_row(run, name))
    return groups


def _setting_row(run: Run, name: str) -> dict[str, Any]:
    text = setting_text(run.settings[name])
    return {"name": name, "label": name, "value": text, "given": name in run.given}


@dataclass(frozen=True)
class SettingDifference:
    name: str
    run: Any
    other: Any


@dataclass(frozen=True)
class DayDifference:
    """A day of either run. What a run does not have is None."""

    receiver: str
    date: date
    status: str | None
    links: int | None
    standing: str | None
    other_status: str | None
    other_links: int | None
    other_standing: str | None

    @property
    def change(self) -> int | None:
        if self.links is None or self.other_links is None:
            return None
        return self.links - self.other_links


@dataclass(frozen=True)
class Comparison:
    settings: list[SettingDifference]
    inputs_only_in_run: QuerySet[StoredFile]
    inputs_only_in_other: QuerySet[StoredFile]
    days: list[DayDifference]


def compare(run: Run, other: Run, user: Any) -> Comparison:
    if run.kind != other.kind:
        raise InputError(f"runs {run.pk} and {other.pk} are of different kinds")
    settings = [
        SettingDifference(name, run.settings.get(name), other.settings.get(name))
        for name in sorted(run.settings | other.settings)
        if run.settings.get(name) != other.settings.get(name)
    ]
    ours, theirs = _day_results(run, user), _day_results(other, user)
    absent = (None, None, None)
    days = [
        DayDifference(*key, *ours.get(key, absent), *theirs.get(key, absent))
        for key in sorted(ours | theirs)
    ]
    return Comparison(settings, _inputs_only_in(run, other), _inputs_only_in(other, run), days)


def _inputs_only_in(run: Run, other: Run) -> QuerySet[StoredFile]:
    return run.inputs.exclude(pk__in=other.inputs.values("pk")).defer("summary")


def _day_results(run: Run, user: Any) -> dict[tuple[str, date], tuple[str, int | None, str | None]]:
    seen = visible_days(run.days.defer("summary", "inputs", "arguments"), user)
    days = with_standing(seen, run)
    return {
        (day.receiver, day.date): (day.status, day.links, grade_of(day, run) or None)
        for day in days.annotate(links=F("summary__links"))
    }
