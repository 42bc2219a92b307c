"""The filters of the lists of runs, days, log lines and receivers, for pages and the API."""

import re
from typing import Annotated, Any, Literal

from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict
from ninja import Field, FilterLookup, FilterSchema
from pydantic import WithJsonSchema

from tecweb.runs.kinds import KINDS
from tecweb.runs.models import LogLine, Run, Status
from tecweb.runs.naming import with_names
from tecweb.runs.queries import runs_of
from tecweb.runs.receiver_names import ApiReceiverName
from tecweb.web.filters import YES_OR_NO, FilterForm, any_of, hidden, menu, text
from tecweb.web.forms import DayField
from tecweb.web.lists import LARGEST_ID, ApiDay
from tecweb.web.parameters import one_of

MOST_CHOICES = 50

Kind: Any = one_of(KINDS)
# Generated clients know it as a boolean, which it must stay for them.
Archived = Annotated[
    bool | Literal["any"], WithJsonSchema({"type": "boolean", "description": "Or any, for both."})
]


class RunFilter(FilterSchema):
    q: Annotated[str | None, FilterLookup("title__icontains")] = None
    kind: Kind | None = None
    status: Status | None = None
    dataset: int | None = Field(None, ge=1, le=LARGEST_ID)
    receiver: ApiReceiverName | None = None
    published: bool | None = None
    archived: Archived = False

    def filter_receiver(self, name: str | None) -> Q:
        return runs_of(name) if name else Q()

    def filter_published(self, wanted: bool | None) -> Q:
        return Q() if wanted is None else Q(published_at__isnull=not wanted)

    def filter_archived(self, wanted: bool | str) -> Q:
        return Q() if wanted == "any" else Q(archived_at__isnull=not wanted)


class RunFilterForm(FilterForm):
    schema = RunFilter

    q = text("Title")
    receiver = text("Receiver")
    kind = menu("Kind", lambda: [("", "any"), *((one.name, one.title) for one in KINDS.values())])
    status = any_of("Status", Status.values)
    published = menu("Published", YES_OR_NO)
    archived = menu("Archived", [("", "no"), ("true", "yes"), ("any", "any")])
    dataset = hidden()


class RunDayFilter(FilterSchema):
    receiver: ApiReceiverName | None = None
    status: Status | None = None
    first: Annotated[ApiDay | None, FilterLookup("date__gte")] = None
    last: Annotated[ApiDay | None, FilterLookup("date__lte")] = None


class RunDayFilterForm(FilterForm):
    schema = RunDayFilter

    receiver = text("Receiver")
    status = any_of("Status", [word for word in Status.values if word != Status.PARTIAL])
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)


class LogFilter(FilterSchema):
    q: Annotated[str | None, FilterLookup("text__icontains")] = None
    level: LogLine.Level | None = None
    day: Annotated[ApiDay | None, FilterLookup("day__date")] = None
    after: Annotated[int | None, FilterLookup("id__gt")] = None


class LogFilterForm(FilterForm):
    schema = LogFilter

    q = text("Text")
    level = any_of("Level", LogLine.Level.values)
    day = DayField(label="Day", required=False)


class ReceiverFilter(FilterSchema):
    q: Annotated[str | None, FilterLookup("name__icontains")] = Field(
        None, description="A part of the name."
    )
    name: ApiReceiverName | None = None
    spaceborne: bool | None = None
    simulated: bool | None = None


class ReceiverFilterForm(FilterForm):
    schema = ReceiverFilter

    q = text("Name")
    spaceborne = menu("Where", [("", "anywhere"), ("true", "in orbit"), ("false", "on the ground")])


class CompareForm(forms.Form):
    run = menu("Run", [])
    other = menu("Against", [])

    def __init__(self, runs: QuerySet[Run], given: QueryDict, user: Any) -> None:
        """Any run may be named in the address, but only the latest are offered."""
        super().__init__(given)
        named = [pk for pk in map(given.get, self.fields) if re.fullmatch(r"[0-9]{1,18}", pk or "")]
        latest = runs.filter(archived_at=None).values_list("pk", flat=True)[:MOST_CHOICES]
        offered = runs.filter(Q(pk__in=named) | Q(pk__in=list(latest))).defer("summary")
        self.runs = {str(run.pk): run for run in with_names(offered, user)}
        choices = [("", "---------")] + [
            (pk, " · ".join(filter(None, (str(run), run.subject, run.title))))
            for pk, run in self.runs.items()
        ]
        for field in self.fields.values():
            field.choices = choices  # type: ignore[attr-defined]

    def chosen(self, name: str) -> Run | None:
        return self.runs.get(self.cleaned_data[name]) if self.is_valid() else None
