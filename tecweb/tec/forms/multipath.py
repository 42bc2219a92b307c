"""The period of a multipath map, and the dataset to store it in."""

from django import forms

from tecweb.datasets.models import Dataset
from tecweb.tec.forms.chooser import ReceiversField
from tecweb.tec.forms.selection import SYSTEM_CHOICES, SelectionForm
from tecweb.tec.queries.skies import SkySelection
from tecweb.web.filters import menu
from tecweb.web.forms import DayField

CELL_SIZES_DEG = (3, 2, 5, 10)


class SkyForm(SelectionForm):
    schema = SkySelection

    receiver = ReceiversField(single=True)
    system = menu("System", SYSTEM_CHOICES)
    step = menu("Cells", [(size, f"{size}°") for size in CELL_SIZES_DEG])
    against_first = DayField(label="Less the map from", required=False)
    against_last = DayField(label="to", required=False)


class StoreMapForm(forms.Form):
    dataset = forms.ModelChoiceField(Dataset.objects.all(), empty_label=None)
