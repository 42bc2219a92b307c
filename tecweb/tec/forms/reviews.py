"""The filter of the reviewers' queue, and their verdict."""

from typing import Any

from django import forms

from tecweb.tec.api.filters import ReviewSelection
from tecweb.tec.forms.selection import SelectionForm
from tecweb.tec.queries.selection import ANY
from tecweb.tec.services import reviews
from tecweb.tec.standing import Assessment, ReviewState
from tecweb.web.filters import any_of, menu, text
from tecweb.web.lists import LARGEST_ID


class QueueForm(SelectionForm):
    review = menu("Review", [*((s, s) for s in ReviewState.values), (ANY, ANY)])
    assessment = any_of("Assessment", Assessment.values)
    suspicious = menu("Days", [("true", "suspicious"), ("", "all")])


class TrailForm(SelectionForm):
    schema = ReviewSelection

    state = any_of("Verdict", reviews.VERDICTS)
    reviewer = text("Reviewer")


class ProductIds(forms.Field):
    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[int]:
        number = forms.IntegerField(min_value=1, max_value=LARGEST_ID)
        return [number.clean(text) for text in value or ()]


class ReviewForm(forms.Form):
    products = ProductIds(error_messages={"required": "Tick the days that you want to review."})
    state = forms.ChoiceField(choices=[(state, state) for state in reviews.VERDICTS])
    comment = forms.CharField(required=False, max_length=reviews.LONGEST_COMMENT)
