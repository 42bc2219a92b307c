"""Finished pieces of a long command, kept on disk so that an interrupted one need not redo them.

A piece is found by the hash of all that it depends on, the library's code included. So nothing
is ever out of date: what has changed is simply not found.
"""

import hashlib
import os
import pickle
import shutil
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass
from enum import Enum
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from processing import __version__

T = TypeVar("T")

_MARK = b"tecweb checkpoint 2\n"  # With the version of the format.
_CHECKSUM_BYTES = 4
_PLAIN_DATA = {
    "builtins": {"complex", "range", "slice"},
    "datetime": {"date", "datetime", "timedelta"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
}


class Checkpoints:
    """A folder of pieces, which several processes may share.

    Without a folder, a piece waits in memory until it is asked for once, as suits a single day.
    A key is anything whose `repr` tells all about it, such as a plan with its settings. An array
    does not, so give its `fingerprint`. A value is made of arrays, plain data and our dataclasses.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._in_memory: dict[str, object] = {}
        self.unfinished = False  # A process died, so the same command may yet do better.

    def recall(self, key: object, compute: Callable[[], T]) -> T:
        """What is kept under the key, or else what `compute` gives. A failure is not kept."""
        if (value := self.get(key)) is None:
            self.put(key, value := compute())
        return value

    def get(self, key: object) -> Any:
        """None for a piece that is absent or damaged."""
        if self.folder is None:
            return self._in_memory.pop(repr(key), None)
        try:
            with (self.folder / _name(key)).open("rb") as file:
                sound = _checksum(file, file.seek(-_CHECKSUM_BYTES, os.SEEK_END)) == file.read()
                file.seek(0)
                return _DataOnly(file).load() if sound and file.readline() == _MARK else None
        except (OSError, pickle.UnpicklingError):
            return None

    def put(self, key: object, value: object) -> None:
        if self.folder is None:
            self._in_memory[repr(key)] = value
            return
        partial = self.folder / f"{os.getpid()}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("w+b") as file:
                file.write(_MARK)
                pickle.dump(value, file, protocol=5)
                file.write(_checksum(file, file.tell()))
            partial.replace(self.folder / _name(key))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.folder)) from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def losing(self, failed: Callable[[Any, str], T]) -> Callable[[Any, str], T]:
        """A `lost` for `each`, which notes that the work is unfinished."""

        def lost(item: Any, cause: str) -> T:
            self.unfinished = True
            return failed(item, cause)

        return lost

    def drop(self, key: object) -> None:
        if self.folder is not None:
            with suppress(OSError):
                (self.folder / _name(key)).unlink()

    def clear(self) -> None:
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)


def fingerprint(value: object) -> str:
    """Stands for a value in a key. Equal values may differ in it, which costs only time."""
    file = BytesIO()
    pickler = pickle.Pickler(file, protocol=4)
    pickler.fast = True  # Else it would tell a shared object from two equal ones.
    pickler.dump(value)
    return hashlib.sha256(file.getbuffer()).hexdigest()


def _name(key: object) -> str:
    return hashlib.sha256(f"{_software()} {key!r}".encode(errors="replace")).hexdigest()


@cache
def _software() -> str:
    """The version alone would miss an edited checkout."""
    digest = hashlib.sha256(f"{__version__} {np.__version__} {sys.version}".encode())
    for path in sorted(Path(__file__).parent.rglob("*.*")):
        if "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _checksum(file: BinaryIO, end: int) -> bytes:
    """Of all before `end`. It is read in blocks, as a day can be huge."""
    file.seek(0)
    checksum = 0
    while (size := min(end - file.tell(), 1 << 20)) > 0:
        checksum = zlib.crc32(file.read(size), checksum)
    return checksum.to_bytes(_CHECKSUM_BYTES, "little")


class _DataOnly(pickle.Unpickler):
    """An output folder may come from somebody else, so nothing in it may name code to run."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN_DATA.get(module.replace("numpy.core", "numpy._core"), ()):
            return super().find_class(module, name)
        if module.startswith("processing.") and "." not in name:
            found = super().find_class(module, name)
            ours = isinstance(found, type) and found.__module__ == module
            if ours and (is_dataclass(found) or issubclass(found, Enum | tuple)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")
