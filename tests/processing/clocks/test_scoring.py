from dataclasses import replace

import numpy as np
import pytest

from processing.clocks.forecast import Forecast, Prediction, SatelliteFacts
from processing.clocks.scoring import Scores, score, scores_by_group, with_reference
from processing.clocks.series import ClockGrid, by_rank_as_reference
from processing.gnss.time import DAY_S
from tests.processing.clocks.samples import START_S, file_of

SATELLITES = 7101 + np.arange(5)
HOURS = np.arange(96) / 4
TIME_S = START_S + HOURS * 3600
ZERO = np.zeros((5, 96))
REFERENCE = file_of("truth", ClockGrid(SATELLITES, TIME_S, ZERO))


def forecast(error_ns, sigma_ns=None):
    facts = [SatelliteFacts(1, 1, block="AB"[n % 2], clock_type="Rb" * (n > 0)) for n in range(5)]
    predictions = [Prediction("ours", error_ns, sigma_ns)]
    return Forecast(SATELLITES, TIME_S, predictions, REFERENCE.observed, facts, {}, [], [])


def rival(offset_ns, start_s=START_S):
    before = ClockGrid(SATELLITES, np.array([start_s - 900]), ZERO[:, :1])
    predicted = ClockGrid(SATELLITES, TIME_S - START_S + start_s, offset_ns)
    return file_of("igu", before, predicted, agency="IGS", grade="ultra-rapid")


def test_strict_forgives_only_what_is_common_and_detrended_also_a_line():
    error_ns = ZERO + 100 * np.sin(HOURS)
    error_ns[0] += 3
    error_ns[1] -= 0.5 * HOURS
    scores = score(with_reference(forecast(error_ns, ZERO + 1), [REFERENCE]))
    six = scores.take(scores.horizon_h == 6)
    assert six.strict_ns == pytest.approx([3, 0.5 * np.sqrt(np.mean(HOURS[:24] ** 2)), 0, 0, 0])
    assert six.in_band == pytest.approx([0, 17 / 24, 1, 1, 1], abs=0.05)
    assert sorted(set(scores.horizon_h)) == [3, 6, 9, 12, 24]

    lines = score(with_reference(forecast(ZERO + 7 + HOURS), [REFERENCE]))
    assert lines.detrended_ns.max() < 1e-9
    bent = score(with_reference(forecast(ZERO + HOURS**2), [REFERENCE]))
    # Less the slope and the first value, t² becomes t (t − T).
    assert bent.detrended_ns[-1] == pytest.approx(23.75**2 / np.sqrt(30), rel=0.01)


def test_one_reference_for_the_whole_day_beats_newer_pieces():
    def issued(name, shift_h, **details):
        return file_of(name, ClockGrid(SATELLITES, TIME_S + shift_h * 3600, ZERO), **details)

    files = [issued("whole", 0, grade="rapid"), issued("newer", 6, grade="rapid")]
    files.append(issued("better", 12, grade="final"))
    ranked = by_rank_as_reference(files, START_S)
    assert [file.name for file in ranked] == ["better", "whole", "newer"]


def test_a_horizon_is_scored_only_where_the_reference_covers_it():
    short = replace(REFERENCE, observed=REFERENCE.observed.epochs(HOURS < 6))
    assert set(score(with_reference(forecast(ZERO), [short])).horizon_h) == {3, 6}
    assert len(score(with_reference(forecast(ZERO), []))) == 0


def test_another_centre_is_scored_on_the_same_satellites_and_only_from_the_same_start():
    theirs = ZERO.copy()
    theirs[0] = np.nan
    scores = score(with_reference(forecast(ZERO), [REFERENCE, rival(theirs)]))
    for name in ("ours", "IGS ultra-rapid"):
        assert set(scores.satellite[scores.predictor == name]) == set(SATELLITES[1:])
    later = with_reference(forecast(ZERO), [REFERENCE, rival(ZERO, START_S + 3600)])
    assert [each.name for each in later.predictions] == ["ours"]


def test_groups_compare_with_ours_on_the_days_that_the_other_has():
    spread = np.array([-2.0, -1, 0, 1, 2])[:, None] + ZERO
    first = score(with_reference(forecast(spread), [REFERENCE, rival(2 * spread)]))
    alone = score(with_reference(forecast(9 * spread), [REFERENCE]))
    scores = Scores.concatenate([first, replace(alone, issue_s=alone.issue_s + 7 * DAY_S)])
    ours, theirs = [row for row in scores_by_group(scores) if row.horizon_h == 24]
    assert (ours.satellite_days, ours.strict_ns, ours.strict_p95_ns) == (10, 2, 18)
    assert (theirs.satellite_days, theirs.strict_ns, theirs.ours_strict_ns) == (5, 2, 1)
    expected = {
        "day": {"2020-03-01", "2020-03-08"},
        "week": {"2095", "2096"},
        "constellation": {"GPS"},
        "block": {"A", "B"},
        "clock_type": {"Rb"},
        "satellite": {"G01", "G02", "G03", "G04", "G05"},
    }
    assert {by: {row.group for row in scores_by_group(scores, by)} for by in expected} == expected
