"""Folders on the server: only under TECWEB_DATA_ROOTS, and copied in by a worker."""

import os
from pathlib import Path

from django.conf import settings
from django.db.models import QuerySet

from processing.errors import InputError
from tecweb.datasets import services
from tecweb.datasets.models import Dataset
from tecweb.runs.jobs import enqueue_job
from tecweb.runs.models import Task

JOB = "import_folder"


def _is_allowed(path: Path) -> bool:
    real = Path(os.path.realpath(path))
    return any(real.is_relative_to(os.path.realpath(root)) for root in settings.TECWEB_DATA_ROOTS)


def allowed_folder(text: str) -> Path:
    """The folder that a user names. A relative name starts at the first root that has it."""
    roots = settings.TECWEB_DATA_ROOTS
    if not roots:
        raise InputError("no server folders are allowed; set TECWEB_DATA_ROOTS and restart")
    candidates = [Path(root, text.strip()) for root in roots if "\0" not in text]
    for path in candidates:
        if _is_allowed(path) and os.path.isdir(path):  # noqa: PTH112 (Path's raises on long names)
            return path.resolve()
    # One message for both causes, so that it tells nothing about what is outside the roots.
    raise InputError(f"{text!r} is not a folder under {' or '.join(map(str, roots))}")


def files_in(folder: Path) -> list[Path]:
    """The files at any depth, without hidden ones and without links that lead out of the roots."""
    found: list[Path] = []
    seen = set()
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        if real in seen or not _is_allowed(real):
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        found += (Path(parent, name) for name in names if not name.startswith("."))
    return sorted(filter(_is_allowed, found))


def register_folder(dataset: Dataset, text: str) -> Task:
    folder = str(allowed_folder(text))
    key = f"{dataset.pk}:{folder[-180:]}"
    return enqueue_job(JOB, {"dataset": dataset.pk, "folder": folder}, key)


def imports_of(dataset: Dataset) -> QuerySet[Task]:
    return Task.objects.filter(job=JOB, key__startswith=f"{dataset.pk}:").order_by("-id")


def import_folder(task: Task) -> str:
    dataset = Dataset.objects.filter(pk=task.arguments["dataset"]).first()
    if dataset is None:
        raise InputError("the dataset has been deleted")
    files = files_in(allowed_folder(task.arguments["folder"]))
    report = services.Report()
    for done, path in enumerate(files):
        task.report(f"Read {done} of {len(files)} files.")
        report.outcomes += services.add_path(dataset, path).outcomes
    return str(report)
