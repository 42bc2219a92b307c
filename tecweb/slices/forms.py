"""The form of a slice. Its values are checked by the API's own `SliceQuery`."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import QueryDict

from processing.tec.results.tables import COLUMNS
from tecweb.datasets.models import Receiver
from tecweb.slices.columns import ALWAYS, CHOICES
from tecweb.slices.query import FLAGS, RANGES, SliceQuery
from tecweb.tec.forms.products import ProductForm
from tecweb.tec.forms.selection import SYSTEM_CHOICES
from tecweb.web.filters import hidden, menu
from tecweb.web.text import words

_RANGE_LABELS = {
    "latitude_deg": "Latitude (°)",
    "longitude_deg": "Longitude (°)",
    "qd_latitude_deg": "Magnetic latitude (°)",
    "local_time_h": "Local time (h)",
    "magnetic_local_time_h": "Magnetic local time (h)",
    "elevation_deg": "Elevation (°)",
}


def _boxes(label: str, choices: Any) -> Any:
    return forms.MultipleChoiceField(
        label=label, choices=choices, required=False, widget=forms.CheckboxSelectMultiple
    )


def _text(label: str, example: str, box: Any = forms.TextInput, **details: Any) -> forms.CharField:
    widget = box({"placeholder": example, "autocomplete": "off"})
    return forms.CharField(label=label, required=False, widget=widget, **details)


def _as_the_form_spells_it(given: QueryDict) -> QueryDict:
    """An address may spell a filter in any way that the API takes."""
    data = given.copy()
    for name in ("with_flags", "without_flags", "columns", "satellite"):
        data.setlist(name, re.findall(r"[^\s,]+", ",".join(data.getlist(name))))
    if columns := data.getlist("columns"):
        data.setlist("columns", [c for c in columns if c not in ALWAYS] or ["satellite"])
    return data


class _Words(forms.TextInput):
    """A parameter that may be repeated, in one box."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        return " ".join(data.getlist(name))


class SliceForm(ProductForm):
    schema = SliceQuery
    other_parameters = ("format", "download")

    spaceborne = menu("Place", [("", "any"), ("true", "in orbit"), ("false", "on the ground")])
    simulated = menu("Real or simulated", [("", "both"), ("false", "real"), ("true", "simulated")])
    start = _text("From the time", "YYYY-MM-DD hh:mm", help_text="GPS time, or UTC with a Z.")
    stop = _text("Until the time", "YYYY-MM-DD hh:mm", help_text="This time is left out.")
    system = menu("System", [("", "any"), *SYSTEM_CHOICES[1:]])
    satellite = _text("Satellites", "G05 G12", _Words)
    with_flags = _boxes("Only links with", [(name, words(name)) for name in FLAGS])
    without_flags = _boxes("No links with", [(name, words(name)) for name in FLAGS])
    columns = _boxes(
        "Columns", [("all", "all"), ("satellite", "satellite"), *((n, n) for n in CHOICES)]
    )
    suspicious, ids, layout = hidden(), hidden(), hidden()

    def __init__(self, given: QueryDict, receivers: Sequence[Receiver]) -> None:
        super().__init__(_as_the_form_spells_it(given), receivers)
        for column, (low, high, _) in RANGES.items():
            for end, word, example in (("min", "from", low), ("max", "to", high)):
                attributes = {"aria-label": f"{_RANGE_LABELS[column]} {word}"}
                self.fields[f"{end}_{column}"] = forms.FloatField(
                    required=False,
                    widget=forms.NumberInput(attributes | {"placeholder": example}),
                    min_value=low,
                    max_value=high,
                )

    def ranges(self) -> list[tuple[str, forms.BoundField, forms.BoundField]]:
        return [(text, self[f"min_{n}"], self[f"max_{n}"]) for n, text in _RANGE_LABELS.items()]

    def column_boxes(self) -> list[tuple[Any, str]]:
        meanings = ["every column", "always there; alone, it leaves out the rest"]
        meanings += [COLUMNS[name]["long_name"] for name in CHOICES]
        return list(zip(self["columns"], meanings, strict=True))
