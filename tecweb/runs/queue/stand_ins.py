"""Processes that take a worker's slots when no message reaches it, and ask the database directly.

They are started afresh, not forked, so that they share nothing with a consumer in whatever state.
"""

import logging
import os
import resource
import signal
import subprocess
import sys
import time

logger = logging.getLogger(__name__)

POLL_S = 0.5


class StandIns:
    """A worker's stand-ins. Only its sweep calls this, until that has stopped."""

    def __init__(self, worker: str, slots: int) -> None:
        self.worker, self.slots = worker, slots
        self._serving: list[subprocess.Popen] = []
        self._leaving: list[subprocess.Popen] = []

    def any_alive(self) -> bool:
        self._serving = [process for process in self._serving if process.poll() is None]
        self._leaving = [process for process in self._leaving if process.poll() is None]
        return bool(self._serving or self._leaving)

    def call(self, count: int) -> None:
        """Start up to `count` more."""
        self.any_alive()
        count = min(count, self.slots - len(self._serving))
        if count > 0:
            logger.warning("Work is waiting and no message brings it; going on without the broker")
        command = [sys.executable, "-P", "-m", __name__, self.worker, self.slots, os.getpid()]
        env = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        for _ in range(count):
            self._serving.append(subprocess.Popen(list(map(str, command)), env=env))

    def dismiss(self) -> bool:
        """Each ends after the task in hand. False if none was serving."""
        dismissed, self._serving = self._serving, []
        for process in dismissed:
            process.terminate()
        self._leaving += dismissed
        return bool(dismissed)

    def wait(self) -> None:
        for process in self._leaving:
            process.wait()


def _is_bloated(limit_kb: int) -> bool:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak > limit_kb * (1024 if sys.platform == "darwin" else 1)


def stand_in(worker: str, slots: int, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the worker too, which decides.
    import django

    django.setup()
    from django.conf import settings
    from django.db import reset_queries

    from tecweb.runs.queue import leases, runner

    dismissed: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: dismissed.append(number))
    while not dismissed and os.getppid() == parent:
        reset_queries()
        try:
            worked = leases.running(worker) < slots and runner.work_once(worker)
        except runner.DATABASE_AWAY as error:
            logger.warning("The database is away; the sweep will resume the work (%s)", error)
            return
        if not worked:
            time.sleep(POLL_S)
        elif _is_bloated(settings.CELERY_WORKER_MAX_MEMORY_PER_CHILD):
            return


if __name__ == "__main__":
    stand_in(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
