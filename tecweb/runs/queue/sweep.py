"""What every worker does on the side, so that no crash and no lost message stalls a run."""

import logging
import os
import re
import socket
import threading
import uuid
from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.db.models import QuerySet
from django.db.models.functions import Now

from tecweb.runs.jobs import enqueue_due_jobs
from tecweb.runs.models import Status, Task, Worker
from tecweb.runs.queue import leases
from tecweb.runs.queue.nudges import nudge

logger = logging.getLogger(__name__)

SILENT_AFTER = timedelta(seconds=20)
FORGET_AFTER = timedelta(days=1)


def process_name(role: str) -> str:
    # In a container every start has the same host name and process id.
    return f"{role}-{os.getpid()}-{uuid.uuid4().hex[:4]}@{socket.gethostname()}"


def expire_leases_of(pid: int | None) -> None:
    """A process on this host is known to have ended, so nobody need wait for its leases."""
    names = rf"^\w+-{pid}-\w+@{re.escape(socket.gethostname())}$"
    Task.objects.filter(status=Status.RUNNING, worker__regex=names).update(due_at=Now())
    Worker.objects.filter(name__regex=names).delete()


def alive() -> QuerySet[Worker]:
    return Worker.objects.filter(seen_at__gte=Now() - SILENT_AFTER)


def _patience() -> timedelta:
    return timedelta(seconds=min(2 * settings.TECWEB_LEASE_SECONDS, 10))


def stalled() -> QuerySet[Worker]:
    """Workers that leave work waiting beside a free slot, long after stand-ins should have come."""
    return alive().filter(waiting_since__lt=Now() - 3 * _patience())


def _record_heartbeat(name: str, slots: int) -> None:
    if not Worker.objects.filter(name=name).update(seen_at=Now()):
        Worker.objects.filter(seen_at__lt=Now() - FORGET_AFTER).delete()
        Worker.objects.create(name=name, slots=slots, seen_at=Now())


def sweep(name: str, slots: int) -> int:
    """Free expired leases, and wake as many of this worker's processes as are idle.

    Returns how many of them such nudges have long failed to wake.
    """
    _record_heartbeat(name, slots)
    leases.release_expired()
    wanted = leases.claimable()[: max(slots - leases.running(name), 0)].count()
    own = Worker.objects.filter(name=name)
    if not wanted:
        own.exclude(waiting_since=None).update(waiting_since=None)
        return 0
    own.filter(waiting_since=None).update(waiting_since=Now())
    nudge(wanted)
    return wanted if own.filter(waiting_since__lt=Now() - _patience()).exists() else 0


def schedule(name: str) -> None:
    _record_heartbeat(name, 0)
    enqueue_due_jobs()


def repeat(step: Callable[[], None], stop: threading.Event) -> None:
    """Call `step` every few seconds until told to stop, whatever goes wrong in it."""
    while not stop.is_set():
        try:
            step()
        except DatabaseError as error:
            logger.warning("Waiting for the database: %s", str(error).strip())
            connection.close()
        except Exception:
            logger.exception("A periodic step failed")
        stop.wait(min(settings.TECWEB_LEASE_SECONDS / 4, 3))
    connection.close()
