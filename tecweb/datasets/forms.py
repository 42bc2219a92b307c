from typing import Any

from django import forms

from processing.formats.options import ReadOptions
from tecweb.datasets.models import Dataset, HardwareChange
from tecweb.web.forms import DAY_HELP, DayField, SettingsForm


class DatasetForm(forms.ModelForm):
    class Meta:
        model = Dataset
        fields = ["name", "description"]
        widgets = {
            "name": forms.TextInput({"placeholder": "GRACE-B, July 2010"}),
            "description": forms.Textarea({"rows": 3}),
        }


class TableSettingsForm(SettingsForm):
    def __init__(self, *args: Any) -> None:
        super().__init__(ReadOptions, *args)


class HardwareChangeForm(forms.ModelForm):
    day = DayField(label="First day with the change", help_text=DAY_HELP)

    class Meta:
        model = HardwareChange
        fields = ["day", "description"]
        labels = {"description": "What changed"}


class NameForm(forms.Form):
    name = forms.CharField(label="Receiver’s name", max_length=100)
