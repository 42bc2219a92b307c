import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.tec.dcb.negatives import (
    quality_index,
    quality_limits_tecu,
    raise_by_median,
    raise_in_steps,
    raise_to_few,
)


def links_with(dcb_tecu, counts, lowest_tecu):
    """So many links are negative at `dcb_tecu` and at each step of 0.1 TECU above it."""
    tec = [lowest_tecu] * counts[-1] + [5.0] * 100
    for step, removed in enumerate(-np.diff(counts)):
        tec += [-0.05 - 0.1 * step] * removed
    return np.array(tec) - dcb_tecu


@pytest.mark.parametrize(
    ("start_tecu", "counts", "lowest_tecu", "final_tecu"),
    [
        (-19.3, [25, 21, 18, 16], -2.3, -19.0),  # The two examples of Noja's figure 21.
        (-20.6, [22, 20, 20, 20], -2.1, -20.5),
        (-20.0, [26, 21, 18, 16, 15], -2.3, -19.6),  # 5-3-2 is not yet a stall.
        (-20.0, [3, 3, 3, 3], -0.75, -19.2),  # Within the noise, it goes on until none is left.
        (-20.0, [0], 0.0, -20.0),
    ],
)
def test_the_stopping_rule(start_tecu, counts, lowest_tecu, final_tecu):
    biased_tecu = links_with(start_tecu, counts, lowest_tecu)
    assert raise_in_steps(start_tecu, biased_tecu) == pytest.approx(final_tecu)


def test_three_satellites_may_stay_negative_but_not_four():
    satellite = np.arange(6)
    assert raise_by_median(0.0, np.array([-9.0, -5, -3, 1, 2, 3]), satellite) == 0
    assert raise_by_median(0.0, np.array([-9.0, -5, -3, -1, 2, 3]), satellite) == 4


@given(st.lists(st.integers(-20, 20), min_size=8, max_size=60), st.floats(-30, 30))
def test_the_median_correction_ends_with_at_most_three_negative_satellites(values, dcb_tecu):
    biased_tecu, satellite = np.array(values) / 2, np.arange(len(values)) // 2
    raised_tecu = raise_by_median(dcb_tecu, biased_tecu, satellite)
    assert raised_tecu >= dcb_tecu
    assert len(set(satellite[biased_tecu + raised_tecu < 0])) <= 3


def test_a_grossly_negative_arc_does_not_raise_the_dcb():
    arc = np.arange(1000) // 100
    biased_tecu = np.where(arc == 0, np.linspace(-8, 60, 1000), 1.0)
    assert raise_to_few(0.0, biased_tecu, arc) == 0
    assert raise_to_few(0.0, biased_tecu + 5, arc) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("interval_s", [10, 1])
@pytest.mark.parametrize(
    ("negative", "quality"), [(0, 5), (1, 4), (25, 4), (26, 3), (50, 3), (51, 2), (75, 2), (76, 1)]
)
def test_the_quality_index(negative, quality, interval_s):
    biased_tecu = np.append(np.arange(2000.0)[::-1], np.nan)
    dcb_tecu = 0.5 - negative * 10 / interval_s
    assert quality_index(dcb_tecu, quality_limits_tecu(biased_tecu, interval_s)) == quality
