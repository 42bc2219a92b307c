from datetime import timedelta
from typing import Any

from django import template
from django.conf import settings
from django.utils import timezone

from tecweb.archives.forms import FolderForm
from tecweb.archives.services import fetches, folders
from tecweb.datasets.models import Dataset
from tecweb.runs.models import ACTIVE, Task

register = template.Library()

SHOWN_FOR = timedelta(days=1)


@register.filter
def recent_fetch(dataset: Dataset) -> Task | None:
    task = fetches.latest_fetch(dataset)
    if task is None or task.status in ACTIVE:
        return task
    return task if (task.finished_at or task.created_at) > timezone.now() - SHOWN_FOR else None


@register.filter
def recent_imports(dataset: Dataset) -> list[Task]:
    return list(folders.imports_of(dataset)[:3])


@register.filter
def is_importing(dataset: Dataset) -> bool:
    return any(task.status in ACTIVE for task in recent_imports(dataset))


@register.inclusion_tag("archives/folder_form.html")
def folder_form(dataset: Dataset) -> dict[str, Any]:
    return {"dataset": dataset, "form": FolderForm(), "roots": settings.TECWEB_DATA_ROOTS}
