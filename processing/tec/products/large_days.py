"""A stored day of any size in little memory. The links of a 1 Hz day take over 500 MB."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from processing.columns import Ints, Mask, run_starts
from processing.formats import netcdf
from processing.tec.products.netcdf import from_netcdf
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks

PART_LINKS = 200_000


class LinksOnDisk(TecLinks):
    """The columns lie in a nameless file. Each is in memory only while it is referred to."""

    def __init__(self, count: int) -> None:
        self._count, self._size = count, 0
        self._places: dict[str, tuple[int, np.dtype, tuple[int, ...]]] = {}
        self._file = TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)

    def put(self, first_row: int, part: TecLinks) -> None:
        for name, values in part.columns().items():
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
    """`change(from_netcdf(path))`, for a change that treats each arc on its own."""
    with netcdf.opened(path, "") as dataset:
        count = len(dataset.dimensions["link"])
        starts = np.flatnonzero(run_starts(dataset["arc"][:])) if count > PART_LINKS else None
    if starts is None:
        return change(from_netcdf(path))
    links, negative = LinksOnDisk(count), 0
    for first, stop in pairwise([*starts[run_starts(starts // PART_LINKS)].tolist(), count]):
        day = change(from_netcdf(path, rows=slice(first, stop)))
        links.put(first, day.links)
        negative += int(np.count_nonzero(day.links.stec_tecu < 0))
        day = replace(day, links=links)
    return replace(day, summary=replace(day.summary, negative_links=negative))
