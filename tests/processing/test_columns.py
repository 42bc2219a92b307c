import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.columns import distinct, group_mean, group_median, group_sum, run_slices

rows = st.lists(st.tuples(st.integers(0, 6), st.floats(-1e6, 1e6)), min_size=1, max_size=60)


@given(rows)
def test_group_statistics_equal_those_of_each_group_alone(pairs):
    group, values = map(np.array, zip(*pairs, strict=True))
    for ours, theirs in ((group_median, np.median), (group_mean, np.mean)):
        expected = [
            theirs(values[group == n]) if n in group else np.nan for n in range(group.max() + 1)
        ]
        np.testing.assert_allclose(ours(group, values), expected, atol=1e-6)


@given(rows, st.integers(1, 40))
def test_the_quick_sums_and_distinct_values_equal_numpys_for_runs_of_any_length(pairs, length):
    group, values = (np.repeat(column, length) for column in zip(*pairs, strict=True))
    np.testing.assert_allclose(group_sum(group, values), np.bincount(group, values), atol=1e-3)
    np.testing.assert_array_equal(distinct(values), np.unique(values))


def test_runs_cover_every_row_once():
    assert run_slices(np.array([4, 4, 7, 4])) == [slice(0, 2), slice(2, 3), slice(3, 4)]
    assert run_slices(np.array([])) == []
