import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from hypothesis.strategies import floats, just, one_of

from processing.clocks.series import ClockGrid, by_rank, merge, nan_median
from tests.processing.clocks.samples import file_of

SATELLITES = np.array([7101, 7102, 7103, 7104])
TIME_S = np.arange(4) * 900.0


@given(arrays(float, (3, 6), elements=one_of(floats(-9, 9), just(np.nan))))
@pytest.mark.filterwarnings("ignore:All-NaN")
def test_nan_median_equals_numpys(values):
    np.testing.assert_allclose(nan_median(values), np.nanmedian(values, axis=-1))


def test_values_between_epochs_are_interpolated_but_not_across_a_gap_or_an_end():
    grid = ClockGrid(SATELLITES[:1], np.array([0.0, 300, 600, 3000]), np.array([[0.0, 3, 6, 30]]))
    values = grid.at(SATELLITES[:2], np.array([-1.0, 100, 600, 900, 3000, 3001]))
    np.testing.assert_allclose(values[0], [np.nan, 1, 6, np.nan, 30, np.nan])
    assert np.isnan(values[1]).all()


def test_a_satellite_from_a_lesser_file_is_moved_onto_the_better_ones_datum():
    true_ns = np.arange(16.0).reshape(4, 4)
    final = file_of("b", ClockGrid(SATELLITES[:3], TIME_S[:3], true_ns[:3, :3]), grade="final")
    rapid = file_of("a", ClockGrid(SATELLITES, TIME_S, true_ns + 50), grade="rapid")
    grid, source = merge(by_rank([rapid, final]), SATELLITES, TIME_S)
    np.testing.assert_allclose(grid.offset_ns - true_ns, np.tile([0, 0, 0, 50], (4, 1)))
    assert source[0].tolist() == [0, 0, 0, 1]
