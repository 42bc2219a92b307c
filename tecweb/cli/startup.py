"""Starts Django for the subcommands that need it, with messages in place of tracebacks."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from processing.errors import InputError

MIGRATION_LOCK = 0x7EC0EB


@contextmanager
def installation(migrated: bool = True) -> Iterator[None]:
    """Inside, models may be imported and the database is up to date."""
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.db import InterfaceError, OperationalError

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tecweb.settings")
    try:
        django.setup()
        if migrated:
            migrate()
        yield
    except ImproperlyConfigured as error:
        raise InputError(str(error)) from error
    except (InterfaceError, OperationalError) as error:
        raise InputError(f"the database cannot be used: {str(error).strip()}") from error


def migrate() -> None:
    """Bring the database up to date, if need be. Any number of processes may ask at once."""
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    with _alone():
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


@contextmanager
def _alone() -> Iterator[None]:
    from django.conf import settings
    from django.db import connection

    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            connection.close()  # Which releases the lock.
    else:
        with (settings.TECWEB_HOME / "migrate.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
