"""Record verdicts on products."""

from collections.abc import Collection
from typing import Any

from django.db import transaction

from processing.errors import InputError
from tecweb.tec.models import Product, Review, ReviewState

VERDICTS = (ReviewState.ACCEPTED, ReviewState.FLAGGED, ReviewState.REJECTED)
MOST_AT_ONCE = 1000
LONGEST_COMMENT = 2000


@transaction.atomic
def review(product_ids: Collection[int], state: str, comment: str, user: Any) -> list[Review]:
    """One review for each product, or none at all."""
    comment = comment.strip()
    if state != ReviewState.ACCEPTED and not comment:
        raise InputError(f"say in a comment why the day is {state}")
    products = Product.objects.filter(pk__in=product_ids)
    # The lock keeps the state equal to the last review when two reviewers act at once.
    found = list(products.select_for_update(no_key=True).order_by("pk").only("pk"))
    if unknown := set(product_ids) - {product.pk for product in found}:
        raise InputError(f"there is no product {min(unknown)}")
    products.update(review_state=state)
    return Review.objects.bulk_create(
        Review(product=product, state=state, comment=comment, reviewer=user.get_username())
        for product in found
    )
