"""One command at a time in a folder of results."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from processing.errors import InputError


@contextmanager
def claimed(folder: Path, mode: int = 0o777) -> Iterator[None]:
    """Make a folder if need be, and keep other commands out. A new one that stays empty goes.

    The lock is on the folder itself, so even a command that is killed leaves none behind.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(mode=mode, parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        cause = "another tecweb command is writing here; wait for it, or choose another folder"
        raise InputError(cause, str(folder)) from None
    except OSError:
        pass  # Some network file systems cannot lock a folder.
    try:
        yield
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()
        os.close(descriptor)
