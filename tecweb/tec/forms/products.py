"""The filter of the list of products."""

from tecweb.tec.forms.selection import SelectionForm, optional_choice
from tecweb.tec.models import Assessment, ReviewState
from tecweb.tec.queries.selection import NOT_BAD, NOT_REJECTED


class ProductForm(SelectionForm):
    assessment = optional_choice(
        "Assessment", [("", "any"), (NOT_BAD, "not bad"), *((a, a) for a in Assessment.values)]
    )
    quality = optional_choice(
        "Quality", [("", "any"), *((n, f"{n} or better") for n in range(1, 5)), (5, "5")]
    )
    review = optional_choice(
        "Review",
        [("", "any"), (NOT_REJECTED, "not rejected"), *((s, s) for s in ReviewState.values)],
    )
    version = optional_choice(
        "Versions", [("", "one of each day"), ("current", "current only"), ("all", "all")]
    )
