"""What the readers and writers of biases share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from processing.formats.source import Source
from processing.gnss.samples import Biases

# What P1, P2, C1 and C2 mean in the formats that predate RINEX 3 names.
LEGACY_CODES = {
    "G": {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2L"},
    "R": {"P1": "C1P", "P2": "C2P", "C1": "C1C", "C2": "C2C"},
    "E": {"P1": "C1C", "P2": "C5Q"},
}


class BiasRow(NamedTuple):
    satellite: int
    station: str
    first: str
    second: str
    value_ns: float
    sigma_ns: float
    start_s: float
    end_s: float


def from_rows(rows: Sequence[BiasRow]) -> Biases:
    types: tuple = (np.int16, str, "U3", "U3", float, float, float, float)
    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    return Biases(*(np.array(column, kind) for column, kind in zip(columns, types, strict=True)))


def unambiguous(source: Source, rows: Mapping[int, BiasRow]) -> list[BiasRow]:
    """The biases of a file's rows, but for satellites with two values: one has a wrong name."""
    values = defaultdict(set)
    for row in rows.values():
        values[row[:4]].add(row.value_ns)
    twice = {at for at, row in rows.items() if not row.station and len(values[row[:4]]) > 1}
    source.warn_rows(list(twice), "the satellite has two different biases; both are left out")
    return [row for at, row in rows.items() if at not in twice]


def to_rows(biases: Biases) -> Iterator[BiasRow]:
    columns = (column.tolist() for column in biases.columns().values())
    return map(BiasRow._make, zip(*columns, strict=True))


def legacy_pair(system: str, first: str, second: str) -> tuple[str, str] | None:
    """The RINEX 3 names of a pair such as P1 and C1, if the system has it."""
    codes = LEGACY_CODES.get(system, {})
    return (codes[first], codes[second]) if first in codes and second in codes else None
