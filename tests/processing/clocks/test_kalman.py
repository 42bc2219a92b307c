from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.clocks.kalman import Filter
from processing.clocks.scoring import score_replay, scores_by_group
from processing.clocks.series import ClockGrid
from processing.clocks.settings import KalmanSettings
from tests.processing.clocks.samples import START_S, daily_files, simulated

MINUTES = np.arange(0, 120.5, 0.5)
SATELLITES = 7101 + np.arange(4)


def lines(minutes=MINUTES):
    """Four clocks that gain 1 to 4 ns a minute, with a little noise."""
    noise_ns = np.random.default_rng(1).normal(0, 0.01, (4, len(minutes)))
    offset_ns = 1e5 + np.outer([1, 2, 3, 4], minutes) + noise_ns
    return ClockGrid(SATELLITES, START_S + 60 * minutes, offset_ns)


def replay(grid, **options):
    return Filter(KalmanSettings(**options)).feed(grid)


def test_six_hours_are_issued_every_quarter_hour():
    issues = replay(lines())
    assert [(issue.issue_s - START_S) / 60 for issue in issues] == list(range(15, 121, 15))
    offset_ns, sigma_ns = issues[-1].predict(issues[-1].time_s)
    assert offset_ns[:, -1] == pytest.approx(1e5 + 480 * np.arange(1, 5), abs=0.3)
    assert (np.diff(sigma_ns) > 0).all()
    values, variances = issues[-1].coefficients()
    assert values[:, 1] == pytest.approx(np.arange(1, 5) / 60, abs=1e-4)
    assert (variances > 0).all()


def test_it_starts_after_ten_minutes_stops_after_ten_without_data_and_starts_again():
    grid = lines()
    grid.offset_ns[0, MINUTES < 5.5] = np.nan
    grid.offset_ns[1, (MINUTES > 36) & (MINUTES < 45.5)] = np.nan
    grid.offset_ns[2, (MINUTES > 34) & (MINUTES < 55)] = np.nan
    grid.offset_ns[2, MINUTES >= 55] += 5000 - 7 * MINUTES[MINUTES >= 55]
    issues = replay(grid)
    missing = [sorted(set(SATELLITES) - set(issue.satellite)) for issue in issues[:5]]
    assert missing == [[7101], [], [7103], [7103], []]
    assert issues[4].state[2, 1] == pytest.approx(-4, abs=0.01)


def test_her_preset_equals_the_textbook_recursion():
    grid = lines(np.arange(16.0))
    values_ns = grid.offset_ns[0]
    state = Filter(KalmanSettings(kalman_noise="broederbauer"))
    state.feed(grid.epochs(slice(11)))
    x = np.array([values_ns[10], (values_ns[10] - values_ns[0]) / 10, 0])
    p = state.tracks["covariance"][0].copy()
    b, q = np.array([[1, 1, 1], [0, 1, 2], [0, 0, 1]]), np.diag([0.25, 0.01, 0.01])
    for value_ns in values_ns[11:15]:
        x, p = b @ x, b @ p @ b.T + q
        gain = p[0] / (p[0, 0] + 0.25)
        x, p = x + gain * (value_ns - x[0]), p - np.outer(gain, p[0])
    (issue,) = state.feed(grid.epochs(slice(11, None)))
    np.testing.assert_allclose(issue.state[0], b @ x, atol=1e-9)
    np.testing.assert_allclose(issue.covariance[0], b @ p @ b.T + q)


@pytest.mark.parametrize(
    ("rows", "added_ns", "stays", "rejected"),
    [
        (slice(1), 50.0 * (MINUTES == 70), False, 1),
        (slice(1), 50.0 * (MINUTES >= 70), True, 3),
        (slice(4), 900.0 * (MINUTES >= 70), True, 0),
        (slice(1), 2.0 * np.maximum(MINUTES - 70, 0), True, 3),
    ],
    ids=["outlier", "jump of one", "jump of the reference", "change of rate"],
)
def test_disturbances(rows, added_ns, stays, rejected):
    grid, state = lines(), Filter(KalmanSettings())
    plain = replay(grid)[-1]
    grid.offset_ns[rows] += added_ns
    change = state.feed(grid)[-1].state[0] - plain.state[0]
    assert change[0] == pytest.approx(added_ns[MINUTES == 120][0] * stays, abs=0.05)
    assert change[1] == pytest.approx(2 * (added_ns[-1] - added_ns[-2]), abs=0.003)
    assert state.rejected == rejected


@settings(max_examples=8)
@given(st.lists(st.integers(1, len(MINUTES) - 1), max_size=6))
def test_portions_restarts_and_repeats_change_nothing(cuts):
    grid, options, issues = lines(), KalmanSettings(), []
    stored = Filter(options).to_bytes()
    for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        state = Filter.from_bytes(stored, options)
        issues += state.feed(grid.epochs(slice(max(start - 2, 0), stop)))
        stored = state.to_bytes()
    np.testing.assert_equal([vars(each) for each in issues], [vars(each) for each in replay(grid)])


def test_one_satellite_at_a_time_equals_all_at_once():
    grid, state, issues = lines(np.arange(31.0)), Filter(KalmanSettings()), []
    for column in range(31):
        epoch = grid.epochs(slice(column, column + 1))
        for row in ([3], [1], [0], [2]):
            one = replace(epoch, satellite=SATELLITES[row], offset_ns=epoch.offset_ns[row])
            issues += state.feed(one)
    np.testing.assert_allclose(issues[-1].state, replay(grid)[-1].state)


def test_estimated_noise_finds_the_white_frequency_level():
    level = np.array([1e-4, 1e-3, 1e-2, 1e-1])
    minutes = np.arange(721.0)
    steps_ns = np.random.default_rng(2).normal(size=(4, 721)) * np.sqrt(level)[:, None]
    issue = replay(ClockGrid(SATELLITES, START_S + 60 * minutes, steps_ns.cumsum(axis=1)))[-1]
    assert issue.noise[:, 1] == pytest.approx(level, rel=0.4)


def test_estimated_noise_predicts_far_better_than_her_preset_and_states_it_honestly():
    files = daily_files(1, 10, simulated(interval_s=300))
    estimated, preset = (
        scores_by_group(score_replay(replay(files[0].observed, kalman_noise=noise)[24::4], files))[
            1
        ]
        for noise in ("estimated", "broederbauer")
    )
    assert estimated.strict_ns < min(1.0, preset.strict_ns / 10)
    assert 0.85 < estimated.in_band < 1
