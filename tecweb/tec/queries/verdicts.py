"""The verdicts that reviewers have given."""

from typing import Any

from django.db.models import QuerySet

from tecweb.runs.models import Run
from tecweb.tec.models import Product, Review
from tecweb.tec.queries.selection import Products, Selection


def trail(selection: Selection, user: Any) -> QuerySet[Review]:
    """Unless the selection says otherwise, with the reviews of superseded versions."""
    products = selection.model_copy(update={"version": selection.version or "all"}).products(user)
    return Review.objects.filter(product__in=products)


def of_other_versions(product: Product, versions: Products) -> QuerySet[Review]:
    """The verdicts on a day's other `versions`, but for those that were carried to this one."""
    given = Review.objects.filter(product__in=versions.exclude(pk=product.pk), carried_from=None)
    given = given.exclude(created_at__in=product.reviews.values("created_at"))
    return given.select_related("product").defer("product__adoptions")


def on_record(run: Run) -> str:
    given = Review.objects.filter(product__run=run, carried_from=None)
    return "holds verdicts of reviewers" if given.exists() else ""
