"""The runs, days and receivers that a user may see."""

from typing import Any

from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet
from django.http import HttpRequest

from tecweb.accounts.access import Role, has_role, visible
from tecweb.datasets.models import Receiver
from tecweb.runs.models import WITH_RESULTS, Day, Run, Status


def processed_days(user: Any) -> QuerySet[Day]:
    days = Day.objects.filter(status=Status.SUCCEEDED, run__status__in=WITH_RESULTS)
    return visible_days(days, user).order_by()


def visible_days(days: QuerySet[Day], user: Any) -> QuerySet[Day]:
    days = visible(days, user, "run")
    return days if has_role(user, Role.VIEWER) else days.filter(held_back="")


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


def runs_for(request: HttpRequest) -> Any:
    return visible(Run.objects.all().with_progress(), request.user)
