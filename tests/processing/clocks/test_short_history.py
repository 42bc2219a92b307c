import numpy as np
import pytest

from processing.clocks import stability
from processing.clocks.drift import estimate_drift
from processing.clocks.forecast import make_forecast, past_issues_s
from processing.clocks.scoring import Scores, score, scores_by_group, with_reference
from processing.clocks.series import nan_median
from processing.clocks.settings import ClockSettings
from tests.processing.clocks.samples import daily_files, rms, simulated


@pytest.mark.parametrize("system", "ER")
def test_one_day_of_history_keeps_up_with_the_plain_fits(system):
    files = daily_files(9, 24, simulated(days=9, systems=system))
    settings = ClockSettings(history_days=1)
    forecasts = [make_forecast(files, at, settings) for at in past_issues_s(files)]
    scores = Scores.concatenate([score(with_reference(each, files)) for each in forecasts])
    groups = scores_by_group(scores)
    for horizon_h in (3, 6, 12, 24):
        ours, *plain = [row for row in groups if row.horizon_h == horizon_h]
        assert ours.strict_ns <= 1.05 * min(row.strict_ns for row in plain)
        assert ours.in_band >= 0.90


def test_noise_is_not_taken_for_drift_and_a_clear_drift_is_kept():
    true = np.append(np.zeros(24), [6.0, -9.0])
    measured = true + np.random.default_rng(1).normal(0, 0.7, len(true))
    information = np.full(len(true), 0.7**-2)
    drift, variance = estimate_drift("E", measured * information, information)
    assert rms(drift[:24]) < 0.2 * rms(measured[:24])
    assert drift[24:] == pytest.approx(measured[24:], rel=0.1)
    assert np.sqrt(variance[24:]) == pytest.approx(0.7, rel=0.1)


def test_a_priori_errors_are_those_that_a_random_walk_makes():
    walk_ns = np.cumsum(np.random.default_rng(2).normal(0, 0.05, (40, 30 * 672)), axis=1)
    drift_ns = 3 * (np.arange(672) / 96) ** 2
    sampled_ns = walk_ns[:, ::30] + drift_ns
    sampled_ns[0], sampled_ns[1, 100:200] = np.nan, np.nan
    ahead_s, errors_ns = stability.prediction_error_ns(sampled_ns, 900.0)
    assert np.isnan(errors_ns).any(axis=1).tolist() == [True] + [False] * 39

    median_ns = nan_median(errors_ns, axis=0)
    for seconds, expected_ns in zip(ahead_s[ahead_s <= 43_200], median_ns, strict=False):
        steps = int(seconds // 30)
        assert expected_ns == pytest.approx(rms(walk_ns[:, steps:] - walk_ns[:, :-steps]), rel=0.1)

    nodes_ns = walk_ns[:, ::10]
    made_ns = walk_ns[:, 3:-10:10] - (0.7 * nodes_ns[:, :-1] + 0.3 * nodes_ns[:, 1:])
    expected_ns = stability.interpolation_error_ns(median_ns[0], 900, 300, np.array(90.0))
    assert expected_ns == pytest.approx(rms(made_ns), rel=0.03)
