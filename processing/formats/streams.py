"""A file as a stream of chunks, so that it is never whole in memory.

An empty chunk marks a pause in long work, at which the reader may give up or let others go first.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

Chunks = Iterator[bytes]
PAUSE = b""
BLOCK_BYTES = 1 << 20


def blocks(file: IO[bytes]) -> Chunks:
    return iter(partial(file.read, BLOCK_BYTES), b"")


def through_disk(name: str, write: Callable[[Path], Iterable[bytes]]) -> Chunks:
    """For a format that needs a real file. `write` makes it, and yields only pauses."""
    with TemporaryDirectory() as folder:
        yield from write(path := Path(folder, name))
        with path.open("rb") as file:
            yield from blocks(file)
