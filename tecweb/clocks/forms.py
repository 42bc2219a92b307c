from typing import Any

from django import forms
from django.db.models import QuerySet

from processing.clocks.scoring import HORIZONS_H
from processing.gnss.signals import SYSTEM_NAMES
from tecweb.clocks.models import Prediction
from tecweb.web.forms import DayField
from tecweb.web.lists import LARGEST_ID

GROUP_TITLES = {
    "constellation": "constellation",
    "block": "block",
    "clock_type": "clock type",
    "week": "GPS week",
    "day": "day",
    "satellite": "satellite",
}
DEFAULTS = {"horizon": "6", "score": "strict", "by": "constellation"}


class ScoreFilter(forms.Form):
    run = forms.IntegerField(
        required=False, min_value=1, max_value=LARGEST_ID, widget=forms.HiddenInput
    )
    series = forms.ChoiceField(label="Dataset", required=False)
    system = forms.ChoiceField(
        label="Constellation", required=False, choices=[("", "all"), *SYSTEM_NAMES.items()]
    )
    horizon = forms.TypedChoiceField(choices=[(h, f"{h} h") for h in HORIZONS_H], coerce=int)
    score = forms.ChoiceField(choices=[("strict", "strict"), ("detrended", "detrended")])
    by = forms.ChoiceField(label="Table by", choices=list(GROUP_TITLES.items()))
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)

    def __init__(self, given: Any, predictions: QuerySet[Prediction]) -> None:
        """A series is a dataset with a predictor. The newest real one comes first."""
        rows = predictions.order_by("day__run__simulated", "-day__run_id").values_list(
            "day__run__dataset", "day__run__dataset__name", "predictor"
        )
        choices = {f"{pk}-{method}": f"{name} ({method})" for pk, name, method in rows.distinct()}
        data = DEFAULTS | {"series": next(iter(choices), "")}
        super().__init__(data | {name: value for name, value in given.items() if value})
        self.fields["series"].choices = list(choices.items())  # type: ignore[attr-defined]
