from django import forms

from tecweb.datasets.models import Dataset
from tecweb.web.forms import DayField, SettingsForm


class RunForm(SettingsForm):
    title = forms.CharField(
        required=False, max_length=200, help_text="Optional; it helps to tell runs apart."
    )
    first = DayField(required=False, label="First day", help_text="Also as 2010-208 or 1594-2.")
    last = DayField(required=False, label="Last day", help_text="Leave both empty for all days.")
    overrule = forms.BooleanField(required=False)  # A preset that contradicts the files stands.


class DatasetChoice(forms.Form):
    dataset = forms.ModelChoiceField(Dataset.objects.all(), empty_label=None)
