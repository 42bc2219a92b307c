"""What the TEC page shows."""

from typing import Any

from django import forms
from django.http import QueryDict

from tecweb.tec.forms.selection import SelectionForm
from tecweb.tec.queries.selection import ANY, NOT_BAD, Selection
from tecweb.web.filters import hidden, menu
from tecweb.web.forms import DayField
from tecweb.web.maps import Frame


class FrameField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        try:
            return Frame.parse(value) if value else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class MapForm(forms.Form):
    """The map's view. Without a `date` it shows the last, and without a `zoom` all the data."""

    quantity = menu("Show", [("vtec", "vertical TEC"), ("roti", "ROTI")])
    span = menu(
        "Time shown",
        [("day", "a day"), ("hours", "three hours"), ("month", "a month"), ("all", "the period")],
    )
    passes = menu("Local time", [("", "any"), ("day", "day"), ("night", "night")])
    date = DayField(label="Date", required=False)
    hour = forms.IntegerField(required=False, min_value=0, max_value=23, widget=forms.HiddenInput)
    zoom = FrameField(required=False, widget=forms.HiddenInput)
    # Release 2 counted the times that had data, in the span that was `drawn`.
    step = forms.IntegerField(required=False, min_value=0, widget=forms.HiddenInput)
    drawn = hidden()

    def __init__(self, given: QueryDict) -> None:
        super().__init__(given, auto_id="map_%s")  # `AtlasForm` has fields of the same names.
        for field in self.visible_fields():
            field.field.widget.attrs["data-autosubmit"] = True


class AtlasForm(SelectionForm):
    """It carries the views of all four tabs, so that each is as it was left."""

    schema = Selection
    other_parameters = ("step", "drawn")

    assessment = menu("Assessment", [(NOT_BAD, "good or doubtful"), ("good", "good"), (ANY, ANY)])
    version = menu("Days", [("", "also unpublished"), ("current", "published")])
    latitude: forms.Field = hidden()

    def __init__(self, *arguments: Any, member: bool, **defaults: Any) -> None:
        super().__init__(*arguments, **defaults)
        carried = [name for name in MapForm.base_fields if name not in self.other_parameters]
        self.fields.update({name: hidden() for name in carried})
        if not member:  # A visitor sees published days anyway.
            self.fields["version"] = hidden()

    def clean(self) -> None:
        if self.cleaned_data.get("version") == "all" and not self.cleaned_data.get("run"):
            raise forms.ValidationError("A mean takes one version of each day.")


class LatitudeForm(AtlasForm):
    latitude = menu("Latitude", [("", "magnetic"), ("geographic", "geographic")])
