import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processing.gnss.geometry import norm
from processing.gnss.orbits import OrbitsWithFallback, SampledOrbits, merge_samples
from tests.processing.gnss.made_orbits import (
    START_S,
    clock_samples,
    codes,
    grid,
    orbit_samples,
    true_clock_s,
    true_position_m,
)

GPS, LOW = codes("G01", "G07"), codes("L09")
DAY_OF_QUARTERS = np.arange(0, 86_400, 900)


def error_m(orbits, satellites, seconds):
    links = grid(satellites, seconds)
    return norm(orbits.position_m(*links) - true_position_m(*links))


@pytest.mark.parametrize(("satellites", "step_s"), [(GPS, 900), (GPS, 300), (LOW, 30), (LOW, 1)])
def test_positions_and_velocities_between_samples(satellites, step_s):
    orbits = SampledOrbits(orbit_samples(satellites, np.arange(60) * step_s))
    seconds = np.linspace(4, 55, 333) * step_s
    assert error_m(orbits, satellites, seconds).max() < 0.005
    satellite, time_s = grid(satellites, seconds)
    chord_m = true_position_m(satellite, time_s + 0.5) - true_position_m(satellite, time_s - 0.5)
    assert_allclose(orbits.velocity_m_s(satellite, time_s), chord_m, atol=2e-3)


def test_a_day_that_ends_at_a_quarter_to_midnight_reaches_midnight_and_no_further():
    orbits = SampledOrbits(orbit_samples(GPS, DAY_OF_QUARTERS))
    seconds = [-0.08, 85_500, 85_530, 86_400, 86_430, -930]
    errors_m = error_m(orbits, GPS[:1], seconds)
    assert errors_m[:4].max() < 2
    assert np.isnan(errors_m[4:]).all()
    assert orbits.extrapolated(*grid(GPS[:1], seconds)).tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize("missing", [[40], [40, 42], list(range(40, 60))])
def test_nothing_is_made_up_in_a_gap(missing):
    seconds = np.delete(DAY_OF_QUARTERS, missing)
    orbits = SampledOrbits(orbit_samples(GPS, seconds), clock_samples(GPS, seconds))
    before_s, after_s = (missing[0] - 1) * 900, (missing[-1] + 1) * 900
    inside = grid(GPS, np.linspace(before_s + 1, after_s - 1, 20))
    assert np.isnan(orbits.position_m(*inside)).all()
    assert np.isnan(orbits.clock_s(*inside)).all()
    assert error_m(orbits, GPS, [before_s - 400, before_s, after_s - 0.07]).max() < 0.05


def test_unknown_satellites_and_too_few_or_too_sparse_samples_give_nan():
    day = SampledOrbits(orbit_samples(GPS, DAY_OF_QUARTERS))
    assert np.isnan(error_m(day, codes("C01", "G05", "R01"), [9000])).all()
    assert np.isnan(day.clock_s(*grid(GPS, [9000]))).all()
    for seconds in [], [0], DAY_OF_QUARTERS[:9]:
        assert np.isnan(error_m(SampledOrbits(orbit_samples(GPS, seconds)), GPS, [0])).all()
    assert np.isnan(error_m(SampledOrbits(orbit_samples(LOW, DAY_OF_QUARTERS)), LOW, [9400]))


def test_clocks_follow_a_line_to_midnight():
    orbits = SampledOrbits(orbit_samples(GPS, []), clock_samples(GPS, DAY_OF_QUARTERS))
    links = grid(GPS, [0, 450, 86_399])
    assert_allclose(orbits.clock_s(*links), true_clock_s(*links), atol=1e-14)


@given(st.lists(st.tuples(st.sampled_from(GPS), st.floats(0, 85_500)), max_size=20))
def test_rows_may_come_in_any_order(rows):
    satellite = np.array([row[0] for row in rows], np.int16)
    time_s = START_S + np.array([row[1] for row in rows])
    found_m = SampledOrbits(orbit_samples(GPS, DAY_OF_QUARTERS)).position_m(satellite, time_s)
    assert_allclose(found_m, true_position_m(satellite, time_s), atol=0.05)


def test_days_with_different_intervals_join_without_a_gap():
    parts = [orbit_samples(GPS, DAY_OF_QUARTERS + offset_s) for offset_s in (-86_400, 86_400)]
    merged = merge_samples([orbit_samples(GPS, np.arange(0, 86_400, 300)), *parts])
    assert error_m(SampledOrbits(merged), GPS, np.arange(-9000, 95_000, 170)).max() < 0.02


@pytest.mark.parametrize("offset_s", [0, 1, 15, 29])
def test_overlapping_arcs_join_without_magnifying_their_difference(offset_s):
    first = orbit_samples(LOW, np.arange(0, 3000, 30))
    second = orbit_samples(LOW, np.arange(2100, 6000, 30) + offset_s, shift_m=0.1)
    orbits = SampledOrbits(merge_samples([first, second]))
    assert error_m(orbits, LOW, np.arange(150, 2800, 7)).max() < 1e-3
    assert error_m(orbits, LOW, np.arange(2800, 5800, 7)).max() < 0.3


def test_observed_beats_predicted_and_a_later_part_fills_gaps():
    predicted = orbit_samples(GPS, DAY_OF_QUARTERS, shift_m=5.0, predicted=True)
    observed = orbit_samples(GPS[:1], np.delete(DAY_OF_QUARTERS[:48], 20))
    merged = merge_samples([predicted, observed, observed])
    assert_array_equal(merged.time_s, predicted.time_s)
    assert np.flatnonzero(~merged.predicted).tolist() == [n for n in range(48) if n != 20]
    assert_array_equal(merged.position_m[~merged.predicted], observed.position_m)


def test_clocks_merge_like_orbits():
    merged = merge_samples([clock_samples(GPS, [0, 900], True), clock_samples(GPS, [900, 1800])])
    assert merged.predicted.tolist() == [True, False, False] * 2


def test_orbits_fall_back_row_by_row():
    first = SampledOrbits(orbit_samples(GPS[:1], DAY_OF_QUARTERS + 900))
    second = SampledOrbits(orbit_samples(GPS, DAY_OF_QUARTERS, 9.0), clock_samples(GPS, [0, 900]))
    both = OrbitsWithFallback(first, second)
    assert (error_m(both, GPS, [86_000]) > 5).tolist() == [False, True]
    assert both.extrapolated(*grid(GPS, [86_000])).tolist() == [False, True]
    assert_allclose(both.clock_s(*grid(GPS, [60])), true_clock_s(*grid(GPS, [60])))
