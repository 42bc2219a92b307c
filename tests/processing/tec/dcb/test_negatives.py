from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from processing.tec.dcb.biases import Biases
from processing.tec.dcb.negatives import (
    keep_positive,
    quality_index,
    quality_limits_tecu,
    raise_by_median,
    raise_in_steps,
    withhold_impossible,
)
from processing.tec.links.tables import Flag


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


def arcs_reaching(lowest_tecu, sigma_tecu):
    zero, arcs = (
        np.zeros(len(lowest_tecu)),
        SimpleNamespace(lowest_tecu=np.array(lowest_tecu), smallest_outlier_tecu=2.0),
    )
    return Biases(arcs, *[zero] * 7, np.array(sigma_tecu), zero.astype("u2"), zero > 0, 0.5, 1.0)


@pytest.mark.parametrize("seed", range(5))
def test_our_rule_makes_the_least_weighted_change(seed):
    random = np.random.default_rng(seed)
    lowest_tecu, sigma_tecu = random.uniform(-2, 3, 8), random.uniform(0.1, 2, 8)
    least = minimize(
        lambda change: np.sum((change / np.append(0.5, sigma_tecu)) ** 2),
        np.ones(9),
        constraints={"type": "ineq", "fun": lambda x: lowest_tecu + x[0] + x[1:] - 0.1},
        tol=1e-10,
    )
    found = keep_positive(arcs_reaching(lowest_tecu, sigma_tecu))
    assert [found.details["raised_tecu"], *found.level_shift_tecu] == pytest.approx(
        least.x, abs=1e-4
    )
    assert found.common_sigma_tecu == pytest.approx(np.hypot(0.5, least.x[0]), abs=1e-4)


def test_an_arc_lower_than_the_errors_allow_is_withheld_and_raises_nothing():
    found = keep_positive(
        withhold_impossible(arcs_reaching([-8.0, -1, 5], [0.2] * 3), np.arange(3) == 1)
    )
    assert found.flagged(Flag.WITHHELD).tolist() == [True, True, False]
    assert found.details["raised_tecu"] == 0


@pytest.mark.parametrize("interval_s", [10, 1])
@pytest.mark.parametrize(
    ("negative", "quality"), [(0, 5), (1, 4), (25, 4), (26, 3), (50, 3), (51, 2), (75, 2), (76, 1)]
)
def test_the_quality_index(negative, quality, interval_s):
    biased_tecu = np.append(np.arange(2000.0)[::-1], np.nan)
    dcb_tecu = 0.5 - negative * 10 / interval_s
    assert quality_index(dcb_tecu, quality_limits_tecu(biased_tecu, interval_s)) == quality
