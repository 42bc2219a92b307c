"""netCDF files as bytes, so that products can live in any storage."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from processing.errors import InputError

if TYPE_CHECKING:
    from processing.formats.chunks import Column

# The netCDF and HDF5 libraries are not thread-safe, and the web server runs threads.
LOCK = threading.RLock()


def write(fill: Callable[[Any], "Sequence[Column] | None"]) -> bytes:
    """The bytes of the netCDF-4 file that `fill` makes of an empty dataset.

    It may leave large variables unwritten and give their values as columns, which is quicker.
    """
    import netCDF4

    from processing.formats.chunks import hdf5, write_columns

    # A dataset made in memory is padded and forgets the order of its variables.
    with LOCK, TemporaryDirectory() as folder:
        path = Path(folder) / "product.nc"
        try:
            with netCDF4.Dataset(path, "w") as dataset:
                columns, library = fill(dataset) or (), hdf5()
                for column in () if library else columns:
                    dataset[column.name][:] = column.values
            if library and columns:
                write_columns(library, path, columns)
        except RuntimeError as error:
            if "HDF error" not in str(error):
                raise
            raise OSError(f"cannot write into {path.parent.parent}; is the disk full?") from error
        return path.read_bytes()


@contextmanager
def opened(data: bytes, name: str) -> Iterator[Any]:
    """A dataset whose variables read as plain arrays."""
    import netCDF4

    with LOCK:
        try:
            dataset = netCDF4.Dataset("product.nc", memory=data)
        except OSError as error:
            raise InputError(f"not a readable netCDF file ({error.strerror})", name) from error
        with dataset:
            dataset.set_auto_mask(False)
            yield dataset
