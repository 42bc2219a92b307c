"""A day that is read and written in parts is the same day."""

import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pyarrow.parquet
import pytest

from processing.tec.products import (
    FORMATS,
    from_netcdf,
    large_days,
    netcdf,
    parquet,
    text_columns,
    to_stored,
)
from processing.tec.results.tables import calibrate
from tests.simulated_days import LEO, STATION, result_of


def lowered(day):
    """With DCBs so low that some links turn negative."""
    return calibrate(day, [replace(one, tecu=one.tecu - 8) for one in day.summary.adoptions])


@pytest.fixture(params=[LEO, STATION], ids=["orbit", "station"])
def both(request, tmp_path, monkeypatch):
    day = result_of(request.param)
    (path := tmp_path / "day.nc").write_bytes(to_stored(day))
    monkeypatch.setattr(large_days, "PART_LINKS", len(day.links) // 7)
    return lowered(day), large_days.read_in_parts(path, lowered)


def test_a_day_on_disk_gives_the_same_bytes_in_every_format(both, monkeypatch):
    whole, on_disk = both
    assert isinstance(on_disk.links, large_days.LinksOnDisk) and whole.summary.negative_links
    expected = {name: product.render(whole) for name, product in FORMATS.items()}
    monkeypatch.setattr(text_columns, "_ROWS_PER_BATCH", len(whole.links) // 3 + 1)
    for name, product in FORMATS.items():
        assert product.render(on_disk) == expected[name], name


def test_chunks_and_row_groups_lose_no_link(monkeypatch):
    day = result_of(LEO)
    one_group = pyarrow.parquet.read_table(io.BytesIO(FORMATS["parquet"].render(day)))
    monkeypatch.setattr(netcdf, "_CHUNK_LINKS", len(day.links) // 3 + 2)
    monkeypatch.setattr(parquet, "_GROUP_ROWS", len(day.links) // 3 + 2)
    back = from_netcdf(FORMATS["netcdf"].render(day)).links
    for name, values in day.links.columns().items():
        np.testing.assert_array_equal(getattr(back, name), values, name)
    assert pyarrow.parquet.read_table(io.BytesIO(FORMATS["parquet"].render(day))) == one_group


@pytest.mark.parametrize("name", ["csv", "dat", "cdf"])
def test_a_writer_holds_far_less_than_its_file(name, monkeypatch):
    day = result_of(LEO)
    monkeypatch.setattr(text_columns, "_ROWS_PER_BATCH", len(day.links) // 40)
    monkeypatch.setattr("processing.formats.streams.BLOCK_BYTES", 1 << 14)
    size = len(FORMATS[name].render(day))
    tracemalloc.start()
    try:
        assert sum(map(len, FORMATS[name].chunks(day))) == size
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()
