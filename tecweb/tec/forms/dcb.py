"""What the DCB history shows, and the upload of a series to lay over it."""

from collections.abc import Iterable
from typing import Any

from django import forms

from tecweb.tec.charts.dcb import OVERLAYS, UNITS
from tecweb.tec.forms.chooser import MOST_IN_A_ROW, ReceiversField
from tecweb.tec.forms.selection import SYSTEM_CHOICES, SelectionForm
from tecweb.tec.models import Overlay
from tecweb.web.filters import menu

ALL_SYSTEMS = "all"


def boxes(label: str, choices: Any = ()) -> forms.MultipleChoiceField:
    widget = forms.CheckboxSelectMultiple
    return forms.MultipleChoiceField(label=label, choices=choices, required=False, widget=widget)


class HistoryForm(SelectionForm):
    no_filter = {"system": ALL_SYSTEMS}

    receiver = ReceiversField(unchosen="The latest")
    system = menu("System", [*SYSTEM_CHOICES, (ALL_SYSTEMS, "all")])
    unit = menu("Unit", UNITS.items())
    show = boxes(
        "Show", [("raw", "raw values"), ("methods", "all methods"), ("centred", "less the median")]
    )
    overlay = boxes("Overlays", zip(OVERLAYS, ("F10.7", "local time"), strict=True))
    field_order = ["receiver", "first", "last", "system", "unit"]

    def __init__(self, *arguments: Any, uploads: Iterable[Overlay], **defaults: Any) -> None:
        super().__init__(*arguments, **defaults)
        fields: Any = self.fields
        fields["overlay"].choices += [(str(upload.pk), upload.name) for upload in uploads]
        fields["overlay"].error_messages["invalid_choice"] = (
            "This address names an uploaded series that is deleted, or needs you to sign in."
        )
        if len(choices := fields["overlay"].choices) > MOST_IN_A_ROW:
            fields["overlay"].widget = forms.SelectMultiple({"size": 4}, choices)


class OverlayForm(forms.Form):
    file = forms.FileField(help_text="A CSV file with a column of dates and columns of numbers.")
    name = forms.CharField(
        required=False, max_length=100, help_text="By default, the column’s heading."
    )
    unit = forms.CharField(
        required=False, max_length=20, help_text="A series in ns or TECU shares the DCB’s axis."
    )
    date_order = menu(
        "Date order",
        [
            ("", "automatic"),
            ("dmy", "day, month, year"),
            ("mdy", "month, day, year"),
            ("ymd", "year, month, day"),
        ],
        help_text="Needed only where 01/02/2024 could be either.",
    )
    decimal_mark = menu(
        "Decimal mark",
        [("", "automatic"), ("point", "point"), ("comma", "comma")],
        help_text="Needed only where 1,234 could be either.",
    )
