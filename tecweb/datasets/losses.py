"""Inputs that the database knows and the store has lost."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from django.core.files.storage import FileSystemStorage, default_storage

from processing.tec.plan import DayPlan
from tecweb.datasets import blobs
from tecweb.datasets.models import StoredFile

MOST_ASKED_SINGLY = 300  # Beyond that, listing an object store takes fewer requests.


def lost(sha256s: Collection[str]) -> dict[str, str]:
    """A sentence for each of these files that is gone or cut. Only `verify` reads them all."""
    rows = StoredFile.objects.only("sha256", "name", "file", "size")
    files = list(rows.in_bulk(list(sha256s), field_name="sha256").values())
    if len(files) > MOST_ASKED_SINGLY and not isinstance(default_storage, FileSystemStorage):
        present = set(blobs.stored())
        files = [file for file in files if str(file.file) not in present]
    return {file.sha256: file.loss for file in files if not _has_its_size(file)}


def _has_its_size(file: StoredFile) -> bool:
    try:
        return default_storage.size(str(file.file)) == file.size
    except FileNotFoundError:
        return False


@dataclass(frozen=True, kw_only=True)
class _CheckedPlan(DayPlan):
    losses: tuple[str, ...]

    @property
    def missing(self) -> tuple[str, ...]:
        return super().missing + self.losses


def checked(plans: Iterable[DayPlan]) -> list[DayPlan]:
    """The plans, with their lost files among what is `missing`."""
    plans = list(plans)
    gone = lost({entry.sha256 for plan in plans for entry in plan.entries})
    return [
        _CheckedPlan(**vars(plan), losses=losses)
        if (losses := tuple(gone[e.sha256] for e in plan.entries if e.sha256 in gone))
        else plan
        for plan in plans
    ]
