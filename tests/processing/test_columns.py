import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.columns import group_mean, group_median, run_slices

rows = st.lists(st.tuples(st.integers(0, 6), st.floats(-1e6, 1e6)), min_size=1, max_size=60)


@given(rows)
def test_group_statistics_equal_those_of_each_group_alone(pairs):
    group, values = map(np.array, zip(*pairs, strict=True))
    for ours, theirs in ((group_median, np.median), (group_mean, np.mean)):
        expected = [
            theirs(values[group == n]) if n in group else np.nan for n in range(group.max() + 1)
        ]
        np.testing.assert_allclose(ours(group, values), expected, atol=1e-6)


def test_runs_cover_every_row_once():
    assert run_slices(np.array([4, 4, 7, 4])) == [slice(0, 2), slice(2, 3), slice(3, 4)]
    assert run_slices(np.array([])) == []
