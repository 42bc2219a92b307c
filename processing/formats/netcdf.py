"""Opening netCDF files safely among threads."""

import errno
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from processing.errors import InputError
from processing.formats.streams import Chunks, through_disk

# The netCDF and HDF5 libraries are not thread-safe, and the web server runs threads.
LOCK = threading.RLock()


def write(fill: Callable[[Any], object]) -> bytes:
    """The bytes of the small netCDF-4 file that `fill` makes of an empty dataset."""

    def at_once(dataset: Any) -> Chunks:
        with LOCK:
            fill(dataset)
        yield from ()

    return b"".join(stream(at_once))


def stream(fill: Callable[[Any], Chunks]) -> Chunks:
    """The file that `fill` makes. It holds `LOCK` for each step, and pauses between steps."""
    import netCDF4

    # A dataset made in memory is padded and forgets the order of its variables.
    def on_disk(path: Path) -> Chunks:
        with LOCK:
            dataset = netCDF4.Dataset(path, "w")
        try:
            yield from fill(dataset)
        finally:
            with LOCK:
                dataset.close()

    try:
        yield from through_disk("product.nc", on_disk)
    except (RuntimeError, PermissionError) as error:  # So netCDF reports a full disk.
        if isinstance(error, RuntimeError) and "HDF error" not in str(error):
            raise
        raise OSError(errno.ENOSPC, "cannot be written; is the disk full?", gettempdir()) from error


@contextmanager
def opened(source: bytes | Path, name: str) -> Iterator[Any]:
    """A dataset whose variables read as plain arrays."""
    import netCDF4

    path, memory = (source, None) if isinstance(source, Path) else ("product.nc", source)
    with LOCK:
        try:
            dataset = netCDF4.Dataset(path, memory=memory)
        except OSError as error:
            raise InputError(f"not a readable netCDF file ({error.strerror})", name) from error
        with dataset:
            dataset.set_auto_mask(False)
            yield dataset
