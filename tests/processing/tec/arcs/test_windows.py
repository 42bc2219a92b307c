import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.columns import run_starts
from processing.tec.arcs.windows import batches, running_median


@given(st.lists(st.integers(1, 20), min_size=1, max_size=6), st.integers(0, 99))
def test_running_median_stays_inside_each_stretch(lengths, seed):
    parts = [np.random.default_rng([seed, n]).normal(size=size) for n, size in enumerate(lengths)]
    expected = [
        np.median(part[min(max(i - 3, 0), len(part) - 7) :][:7]) if len(part) >= 7 else part[i]
        for part in parts
        for i in range(len(part))
    ]
    starts = run_starts(np.repeat(np.arange(len(lengths)), lengths))
    assert running_median(np.concatenate(parts), starts).tolist() == expected


def test_batches_hold_whole_arcs_of_one_system():
    arc = np.arange(330_000) // 1100
    satellite = np.where(arc < 20, 6901, 7101)
    found = list(batches(satellite, arc))
    assert [batch.start for batch in found] == [0, *(batch.stop for batch in found[:-1])]
    assert found[0].stop == 22_000
    assert found[-1].stop == len(arc)
    assert all(batch.start % 1100 == 0 and batch.stop - batch.start < 102_000 for batch in found)
