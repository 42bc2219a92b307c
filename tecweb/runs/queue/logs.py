"""Log lines that say which run and day they are about, and fewer of them on a terminal."""

import logging.config
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_subject = ContextVar("subject", default="")


@contextmanager
def working_on(subject: str) -> Iterator[None]:
    token = _subject.set(f"[{subject}] ")
    try:
        yield
    finally:
        _subject.reset(token)


class SubjectFilter(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        record.subject = _subject.get()
        return True


def quieten_on_terminal(config: dict[str, Any]) -> None:
    """Keep warnings and the end of each run, so that the sign-in link stays on the screen."""
    if sys.stderr.isatty() and not os.environ.get("TECWEB_LOG_LEVEL"):
        # Changed in place, because each child process applies Django's LOGGING again.
        config["loggers"]["tecweb"] = {"level": "WARNING"}
        config["loggers"]["tecweb.runs.queue.progress"] = {"level": "INFO"}
        logging.config.dictConfig(config)
