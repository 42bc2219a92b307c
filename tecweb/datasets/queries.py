"""Rows with the counts that their lists show, in a fixed number of queries."""

from typing import Any

from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet

from tecweb.accounts.access import Role, has_role, visible
from tecweb.datasets.models import Dataset, Receiver
from tecweb.datasets.services import day_span
from tecweb.runs.models import WITH_RESULTS, Day, Status


def datasets() -> QuerySet[Dataset]:
    """With `file_count`, and their `first` and `last` day."""
    return Dataset.objects.annotate(file_count=Count("files"), **day_span("files__")).order_by(
        "-id"
    )


def processed_days(user: Any) -> QuerySet[Day]:
    days = Day.objects.filter(status=Status.SUCCEEDED, run__status__in=WITH_RESULTS)
    return visible(days, user, "run").order_by()


def receivers(user: Any) -> QuerySet[Receiver]:
    """A visitor knows only of those that have a published day."""
    if has_role(user, Role.VIEWER):
        return Receiver.objects.all()
    own = processed_days(user).filter(
        receiver=OuterRef("name"), run__simulated=OuterRef("simulated")
    )
    return Receiver.objects.filter(Exists(own))


def coverage(user: Any, names: list[str]) -> dict[tuple[str, bool], Any]:
    """The count, first and last of each receiver's processed days, by name and `simulated`."""
    rows = (
        processed_days(user)
        .filter(receiver__in=names)
        .values("receiver", "run__simulated")
        .annotate(days=Count("date", distinct=True), first=Min("date"), last=Max("date"))
    )
    return {(row["receiver"], row["run__simulated"]): row for row in rows}
