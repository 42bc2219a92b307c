"""The forms of the TEC pages. Those that choose days end in a `Selection`, as the API does."""

from collections.abc import Iterable, Sequence
from typing import Any

from django import forms
from django.http import QueryDict

from processing.gnss.signals import SYSTEM_NAMES
from tecweb.datasets.models import Dataset, Receiver
from tecweb.tec import reviews
from tecweb.tec.charts.dcb import OVERLAYS, UNITS
from tecweb.tec.models import Overlay, ReviewState
from tecweb.tec.selection import NOT_REJECTED, Selection, label, receivers_named
from tecweb.web.forms import DayField
from tecweb.web.lists import LARGEST_ID

MOST_CHECKBOXES = 12
CELL_SIZES_DEG = (3, 2, 5, 10)
ALL_SYSTEMS = "all"

_SYSTEMS = [("", "automatic"), *((letter, SYSTEM_NAMES[letter]) for letter in "GRECJ")]


def _choice(label: str, choices: Any, **details: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False, **details)


def _boxes(label: str, choices: Any = ()) -> forms.MultipleChoiceField:
    widget = forms.CheckboxSelectMultiple
    return forms.MultipleChoiceField(label=label, choices=choices, required=False, widget=widget)


class SelectionForm(forms.Form):
    """`defaults` fill in what the address leaves out."""

    receiver: forms.ChoiceField = _choice("Receiver", [("", "any")])
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)
    run = forms.IntegerField(
        required=False, min_value=1, max_value=LARGEST_ID, widget=forms.HiddenInput
    )

    def __init__(self, given: QueryDict, receivers: Sequence[Receiver], **defaults: Any) -> None:
        data = given.copy()
        for name, value in defaults.items():
            data.setlistdefault(name, value if isinstance(value, list) else [value])
        # An address may spell a receiver in any way that the API takes.
        found = (
            [*map(label, receivers_named([n], receivers)), n] for n in data.getlist("receiver")
        )
        data.setlist("receiver", [spellings[0] for spellings in found])
        super().__init__(data)
        field: Any = self.fields["receiver"]
        field.choices = [*field.choices, *((label(one), label(one)) for one in receivers)]
        field.error_messages["invalid_choice"] = "There are no products of this receiver."

    def selection(self) -> Selection:
        values = {name: value for name, value in self.cleaned_data.items() if value}
        if isinstance(name := values.get("receiver"), str):
            values["receiver"] = [name]
        return Selection(**values)


class ProductForm(SelectionForm):
    quality = _choice(
        "Quality", [("", "any"), *((n, f"{n} or better") for n in range(1, 5)), (5, "5")]
    )
    review = _choice(
        "Review",
        [("", "any"), (NOT_REJECTED, "not rejected"), *((s, s) for s in ReviewState.values)],
    )
    version = _choice(
        "Versions", [("", "one of each day"), ("current", "current only"), ("all", "all")]
    )


class QueueForm(SelectionForm):
    review = _choice("Review", [*((s, s) for s in ReviewState.values), ("", "any")])
    suspicious = _choice("Days", [("true", "suspicious"), ("", "all")])


class HistoryForm(SelectionForm):
    receiver = _boxes("Receivers")
    system = _choice("System", [])
    unit = _choice("Unit", UNITS.items())
    show = _boxes(
        "Show", [("raw", "raw values"), ("methods", "all methods"), ("centred", "less the median")]
    )
    overlay = _boxes("Overlays", zip(OVERLAYS, ("F10.7", "local time"), strict=True))
    field_order = ["receiver", "first", "last", "system", "unit"]

    def __init__(self, *arguments: Any, uploads: Iterable[Overlay], **defaults: Any) -> None:
        super().__init__(*arguments, **defaults)
        fields: Any = self.fields
        fields["system"].choices = [*_SYSTEMS, (ALL_SYSTEMS, "all")]
        fields["overlay"].choices += [(str(upload.pk), upload.name) for upload in uploads]
        fields["overlay"].error_messages["invalid_choice"] = (
            "This address names an uploaded series that is deleted, or needs you to sign in."
        )
        for field in (fields["receiver"], fields["overlay"]):
            if len(field.choices) > MOST_CHECKBOXES:
                field.widget = forms.SelectMultiple({"size": 4}, field.choices)


class SkyForm(SelectionForm):
    receiver = _choice("Receiver", [])
    system = _choice("System", _SYSTEMS)
    step = _choice("Cells", [(size, f"{size}°") for size in CELL_SIZES_DEG])
    against_first = DayField(label="Less the map from", required=False)
    against_last = DayField(label="to", required=False)


class StoreMapForm(forms.Form):
    dataset = forms.ModelChoiceField(Dataset.objects.all(), empty_label=None)


class ProductIds(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        number = forms.IntegerField(min_value=1, max_value=LARGEST_ID)
        return [number.clean(text) for text in value or ()]


class ReviewForm(forms.Form):
    products = ProductIds(error_messages={"required": "Tick the days that you want to review."})
    state = forms.ChoiceField(choices=[(state, state) for state in reviews.VERDICTS])
    comment = forms.CharField(required=False, max_length=reviews.LONGEST_COMMENT)


class OverlayForm(forms.Form):
    file = forms.FileField(help_text="A CSV file with a column of dates and columns of numbers.")
    name = forms.CharField(
        required=False, max_length=100, help_text="By default, the column’s heading."
    )
    unit = forms.CharField(
        required=False, max_length=20, help_text="A series in ns or TECU shares the DCB’s axis."
    )
    date_order = _choice(
        "Date order",
        [
            ("", "automatic"),
            ("dmy", "day, month, year"),
            ("mdy", "month, day, year"),
            ("ymd", "year, month, day"),
        ],
        help_text="Needed only where 01/02/2024 could be either.",
    )
    decimal_mark = _choice(
        "Decimal mark",
        [("", "automatic"), ("point", "point"), ("comma", "comma")],
        help_text="Needed only where 1,234 could be either.",
    )
