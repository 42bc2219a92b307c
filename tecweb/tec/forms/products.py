"""The filter of the list of products."""

from collections.abc import Collection
from typing import ClassVar

from tecweb.tec.forms.selection import SelectionForm
from tecweb.tec.queries.selection import NOT_BAD, NOT_REJECTED
from tecweb.tec.standing import Assessment, ReviewState
from tecweb.web.filters import menu


class ProductForm(SelectionForm):
    other_parameters: ClassVar[Collection[str]] = ("format",)  # Of the zip.

    assessment = menu(
        "Assessment", [("", "any"), (NOT_BAD, "not bad"), *((a, a) for a in Assessment.values)]
    )
    quality = menu(
        "Quality", [("", "any"), *((n, f"{n} or better") for n in range(1, 5)), (5, "5")]
    )
    review = menu(
        "Review",
        [("", "any"), (NOT_REJECTED, "not rejected"), *((s, s) for s in ReviewState.values)],
    )
    version = menu(
        "Versions", [("", "one of each day"), ("current", "current only"), ("all", "all")]
    )
