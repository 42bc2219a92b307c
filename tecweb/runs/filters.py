"""The filters of the lists of runs, days and log lines, and the choice of runs to compare."""

import re
from typing import Any

import django_filters
from django import forms
from django.db.models import Count, Max, Min, Q, QuerySet
from django.http import QueryDict

from tecweb.datasets.identity import current_names
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Day, LogLine, Run, Status
from tecweb.web.lists import LARGEST_ID, DayFilter, yes_or_no

MOST_CHOICES = 50


def _choice(label: str, choices: Any) -> django_filters.ChoiceFilter:
    return django_filters.ChoiceFilter(label=label, choices=choices, empty_label="any")


def _kinds() -> list[tuple[str, str]]:
    return [(kind.name, kind.title) for kind in KINDS.values()]


def of_receiver(runs: QuerySet[Run], name: str) -> QuerySet[Run]:
    days = Day.objects.filter(Q(receiver__iexact=name) | Q(receiver__in=current_names(name)))
    return runs.filter(pk__in=days.values("run"))


class RunFilter(django_filters.FilterSet):
    q = django_filters.CharFilter("title", "icontains", label="Title")
    receiver = django_filters.CharFilter(
        label="Receiver", method=lambda runs, _, name: of_receiver(runs, name)
    )
    kind = _choice("Kind", _kinds)
    status = _choice("Status", Status.choices)
    published = yes_or_no(
        "Published", "yes", "no", field_name="published_at", lookup_expr="isnull", exclude=True
    )
    archived = django_filters.ChoiceFilter(
        label="Archived",
        choices=[("true", "yes"), ("any", "any")],
        empty_label="no",
        method=lambda runs, _, value: runs if value == "any" else runs.exclude(archived_at=None),
    )
    dataset = django_filters.NumberFilter(
        widget=forms.HiddenInput, min_value=1, max_value=LARGEST_ID
    )

    def filter_queryset(self, queryset: Any) -> Any:
        wanted = self.form.cleaned_data.get("archived")
        return super().filter_queryset(queryset if wanted else queryset.unarchived())


class DaysFilter(django_filters.FilterSet):
    receiver = django_filters.CharFilter(lookup_expr="icontains", label="Receiver")
    status = _choice("Status", [item for item in Status.choices if item[0] != Status.PARTIAL])
    first = DayFilter("date", "gte", label="From")
    last = DayFilter("date", "lte", label="To")


class LogFilter(django_filters.FilterSet):
    q = django_filters.CharFilter("text", "icontains", label="Text")
    level = _choice("Level", LogLine.Level.choices)
    day = DayFilter("day__date", label="Day")


class RunChoice(forms.ModelChoiceField):
    def label_from_instance(self, run: Any) -> str:
        receivers = f"{run.receivers} receivers" if run.receivers > 1 else run.receiver
        days = (
            run.first_day if run.first_day == run.last_day else f"{run.first_day} to {run.last_day}"
        )
        return " · ".join(str(part) for part in (run, receivers, days, run.title) if part)


class CompareForm(forms.Form):
    run = RunChoice(None, label="Run", required=False)
    other = RunChoice(None, label="Against", required=False)

    def __init__(self, runs: QuerySet[Run], given: QueryDict) -> None:
        """Any run may be named in the address, but only the latest are offered."""
        super().__init__(given)
        named = [pk for pk in map(given.get, self.fields) if re.fullmatch(r"[0-9]{1,18}", pk or "")]
        latest = runs.filter(archived_at=None).values_list("pk", flat=True)[:MOST_CHOICES]
        offered = runs.filter(Q(pk__in=named) | Q(pk__in=list(latest))).annotate(
            receiver=Max("days__receiver"),
            receivers=Count("days__receiver", distinct=True),
            first_day=Min("days__date"),
            last_day=Max("days__date"),
        )
        for field in self.fields.values():
            field.queryset = offered.order_by("-id").defer("summary")  # type: ignore[attr-defined]
