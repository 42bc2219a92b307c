"""The verdicts that reviewers have given."""

from typing import Any

from django.db.models import QuerySet

from tecweb.tec.models import Review
from tecweb.tec.queries.selection import Selection


def trail(selection: Selection, user: Any) -> QuerySet[Review]:
    """Unless the selection says otherwise, with the reviews of superseded versions."""
    products = selection.model_copy(update={"version": selection.version or "all"}).products(user)
    return Review.objects.filter(product__in=products)
