"""A stored day of any size in little memory. The links of a 1 Hz day take over 500 MB."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from processing.columns import Ints, Mask
from processing.formats import netcdf
from processing.tec.products.netcdf import read_stored
from processing.tec.results.derived import with_coordinates
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks

PART_LINKS = 200_000


class LinksOnDisk(TecLinks):
    """The columns lie in a nameless file. Each is in memory only while it is referred to."""

    def __init__(self, count: int) -> None:
        self._count, self._size = count, 0
        self._places: dict[str, tuple[int, np.dtype, tuple[int, ...]]] = {}
        self._file = TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)

    def put(self, first_row: int, columns: Mapping[str, np.ndarray]) -> None:
        for name, values in columns.items():
            row_bytes = values[:1].nbytes
            if name not in self._places:
                self._places[name] = self._size, values.dtype, (self._count, *values.shape[1:])
                self._size += row_bytes * self._count
            self._file.seek(self._places[name][0] + row_bytes * first_row)
            self._file.write(np.ascontiguousarray(values).data)
        self._file.flush()

    def __getattribute__(self, name: str) -> Any:
        if name not in COLUMNS or name not in self._places:
            return super().__getattribute__(name)
        offset, dtype, shape = self._places[name]
        return np.asarray(np.memmap(self._file, dtype, "r", offset, shape))

    def __len__(self) -> int:
        return self._count

    def take(self, rows: Ints | Mask | slice) -> Any:
        """Ordinary links, in memory."""
        return TecLinks(**{name: np.array(getattr(self, name)[rows]) for name in self._places})


def read_in_parts(path: Path, change: Callable[[DayResult], DayResult]) -> DayResult:
    """The stored day after a change that treats each link on its own, as calibrating does."""
    with netcdf.opened(path, "") as dataset:
        count = len(dataset.dimensions["link"])
    if count <= PART_LINKS:
        return with_coordinates(change(read_stored(path)))
    links, negative = LinksOnDisk(count), 0
    for first in range(0, count, PART_LINKS):
        day = change(read_stored(path, rows=slice(first, first + PART_LINKS)))
        links.put(first, day.links.columns())
        negative += int(np.count_nonzero(day.links.stec_tecu < 0))
        day = replace(day, links=links, summary=replace(day.summary, negative_links=negative))
    # Of the whole day at once, because their last bit depends on how many are computed together.
    derived = with_coordinates(day).links.columns()
    links.put(0, {name: derived[name] for name in derived if getattr(links, name) is None})
    return day
