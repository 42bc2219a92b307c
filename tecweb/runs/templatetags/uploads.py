from datetime import timedelta
from typing import Any

from django import template
from django.db.models import Min
from django.utils import timezone

from tecweb.datasets.models import Dataset
from tecweb.runs.dataset_hooks import upload_tasks
from tecweb.runs.models import ACTIVE, Status
from tecweb.runs.queue.sweep import alive

register = template.Library()

SHOW_FAILURES = timedelta(days=1)


@register.filter
def upload_progress(dataset: Dataset) -> dict[str, Any] | None:
    """How far the workers are with the uploads since the oldest unread one."""
    tasks = upload_tasks(dataset)
    active = tasks.filter(status__in=ACTIVE)
    first = active.aggregate(first=Min("created_at"))["first"]
    if first is None:
        return None
    return {
        "left": active.count(),
        "done": tasks.filter(finished_at__gte=first).count(),
        "reading": active.filter(status=Status.RUNNING).first(),
        "unattended": not alive().filter(slots__gt=0).exists(),
    }


@register.filter
def failed_uploads(dataset: Dataset) -> Any:
    since = timezone.now() - SHOW_FAILURES
    return upload_tasks(dataset).filter(status=Status.FAILED, finished_at__gte=since)[:3]
