"""The filters of the lists of datasets and files, for pages and the API."""

from typing import Annotated, Any

from ninja import FilterLookup, FilterSchema

from processing.formats.kinds import KINDS
from tecweb.web.filters import FilterForm, menu, text
from tecweb.web.forms import DayField
from tecweb.web.lists import ApiDay
from tecweb.web.parameters import one_of

FileKind: Any = one_of(KINDS)


class DatasetFilter(FilterSchema):
    q: Annotated[str | None, FilterLookup("name__icontains")] = None
    simulated: bool | None = None


class DatasetFilterForm(FilterForm):
    schema = DatasetFilter

    q = text("Name")
    simulated = menu("Data", [("", "any"), ("true", "simulated"), ("false", "real")])


class FileFilter(FilterSchema):
    q: Annotated[str | None, FilterLookup("name__icontains")] = None
    kind: FileKind | None = None
    receiver: Annotated[str | None, FilterLookup("receiver__name__iexact")] = None
    first: Annotated[ApiDay | None, FilterLookup("end__gte")] = None
    last: Annotated[ApiDay | None, FilterLookup("start__lte")] = None


class FileFilterForm(FilterForm):
    schema = FileFilter
    other_parameters = ("unused",)  # The page of the files that were left out.

    q = text("Name")
    kind = menu("Kind", [("", "any"), *((kind.name, kind.title) for kind in KINDS.values())])
    receiver = text("Receiver")
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)
