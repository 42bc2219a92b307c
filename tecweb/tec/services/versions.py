"""Which version of a receiver's day leads: the one published last, or else the newest."""

from datetime import date
from typing import Any

from django.db.models import Case, Max, Min, OuterRef, Q, Subquery, When
from django.db.models.functions import Coalesce

from tecweb.runs.models import Run
from tecweb.tec.models import Product
from tecweb.tec.standing import PUBLIC
from tecweb.web.writing import writing

_PUBLISHED_AT = Case(When(PUBLIC, then=Coalesce("day__published_at", "run__published_at")))
BEST_FIRST = (_PUBLISHED_AT.desc(nulls_last=True), "held_back", "-run_id")


def rank_run(run: Run, **signal: Any) -> None:
    """Choose anew on the days of a run that has finished, or whose publication changed."""
    products = Product.objects.filter(run=run)
    products.filter(held_back=True, day__held_back="").update(held_back=False)
    products.filter(held_back=False).exclude(day__held_back="").update(held_back=True)
    spans = products.values_list("receiver").order_by("receiver_id")
    for receiver_id, first, last in spans.annotate(Min("date"), Max("date")):
        _rank(receiver_id, first, last)


def rank_receiver(receiver_id: int) -> None:
    _rank(receiver_id, date.min, date.max)


def replace_deleted(instance: Product, **signal: Any) -> None:
    if instance.leading:
        _rank(instance.receiver_id, instance.date, instance.date)


@writing()
def _rank(receiver_id: int, first: date, last: date) -> None:
    versions = Product.objects.filter(receiver=receiver_id, date__range=(first, last))
    of_the_day = Product.objects.filter(receiver=receiver_id, date=OuterRef("date"))
    eligible = of_the_day.filter(PUBLIC | Q(run__archived_at=None))
    best = Coalesce(Subquery(eligible.order_by(*BEST_FIRST).values("pk")[:1]), 0)
    versions.filter(leading=True).exclude(pk=best).update(leading=False)
    versions.filter(leading=False, pk=best).update(leading=True)
