"""Lists that are kept on disk, so that years of days fit into memory."""

import pickle
from collections.abc import Iterator
from mmap import ACCESS_READ, mmap
from tempfile import TemporaryFile
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Shelf(Generic[T]):
    """A list for each key, all in one file that has no name and so is never left behind."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115 (`close` closes it)
        self.places: dict[Any, list[int]] = {}  # By key, where each item starts.

    def put(self, item: T, key: Any = None) -> None:
        self.places.setdefault(key, []).append(self._file.tell())
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._file.flush()

    def take(self, key: Any = None) -> Iterator[T]:
        """Forked processes share the file's position, so each reads through a map of its own."""
        for place in self.places.get(key, ()):
            with mmap(self._file.fileno(), 0, access=ACCESS_READ) as view:
                view.seek(place)
                yield pickle.load(view)

    def drain(self) -> Iterator[T]:
        """The items without a key, after which the shelf is closed."""
        with self._file:
            yield from self.take()

    def close(self) -> None:
        self._file.close()
