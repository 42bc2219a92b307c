"""`/healthz`, for load balancers and monitors. It says what is well, and gives away no address."""

from contextlib import suppress
from typing import Any

from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from tecweb.celery import app
from tecweb.runs.models import Status, Task
from tecweb.runs.queue import sweep
from tecweb.web import disks


def broker_answers() -> bool:
    # Every transport has errors of its own.
    with suppress(Exception), app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        connection.default_channel.queue_declare(app.conf.task_default_queue)
        return True
    return False


def report() -> dict[str, Any]:
    broker = "ok" if broker_answers() else "down"
    disk = "full" if disks.are_full() else "ok"
    try:
        slots = list(sweep.alive().values_list("slots", flat=True))
        queued = Task.objects.filter(status=Status.QUEUED).count()
        stalled = sweep.stalled().count()
    except DatabaseError:
        return {
            "status": "down",
            "database": "down",
            "broker": broker,
            "disk": disk,
            "workers": None,
        }
    workers = len(slots) - slots.count(0)
    return {
        "status": "ok" if broker == disk == "ok" and workers and not stalled else "degraded",
        "database": "ok",
        "broker": broker,
        "disk": disk,
        "workers": workers,
        "schedulers": slots.count(0),
        "queued": queued,
        "stalled": stalled,
    }


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """503 only without the database. Without broker, workers or room, pages still work."""
    state = report()
    return JsonResponse(state, status=503 if state["status"] == "down" else 200)
