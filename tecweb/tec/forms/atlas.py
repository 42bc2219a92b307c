"""What the TEC page shows."""

from typing import Any

from django import forms
from django.http import QueryDict

from tecweb.tec.forms.dcb import MOST_CHECKBOXES, boxes
from tecweb.tec.forms.selection import SelectionForm, optional_choice
from tecweb.tec.models import Assessment
from tecweb.tec.queries.selection import NOT_BAD

ADMITTED = {
    NOT_BAD: [Assessment.GOOD, Assessment.DOUBTFUL],
    "good": [Assessment.GOOD],
    "any": list(Assessment),
}


class AtlasForm(SelectionForm):
    receiver = boxes("Receivers")
    assessment = optional_choice(
        "Assessment", zip(ADMITTED, ("good or doubtful", "good", "any"), strict=True)
    )
    version = optional_choice("Days", [("", "also unpublished"), ("current", "published")])

    def __init__(self, *arguments: Any, member: bool, **defaults: Any) -> None:
        super().__init__(*arguments, **defaults)
        receiver: Any = self.fields["receiver"]
        if len(receiver.choices) > MOST_CHECKBOXES:
            receiver.widget = forms.SelectMultiple({"size": 4}, receiver.choices)
        if not member:  # A visitor sees published days anyway.
            del self.fields["version"]


class LatitudeForm(AtlasForm):
    latitude = optional_choice("Latitude", [("", "magnetic"), ("geographic", "geographic")])


class MapForm(forms.Form):
    """Beside the slider. `step` counts the times that have data, and is the last if left out."""

    quantity = optional_choice("Show", [("vtec", "vertical TEC"), ("roti", "ROTI")])
    span = optional_choice(
        "Time shown",
        [("day", "a day"), ("hours", "three hours"), ("month", "a month"), ("all", "the period")],
    )
    passes = optional_choice("Local time", [("", "any"), ("day", "day"), ("night", "night")])
    step = forms.IntegerField(required=False, min_value=0, widget=forms.HiddenInput)
    drawn = forms.CharField(required=False, widget=forms.HiddenInput)  # The span of that step.

    def __init__(self, given: QueryDict) -> None:
        super().__init__(given)
        for field in self.visible_fields():
            field.field.widget.attrs["data-autosubmit"] = True
