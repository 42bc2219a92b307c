"""A list that keeps all but its newest item on disk, so that years of days fit into memory."""

import pickle
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import Generic, TypeVar

T = TypeVar("T")


class Shelf(Generic[T]):
    """Put items in, then drain it once."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115 (`drain` closes it)
        self._on_disk = 0
        self._newest: list[T] = []

    def put(self, item: T) -> None:
        if self._newest:
            pickle.dump(self._newest.pop(), self._file, pickle.HIGHEST_PROTOCOL)
            self._on_disk += 1
        self._newest.append(item)

    def drain(self) -> Iterator[T]:
        with self._file:
            self._file.seek(0)
            for _ in range(self._on_disk):
                yield pickle.load(self._file)
        while self._newest:
            yield self._newest.pop()
