"""What the forms that choose days share. They end in a `Selection`, as the API does."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import QueryDict

from processing.gnss.signals import SYSTEM_NAMES
from processing.tec.links.settings import SYSTEMS
from tecweb.datasets.models import Receiver
from tecweb.tec.queries.selection import Selection, label, receivers_named
from tecweb.web.forms import DayField
from tecweb.web.lists import LARGEST_ID

SYSTEM_CHOICES = [("", "automatic"), *((letter, SYSTEM_NAMES[letter]) for letter in SYSTEMS)]


def optional_choice(label: str, choices: Any, **details: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False, **details)


class SelectionForm(forms.Form):
    """`defaults` fill in what the address leaves out."""

    receiver: forms.ChoiceField = optional_choice("Receiver", [("", "any")])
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
