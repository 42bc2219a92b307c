"""The worker and scheduler processes."""

import logging
import os
import signal
import threading
import warnings
from contextlib import suppress
from functools import partial

from celery import bootsteps, signals
from django.db import Error as DatabaseError
from django.db import connections

from tecweb.celery import app
from tecweb.runs import tasks
from tecweb.runs.models import Worker
from tecweb.runs.queue import sweep
from tecweb.runs.queue.stand_ins import StandIns

logger = logging.getLogger(__name__)


@signals.setup_logging.connect
def _keep_our_logging(**details: object) -> None:
    """That there is a receiver keeps Celery from setting up logging of its own."""


def _sweep(stand_ins: StandIns) -> None:
    """Sweep, and let stand-ins work for as long as the consumer does not."""
    heard, tasks.heard.value = tasks.heard.value, False
    if heard and stand_ins.dismiss():
        logger.warning("Messages arrive again")
    if unwoken := sweep.sweep(stand_ins.worker, stand_ins.slots):
        stand_ins.call(unwoken)
    tasks.shared_slots.value = stand_ins.slots if stand_ins.any_alive() else 0


def run_worker(slots: int, scheduler: bool = False) -> int:
    """Work until SIGTERM or SIGINT, and then finish the tasks in hand."""
    name, stop = sweep.process_name("worker"), threading.Event()
    names = [name, sweep.process_name("scheduler")]
    stand_ins = StandIns(name, slots)

    def step() -> None:
        _sweep(stand_ins)
        if scheduler:
            sweep.schedule(names[1])

    def keep_sweeping() -> None:
        sweep.repeat(step, stop)
        stand_ins.dismiss()

    sweeping = threading.Thread(target=keep_sweeping, daemon=True)

    class Sweep(bootsteps.StartStopStep):
        """Starts once the pool has forked, and before the consumer, which may never connect."""

        requires = ("celery.worker.components:Pool",)

        def start(self, parent: object) -> None:
            sweeping.start()

    app.steps["worker"].add(Sweep)

    @signals.worker_ready.connect(weak=False)
    def begin(**details: object) -> None:
        logger.info("Worker %s is ready, with %d processes", name, slots)

    @signals.worker_shutting_down.connect(weak=False)
    def end(**details: object) -> None:
        tasks.stopping.value = True
        logger.info("Stopping, once the work in hand is done")
        stop.set()

    # Celery advises root to use an option that this command does not have.
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # They would load every page, which no worker needs.
    connections.close_all()
    worker = app.Worker(
        hostname=name,
        concurrency=slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    try:
        worker.start()
    finally:
        stop.set()
        if sweeping.is_alive():
            sweeping.join(5)
        stand_ins.dismiss()
        stand_ins.wait()
        _sign_off(names)
    return worker.exitcode or 0


def run_scheduler() -> None:
    name, stop = sweep.process_name("scheduler"), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *details: stop.set())
    logger.info("Scheduler %s is ready", name)
    sweep.repeat(partial(sweep.schedule, name), stop)
    _sign_off([name])


def _sign_off(names: list[str]) -> None:
    with suppress(DatabaseError):
        Worker.objects.filter(name__in=names).delete()
