"""How many downloads are under way, counted across all web processes that share a home.

A slot is a locked file that holds its client's name. The system frees it when its process dies.
"""

import fcntl
import hashlib
import os
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

from django.conf import settings

RETRY_AFTER_S = 10


class RefusedError(Exception):
    """A download cannot be served now."""

    def __init__(self, status: int, advice: str) -> None:
        super().__init__(advice)
        self.status = status


def take(client: str) -> FileIO:
    """The slot is the client's until it is closed."""
    folder, name = settings.TECWEB_HOME / "slots", hashlib.sha256(client.encode()).digest()
    folder.mkdir(exist_ok=True)
    with ExitStack() as stack:
        fcntl.flock(stack.enter_context(_open(folder / "counting")), fcntl.LOCK_EX)
        paths = [folder / str(number) for number in range(settings.TECWEB_DOWNLOADS)]
        holders = {path: _holder(path) for path in paths}
        if (own := [*holders.values()].count(name)) >= settings.TECWEB_DOWNLOADS_PER_CLIENT:
            raise RefusedError(429, f"You have {own} downloads under way. Let one finish first.")
        if not (free := [path for path, holder in holders.items() if holder is None]):
            raise RefusedError(503, "The site is busy with other downloads. Try again shortly.")
        slot = _open(free[0])
        fcntl.flock(slot, fcntl.LOCK_EX)
        with suppress(OSError):  # On a full disk it counts only towards the whole.
            slot.write(name)
        return slot


def _holder(path: Path) -> bytes | None:
    with _open(path) as slot:
        try:
            fcntl.flock(slot, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return slot.read()
    return None


def _open(path: Path) -> FileIO:
    return FileIO(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+")
