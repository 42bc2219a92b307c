"""The one Celery task. It carries no arguments: the database says what is to be done."""

import ctypes
import logging
import multiprocessing

from celery import Task, shared_task
from django.db import reset_queries

from tecweb.runs.queue import leases
from tecweb.runs.queue.nudges import nudge
from tecweb.runs.queue.runner import DATABASE_AWAY, work_once

logger = logging.getLogger(__name__)

# Shared with the worker's processes, which may hold further nudges when it is told to stop.
stopping = multiprocessing.RawValue(ctypes.c_bool, False)
# Whether a message has come since the sweep last looked, and how many slots stand-ins share.
heard = multiprocessing.RawValue(ctypes.c_bool, False)
shared_slots = multiprocessing.RawValue(ctypes.c_int, 0)


@shared_task(name="tecweb.work", bind=True)
def work(self: Task) -> None:
    if stopping.value:
        return
    reset_queries()
    heard.value, worker = True, self.request.hostname
    try:
        if shared_slots.value and leases.running(worker) >= shared_slots.value:
            return
        if work_once(worker) and leases.claimable().exists():
            nudge()
    except DATABASE_AWAY as error:
        logger.warning("The database is away; the sweep will resume the work (%s)", error)
