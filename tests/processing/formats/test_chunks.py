import zlib

import numpy as np
import pytest

from processing.formats import chunks
from processing.tec.products import from_netcdf, netcdf, to_netcdf
from tests.simulated_days import LEO, result_of

RANDOM = np.random.default_rng(1)
SERIES = {
    "one value": np.array([1.5]),
    "constant": np.full(70_000, 7, np.int16),
    "noise": RANDOM.normal(size=70_000),
    "smooth": np.sin(np.arange(70_000) / 900).astype(np.float32),
    "runs": np.repeat(RANDOM.integers(0, 2**31, 700), 100).astype(np.int32),
    "few values": RANDOM.integers(0, 9, (5000, 3)).astype(np.uint8)[:, 1] * np.uint8(16),
}


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("name", SERIES)
def test_any_values_inflate_to_their_shuffled_bytes(name, repeats):
    values = SERIES[name]
    plain = values.tobytes()
    shuffled = b"".join(plain[at :: values.itemsize] for at in range(values.itemsize))
    assert zlib.decompress(chunks.deflated(values, repeats)) == shuffled


@pytest.mark.parametrize("reachable", [True, False])
def test_a_day_of_several_chunks_reads_back_whoever_deflates_it(reachable, monkeypatch):
    assert chunks.hdf5()
    if not reachable:
        monkeypatch.setattr(chunks, "hdf5", lambda: None)
    day = result_of(LEO)
    parts = next(n for n in (3, 4, 5, 7) if len(day.links) % n)  # The last chunk is not full.
    monkeypatch.setattr(netcdf, "_CHUNK_LINKS", len(day.links) // parts + 2)
    data = to_netcdf(day)
    assert data == to_netcdf(day)
    back = from_netcdf(data).links
    for name, values in day.links.columns().items():
        np.testing.assert_array_equal(getattr(back, name), values, name)
