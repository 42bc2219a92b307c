"""One writer at a time. With a single lock there is no order of locks to get wrong.

SQLite works so by itself, and PostgreSQL is told to. Readers never wait. Whatever a change depends
on must be read inside `writing`, and whatever takes long must stay outside.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.conf import settings
from django.db import connection, transaction

View = TypeVar("View", bound=Callable[..., Any])

LOCK = 0x7EC0ED


@contextmanager
def writing() -> Iterator[None]:
    """A transaction beside which no other `writing` runs. It may be nested."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            # A machine that vanishes in mid-transaction must not hold the lock for ever.
            limit_ms = round(1000 * max(settings.TECWEB_LEASE_SECONDS, 30))
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT set_config('idle_in_transaction_session_timeout', %s, true), "
                    "pg_advisory_xact_lock(%s)",
                    [str(limit_ms), LOCK],
                )
        yield


def slow(view: View) -> View:
    """Mark a view that reads files or computes, and enters `writing` itself for what it changes.

    Any other view or API operation is inside `writing` for the whole of a request that may write.
    """
    view.is_slow = True  # type: ignore[attr-defined]
    return view


def is_slow(view: Callable[..., Any]) -> bool:
    return getattr(view, "is_slow", False)
