import re
from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict

from tecweb.datasets.models import Dataset
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Day, LogLine, Run, Status
from tecweb.web.forms import DayField, SettingsForm
from tecweb.web.lists import LARGEST_ID, DayFilter, yes_or_no

MOST_CHOICES = 50


def _choice(label: str, choices: Any) -> django_filters.ChoiceFilter:
    return django_filters.ChoiceFilter(label=label, choices=choices, empty_label="any")


def _kinds() -> list[tuple[str, str]]:
    return [(kind.name, kind.title) for kind in KINDS.values()]


def of_receiver(runs: QuerySet[Run], name: str) -> QuerySet[Run]:
    return runs.filter(pk__in=Day.objects.filter(receiver__iexact=name).values("run"))


class RunForm(SettingsForm):
    title = forms.CharField(
        required=False, max_length=200, help_text="Optional; it helps to tell runs apart."
    )
    first = DayField(required=False, label="First day", help_text="Also as 2010-208 or 1594-2.")
    last = DayField(required=False, label="Last day", help_text="Leave both empty for all days.")


class DatasetChoice(forms.Form):
    dataset = forms.ModelChoiceField(Dataset.objects.all(), empty_label=None)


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
    dataset = django_filters.NumberFilter(
        widget=forms.HiddenInput, min_value=1, max_value=LARGEST_ID
    )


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
        return f"{run} · {run.title or run.created_at.date()}"


class CompareForm(forms.Form):
    run = RunChoice(None, label="Run", required=False)
    other = RunChoice(None, label="Against", required=False)

    def __init__(self, runs: QuerySet[Run], given: QueryDict) -> None:
        """Any run may be named in the address, but only the latest are offered."""
        super().__init__(given)
        named = [pk for pk in map(given.get, self.fields) if re.fullmatch(r"[0-9]{1,18}", pk or "")]
        offered = Q(pk__in=named) | Q(pk__in=list(runs.values_list("pk", flat=True)[:MOST_CHOICES]))
        for field in self.fields.values():
            field.queryset = runs.filter(offered).defer("summary")  # type: ignore[attr-defined]
