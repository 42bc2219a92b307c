"""Keeps a lease alive while its work runs, and stops the work once it is no longer wanted."""

import logging
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection

from tecweb.runs.models import Task
from tecweb.runs.queue import leases

logger = logging.getLogger(__name__)


class Interrupted(BaseException):
    """The lease is gone or time is up. Not an Exception, so that the work cannot swallow it."""


def _beat(task: Task, done: threading.Event, thread_id: int | None) -> None:
    deadline = time.monotonic() + settings.TECWEB_TASK_SECONDS
    while not done.wait(min(settings.TECWEB_LEASE_SECONDS / 4, 1)):
        try:
            # Past the deadline the lease lapses, which frees even work that no signal can reach.
            wanted = time.monotonic() < deadline and leases.renew(task)
        except DatabaseError as error:
            logger.warning("%s: cannot renew the lease: %s", task, error)
            connection.close()
            continue
        if not wanted and thread_id:
            signal.pthread_kill(thread_id, signal.SIGUSR2)
    connection.close()


@contextmanager
def heartbeat(task: Task) -> Iterator[None]:
    done = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        # A half-imported library would spoil the tasks to come; the next beat tries again.
        files = (caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
        if not done.is_set() and "<frozen importlib._bootstrap>" not in files:
            done.set()
            raise Interrupted

    # Only the main thread can be interrupted. Elsewhere the work runs on and its result is dropped.
    thread_id = None
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGUSR2, interrupt)
        thread_id = threading.get_ident()
    beating = threading.Thread(target=_beat, args=(task, done, thread_id), daemon=True)
    beating.start()
    try:
        yield
    finally:
        done.set()
        beating.join()
