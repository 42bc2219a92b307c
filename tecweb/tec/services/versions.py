"""Which version of a receiver's day leads: the one published last, or else the newest."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Max, Min, OuterRef, Subquery

from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.models import Product

BEST_FIRST = (F("run__published_at").desc(nulls_last=True), "-run_id")


def rank_run(run: Run, **signal: Any) -> None:
    """Choose anew on the days of a run that has finished, been published or been withdrawn."""
    spans = Product.objects.filter(run=run).values_list("receiver").order_by("receiver_id")
    for receiver_id, first, last in spans.annotate(Min("date"), Max("date")):
        _rank(receiver_id, first, last)


def replace_deleted(instance: Product, **signal: Any) -> None:
    if instance.leading:
        _rank(instance.receiver_id, instance.date, instance.date)


@transaction.atomic
def _rank(receiver_id: int, first: date, last: date) -> None:
    # Runs of one receiver that end together take turns, so the second sees the first's products.
    Receiver.objects.select_for_update(no_key=True).filter(pk=receiver_id).first()
    versions = Product.objects.filter(receiver=receiver_id, date__range=(first, last))
    of_the_day = Product.objects.filter(receiver=receiver_id, date=OuterRef("date"))
    best = Subquery(of_the_day.order_by(*BEST_FIRST).values("pk")[:1])
    versions.filter(leading=True).exclude(pk=best).update(leading=False)
    versions.filter(leading=False, pk=best).update(leading=True)
