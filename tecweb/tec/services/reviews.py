"""Record verdicts on products. A verdict is on content, so identical versions share it."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Concat, LTrim
from django.utils.timezone import now

from processing.errors import InputError
from tecweb.runs.models import Run
from tecweb.tec.models import Product, Review
from tecweb.tec.standing import ReviewState
from tecweb.web.writing import writing

VERDICTS = (ReviewState.ACCEPTED, ReviewState.FLAGGED, ReviewState.REJECTED)
MOST_AT_ONCE = 1000
LONGEST_COMMENT = 2000
_CARRIED = ("state", "comment", "reviewer", "created_at")


@writing()
def review(product_ids: Collection[int], state: str, comment: str, user: Any) -> list[Review]:
    """One review for each product, or none at all. Identical versions get the same verdict."""
    comment = comment.strip()
    if state != ReviewState.ACCEPTED and not comment:
        raise InputError(f"say in a comment why the day is {state}")
    products = Product.objects.filter(pk__in=product_ids)
    found = dict(products.order_by("pk").values_list("pk", "content"))
    if unknown := set(product_ids) - found.keys():
        raise InputError(f"there is no product {min(unknown)}")
    verdict = partial(
        Review, state=state, comment=comment, reviewer=user.get_username(), created_at=now()
    )
    given = Review.objects.bulk_create(verdict(product_id=pk) for pk in found)
    products.update(review_state=state)
    twins = Product.objects.filter(content__in=products.values("content")).exclude(pk__in=found)
    _carry({found[one.product_id]: one for one in given}, twins)
    return given


def inherit(run: Run) -> None:
    """Give a run's new products the verdicts on identical versions, and note those on others."""
    products = Product.objects.filter(run=run)
    on_twins = Review.objects.filter(product__content__in=products.values("content"))
    latest_last = on_twins.select_related("product").defer("product__adoptions").order_by("id")
    _carry({one.product.content: one for one in latest_last}, products)

    of_the_day = Review.objects.filter(
        product__receiver=OuterRef("receiver"), product__date=OuterRef("date")
    )
    changed = products.filter(review_state=ReviewState.UNREVIEWED).alias(
        verdict=Subquery(of_the_day.order_by("-created_at").values("state")[:1])
    )
    for state in (ReviewState.FLAGGED, ReviewState.REJECTED):
        remark = Value(f" An earlier version was {state}.")
        changed.filter(verdict=state).update(
            suspicion=LTrim(Concat("suspicion", remark, output_field=TextField()))
        )


def _carry(by_content: Mapping[str, Review], products: QuerySet[Product]) -> None:
    copies = Review.objects.bulk_create(
        Review(
            product_id=pk,
            carried_from_id=source.carried_from_id or source.product_id,
            **{name: getattr(source, name) for name in _CARRIED},
        )
        for pk, content in products.exclude(content="").values_list("pk", "content")
        if (source := by_content.get(content))
    )
    for state in {copy.state for copy in copies}:
        ids = [copy.product_id for copy in copies if copy.state == state]
        Product.objects.filter(pk__in=ids).update(review_state=state)
