"""The filter of the reviewers' queue, and their verdict."""

from typing import Any

from django import forms

from tecweb.tec.forms.selection import SelectionForm, optional_choice
from tecweb.tec.models import Assessment, ReviewState
from tecweb.tec.services import reviews
from tecweb.web.lists import LARGEST_ID


class QueueForm(SelectionForm):
    review = optional_choice("Review", [*((s, s) for s in ReviewState.values), ("", "any")])
    assessment = optional_choice("Assessment", [("", "any"), *((s, s) for s in Assessment.values)])
    suspicious = optional_choice("Days", [("true", "suspicious"), ("", "all")])


class ProductIds(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        number = forms.IntegerField(min_value=1, max_value=LARGEST_ID)
        return [number.clean(text) for text in value or ()]


class ReviewForm(forms.Form):
    products = ProductIds(error_messages={"required": "Tick the days that you want to review."})
    state = forms.ChoiceField(choices=[(state, state) for state in reviews.VERDICTS])
    comment = forms.CharField(required=False, max_length=reviews.LONGEST_COMMENT)
