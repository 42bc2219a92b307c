"""Datasets with their counts, and the files that a run may use."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db.models import Count, Max, Min, Q, QuerySet
from django.db.models.functions import Coalesce

from processing.errors import InputError
from processing.formats import catalog
from tecweb.datasets.models import Dataset, FormerName, StoredFile

# Satellite biases serve for 30 days, and mean solar flux looks 40 days to each side.
SHARED_REACH = timedelta(days=41)


def datasets() -> QuerySet[Dataset]:
    """With `file_count`, and their `first` and `last` day."""
    return Dataset.objects.annotate(file_count=Count("files"), **day_span("files__")).order_by(
        "-id"
    )


def require_dataset(dataset: Dataset) -> None:
    """For work that began outside `writing`, and is now inside."""
    if not Dataset.objects.filter(pk=dataset.pk).exists():
        raise InputError("the dataset has been deleted")


def receiver_id(pk: int) -> int:
    """The same, unless that receiver has been merged into another."""
    merged = FormerName.objects.filter(former_id=pk).values_list("receiver", flat=True)
    return merged.first() or pk


def serving_days(first: date, last: date) -> Q:
    """Files that may serve these days. One without a first or last day holds for ever."""
    first = max(first, date.min + SHARED_REACH) - SHARED_REACH
    last = min(last, date.max - SHARED_REACH) + SHARED_REACH
    return (Q(start__lte=last) | Q(start=None)) & (Q(end__gte=first) | Q(end=None))


def shared_files(
    dataset: Dataset, first: date | None = None, last: date | None = None
) -> QuerySet[StoredFile]:
    """Orbits, biases, maps and indices of other datasets, near these days or the dataset's own."""
    # Each simulation invents its own satellites, so one that brought their orbits borrows nothing.
    if dataset.simulated and dataset.files.filter(kind="sp3", shared=True).exists():
        return StoredFile.objects.none()
    span = dataset.files.aggregate(**day_span(""))
    first, last = first or span["first"], last or span["last"]
    if first is None or last is None:
        return StoredFile.objects.none()
    in_a_dataset = Dataset.files.through.objects.values("storedfile")
    found = StoredFile.objects.filter(shared=True, simulated=dataset.simulated, pk__in=in_a_dataset)
    return found.filter(serving_days(first, last)).exclude(datasets=dataset)


def day_span(files: str) -> dict[str, Coalesce]:
    """Aggregates for the `first` and `last` day of the observations, or else of all files."""
    observed = Q(**{f"{files}receiver__isnull": False})
    return {
        "first": Coalesce(Min(f"{files}start", filter=observed), Min(f"{files}start")),
        "last": Coalesce(Max(f"{files}end", filter=observed), Max(f"{files}end")),
    }


def own_entries(dataset: Dataset) -> list[catalog.Entry]:
    return _entries(dataset.files.all())


def entries_for(
    dataset: Dataset, first: date | None = None, last: date | None = None
) -> list[catalog.Entry]:
    """All of the dataset's own files, then the shared ones."""
    return own_entries(dataset) + _entries(shared_files(dataset, first, last))


def _entries(files: Iterable[StoredFile]) -> list[catalog.Entry]:
    return [stored.entry() for stored in files]
