"""Invented biases and maps."""

import numpy as np
from hypothesis import strategies as st

from processing.formats.bias_rows import BiasRow, from_rows, to_rows
from processing.formats.source import Source
from processing.gnss.samples import TecMaps
from tests.processing.gnss.made_orbits import START_S

DAY_SPAN_S = START_S, START_S + 86_400
BIASES = from_rows(
    [
        BiasRow(7101, "", "C1W", "C2W", -7.125, 0.01, *DAY_SPAN_S),
        BiasRow(8203, "", "C1P", "C2P", 3.5, 0.02, *DAY_SPAN_S),
        BiasRow(7100, "ABCD", "C1W", "C2W", -12.25, 0.5, *DAY_SPAN_S),
        BiasRow(7102, "", "C1W", "C1C", 1.5, 0.03, *DAY_SPAN_S),
    ]
)
MAPS = TecMaps(
    START_S + np.array([0, 43_200, 86_400.0]),
    np.array([45.0, 47.5]),
    np.arange(20) * 5.0 - 10,
    np.arange(120).reshape(3, 2, 20) / 10 + 20,
    450e3,
)


@st.composite
def biases(draw, pairs, spans_s=(DAY_SPAN_S,)):
    """Tables of one span, with values in whole picoseconds."""
    span_s, rows = draw(st.sampled_from(spans_s)), []
    for number in range(1, draw(st.integers(2, 9))):
        system, first, second = draw(st.sampled_from(pairs))
        station = draw(st.sampled_from(["", "AB12"]))
        satellite = ord(system) * 100 + (0 if station else number)
        values_ns = draw(st.integers(-999_999, 999_999)) / 1e3, draw(st.integers(0, 9999)) / 1e3
        rows.append(BiasRow(satellite, station, first, second, *values_ns, *span_s))
    return from_rows(rows)


def listed(table):
    return sorted(to_rows(table))


def read_with(module, content):
    source = Source("test", content if isinstance(content, bytes) else content.encode())
    return module.read(source), source.warnings
