from datetime import timedelta

from django import template
from django.utils import timezone

from tecweb.archives import services
from tecweb.datasets.models import Dataset
from tecweb.runs.models import ACTIVE, Task

register = template.Library()

SHOWN_FOR = timedelta(days=1)


@register.filter
def recent_fetch(dataset: Dataset) -> Task | None:
    task = services.latest_fetch(dataset)
    if task is None or task.status in ACTIVE:
        return task
    return task if (task.finished_at or task.created_at) > timezone.now() - SHOWN_FOR else None
