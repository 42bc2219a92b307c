"""The runs, days and receivers that a user may see."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db.models import Count, Exists, Max, Min, OuterRef, Q, QuerySet
from django.http import HttpRequest

from tecweb.accounts.access import Role, has_role, visible
from tecweb.datasets.models import Dataset, Receiver
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import WITH_RESULTS, Day, Input, Run, Status


def processed_days(user: Any) -> QuerySet[Day]:
    days = Day.objects.filter(status=Status.SUCCEEDED, run__status__in=WITH_RESULTS)
    return visible_days(days, user).order_by()


def visible_days(days: QuerySet[Day], user: Any) -> QuerySet[Day]:
    days = visible(days, user, "run")
    return days if has_role(user, Role.VIEWER) else days.filter(held_back="")


def network_inputs(runs: Any) -> QuerySet[Input]:
    """The observations of those of the runs whose days are a network's, and so name no receiver."""
    networks = Day.objects.filter(receiver="", run__in=runs).values("run")
    return Input.objects.filter(run__in=networks, file__receiver__isnull=False)


def runs_of(receiver: str) -> Q:
    """For runs: those that have days of the receiver, alone or in a network."""
    alone = Day.objects.filter(receiver=receiver)
    with_others = network_inputs(Run.objects.all()).filter(file__receiver__name=receiver)
    return Q(pk__in=alone.values("run")) | Q(pk__in=with_others.values("run"))


def with_standing(days: QuerySet[Day], run: Run) -> QuerySet[Day]:
    """With the row of the run's kind that knows a day's standing, if it has such rows."""
    row = _day_row(run)
    return days.select_related(row).prefetch_related(f"{row}__run") if row else days


def counted_days(days: QuerySet[Day], run: Run) -> QuerySet[Day]:
    """Without those whose row of the run's kind is rejected."""
    row = _day_row(run)
    return days.exclude(**{f"{row}__review_state": "rejected"}) if row else days


def _day_row(run: Run) -> str:
    return KINDS[run.kind].day_row if run.kind in KINDS else ""


def grade_of(day: Day, run: Run) -> str:
    """Of a day from `with_standing`: good, doubtful, bad or rejected, or nothing."""
    row = getattr(day, _day_row(run), None)
    return row.standing.grade if row else ""


def receivers(user: Any) -> QuerySet[Receiver]:
    """A visitor knows only of those that have a published day."""
    if has_role(user, Role.VIEWER):
        return Receiver.objects.all()
    own = processed_days(user).filter(
        receiver=OuterRef("name"), run__simulated=OuterRef("simulated")
    )
    in_networks = network_inputs(visible(Run.objects.all(), user)).values("file__receiver")
    return Receiver.objects.filter(Exists(own) | Q(pk__in=in_networks))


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


def receivers_of_files(dataset: Dataset) -> dict[str, str]:
    """The receiver's name for each checksum of observations."""
    return dict(dataset.files.exclude(receiver=None).values_list("sha256", "receiver__name"))


def names_now(name: str, inputs: Iterable[str], receivers: Mapping[str, str]) -> set[str]:
    """A day's files may have been given to another receiver since it ran under `name`."""
    return {name, *(receivers.get(sha256, name) for sha256 in inputs)}
