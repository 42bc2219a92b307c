"""The only message on the broker: "claim the next piece of work". Losing one costs only time."""

import logging

from django.db import transaction

logger = logging.getLogger(__name__)

# Each finished task sends the next nudge, so a few are enough to keep every worker busy.
MOST_AT_ONCE = 16


def nudge(count: int = 1) -> None:
    """Wake workers once the current transaction has committed."""
    transaction.on_commit(lambda: _send(min(count, MOST_AT_ONCE)))


def _send(count: int) -> None:
    from tecweb.celery import app

    try:
        for _ in range(count):
            app.send_task("tecweb.work", retry=False, ignore_result=True)
    except Exception as error:  # Every transport has errors of its own.
        logger.warning("The broker is away; work is saved and starts when it is back (%s)", error)
