"""The filter of the list of networks."""

from typing import Annotated

from django.db.models import Q
from ninja import FilterLookup, FilterSchema

from tecweb.runs.models import Run
from tecweb.runs.queries import runs_of
from tecweb.runs.receiver_names import ApiReceiverName
from tecweb.web.filters import FilterForm, text
from tecweb.web.forms import DayField
from tecweb.web.lists import ApiDay


class NetworkFilter(FilterSchema):
    receiver: ApiReceiverName | None = None
    first: Annotated[ApiDay | None, FilterLookup("date__gte")] = None
    last: Annotated[ApiDay | None, FilterLookup("date__lte")] = None

    def filter_receiver(self, name: str | None) -> Q:
        return Q(run__in=Run.objects.filter(runs_of(name))) if name else Q()


class NetworkFilterForm(FilterForm):
    schema = NetworkFilter

    receiver = text("In runs with the station")
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)
