"""Log lines that say which run and day they are about."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
