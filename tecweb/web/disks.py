"""Whether there is room to write."""

import errno
import shutil
import tempfile
from pathlib import Path

from django.conf import settings
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import OperationalError, connection

LEAST_FREE_BYTES = 100_000_000


def are_full() -> bool:
    """Whether this machine's disk for the home, the database, the store or uploads nearly is."""
    places: list[str | Path] = [settings.TECWEB_HOME, tempfile.gettempdir()]
    if connection.vendor == "sqlite":
        places.append(connection.settings_dict["NAME"])
    if isinstance(default_storage, FileSystemStorage):
        places.append(str(default_storage.location))
    present = (place for place in map(Path, places) if place.exists())
    return any(shutil.disk_usage(place).free < LEAST_FREE_BYTES for place in present)


def is_lack_of_room(error: BaseException | None) -> bool:
    if isinstance(error, OperationalError):
        # SQLite may report no more than an I/O error. 53100 is PostgreSQL's disk_full.
        said = "disk is full" in str(error) or getattr(error.__cause__, "sqlstate", "") == "53100"
        return said or ("disk I/O error" in str(error) and are_full())
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
