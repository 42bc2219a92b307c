from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.clocks import storage
from processing.clocks.forecast import make_forecast, past_issues_s
from processing.clocks.inputs import clock_files
from processing.clocks.scoring import Scores, score, scores_by_group, with_reference
from processing.clocks.series import ClockGrid
from processing.clocks.settings import ClockSettings
from processing.errors import InputError
from processing.formats.catalog import scan_bytes
from processing.formats.vehicles import Assignment
from processing.gnss.time import DAY_S
from tests.processing.clocks.samples import (
    START_S,
    daily_files,
    file_of,
    forecast_from,
    relative_ns,
    rms,
    simulated,
)

G01 = 7101


@pytest.fixture(scope="module")
def undisturbed():
    return forecast_from(daily_files())


def events(forecast):
    return [(e.kind, e.satellite, round((e.time_s - START_S) / DAY_S, 2)) for e in forecast.events]


def own_events(forecast):
    return [event for event in events(forecast) if event[0] != "file boundary"]


def ultra_rapid(day):
    return clock_files(scan_bytes(f"u{day}", simulated().ultra_rapid_sp3(day)).entries)[0]


def test_adaptive_beats_every_plain_fit_and_its_band_is_honest():
    files = daily_files(7, 30, simulated(days=7))
    forecasts = [make_forecast(files, at, ClockSettings()) for at in past_issues_s(files)[2:]]
    groups = scores_by_group(
        Scores.concatenate([score(with_reference(f, files)) for f in forecasts])
    )
    for horizon_h in (3, 12, 24):
        ours, *plain = [row for row in groups if row.horizon_h == horizon_h]
        assert [row.predictor for row in plain] == ["linear", "quadratic", "periodic"]
        assert ours.strict_ns < min(row.strict_ns for row in plain)
        assert 0.90 <= ours.in_band <= 0.99


def test_the_prediction_continues_the_newest_files_datum(undisturbed):
    def move_first_day(days, offset_ns):
        offset_ns += (days < 1) * (4000 + 30 * days)

    moved = forecast_from(daily_files(change=move_first_day))
    last_ns = daily_files()[1].observed.offset_ns[:, -2:]
    assert np.abs(moved.product.offset_ns[:, 0] - last_ns @ [-1, 2]).max() < 1.5
    assert ("file boundary", "G", 1.0) in events(moved)
    assert rms(relative_ns(moved) - relative_ns(undisturbed)) < 0.02


def test_a_jump_of_the_reference_is_told_from_a_jump_of_one_satellite(undisturbed):
    def jump(days, offset_ns):
        offset_ns -= 800 * (days < 1.25)
        offset_ns[0] -= 20 * (days < 1.5)

    found = forecast_from(daily_files(change=jump))
    assert own_events(undisturbed) == []
    assert own_events(found) == [("reference jump", "G", 1.25), ("phase jump", "G01", 1.5)]
    assert rms(relative_ns(found) - relative_ns(undisturbed)) < 0.15


def test_outliers_and_gaps_hardly_matter(undisturbed):
    def spoil(days, offset_ns):
        offset_ns[0, days == 1.5] += 300
        offset_ns[1, (days > 0.3) & (days < 0.5)] = np.nan
        offset_ns[:, (days > 1.1) & (days < 1.15)] = np.nan

    found = forecast_from(daily_files(change=spoil))
    assert own_events(found) == [("outlier", "G01", 1.5)]
    assert rms(relative_ns(found) - relative_ns(undisturbed)) < 0.15


@pytest.mark.parametrize(("last_ns", "followed_ns"), [((0, 40), 0), ((40, -90), 0), ((40, 40), 40)])
def test_doubtful_last_values_widen_the_band(undisturbed, last_ns, followed_ns):
    def spoil(days, offset_ns):
        offset_ns[0, -2:] += np.multiply(last_ns, days[0] > 0)

    found = forecast_from(daily_files(change=spoil))
    assert rms(relative_ns(found)[0] - relative_ns(undisturbed)[0] - followed_ns) < 0.5
    assert 2 * found.predictions[0].sigma_ns[0, 0] > 40


@pytest.mark.parametrize(("ns_per_day", "kind"), [(100, "frequency jump"), (9000, "new clock")])
def test_after_a_change_of_rate_the_new_rate_is_carried_on(undisturbed, ns_per_day, kind):
    def switch(days, offset_ns):
        offset_ns[0] += np.minimum(days - 1.25, 0) * ns_per_day

    found = forecast_from(daily_files(change=switch))
    assert own_events(found) == [(kind, "G01", pytest.approx(1.25, abs=0.015))]
    assert rms(relative_ns(found)[0] - relative_ns(undisturbed)[0]) < 2


def test_a_change_of_rate_too_small_for_cleaning_is_still_followed(undisturbed):
    noisiest = undisturbed.predictions[0].sigma_ns[:, 4].argmax()

    def switch(days, offset_ns):
        offset_ns[noisiest] += np.minimum(days - 1.85, 0) * 60

    found = forecast_from(daily_files(change=switch))
    assert own_events(found) == []
    # The old rate would be off by 35 ns.
    assert rms(found.product.offset_ns[noisiest] - undisturbed.product.offset_ns[noisiest]) < 15


def test_a_new_offset_together_with_a_new_rate_is_another_clock():
    def swap(days, offset_ns):
        offset_ns[0] += (days < 1.25) * (3e5 + 200 * days)

    found = forecast_from(daily_files(change=swap))
    assert own_events(found) == [("new clock", "G01", 1.25)]
    assert np.isfinite(found.history.offset_ns[0]).sum() == 72


def test_a_jump_between_files_beyond_their_orbit_errors_is_the_clocks():
    def jump(days, offset_ns):
        offset_ns[0] += 8 * (days < 1)

    assert own_events(forecast_from(daily_files(change=jump))) == [("phase jump", "G01", 1.0)]


def test_the_reference_clocks_newest_rate_is_carried_on(undisturbed):
    def switch(days, offset_ns):
        offset_ns += np.minimum(days - 1.75, 0) * 500

    found = forecast_from(daily_files(change=switch))
    assert own_events(found) == [("reference frequency jump", "G", 1.75)]
    assert rms(found.product.offset_ns - undisturbed.product.offset_ns) < 2


def test_a_clock_written_as_zero_is_absent():
    lines = simulated().final_sp3(0).split(b"\n")
    zeroed = [line[:46] + b"0.000000".rjust(14) if line[:4] == b"PG01" else line for line in lines]
    (file,) = clock_files(scan_bytes("zeros", b"\n".join(zeroed)).entries)
    assert file.observed.satellite[0] == G01 + 1


def test_values_of_an_earlier_vehicle_are_not_used():
    table = [Assignment(G01, START_S + DAY_S, np.inf, "G080", "GPS-IIIA")]
    found = forecast_from(daily_files(), table)
    assert own_events(found) == [("new vehicle", "G01", 1.0)]
    assert np.isfinite(found.history.offset_ns[0]).tolist() == [False] * 96 + [True] * 96
    assert (found.facts[0].block, found.facts[0].clock_type) == ("GPS-IIIA", "Rb")


def test_a_satellite_that_cannot_be_predicted_is_listed_with_the_reason():
    def remove(days, offset_ns):
        offset_ns[1, days > 0.5] = offset_ns[2, days < 1.95] = np.nan

    table = [Assignment(G01, START_S + 1.97 * DAY_S, np.inf, "G080", "")]
    found = forecast_from(daily_files(change=remove), table)
    assert "new vehicle at 2020-03-02T23:16" in found.unpredicted["G01"]
    assert found.unpredicted["G02"] == "no usable value since 2020-03-01T12:00:00"
    assert found.unpredicted["G03"].startswith("only 4 ")
    assert np.isfinite(found.product.offset_ns).all(axis=1).tolist() == [False] * 3 + [True] * 5


def test_one_satellite_alone_is_predicted():
    files = daily_files(3, count=1)
    found = make_forecast(files, START_S + 2 * DAY_S, ClockSettings())
    assert rms(found.product.offset_ns - files[2].observed.offset_ns) < 3


@pytest.mark.parametrize("predictor", ["quadratic", "periodic"])
def test_plain_fits_recover_their_own_model(predictor):
    def model_ns(time_s):
        days = (time_s - START_S) / DAY_S
        wave_ns = 2 * np.sin(2 * np.pi * time_s / 43_082 + 1) * (predictor == "periodic")
        return (5e5 + 300 * days - 4 * days**2 + wave_ns)[None]

    time_s = START_S + np.arange(192) * 900.0
    files = [file_of("a", ClockGrid(np.array([G01]), time_s, model_ns(time_s)))]
    found = forecast_from(files, predictor=predictor)
    np.testing.assert_allclose(found.product.offset_ns, model_ns(found.time_s), atol=1e-4, rtol=0)
    assert found.facts[0].amplitude_ns == pytest.approx(2 * (predictor == "periodic"), abs=1e-4)


def test_period_and_sun_angle_come_from_the_positions():
    facts = forecast_from([ultra_rapid(0)], predictor="linear").facts
    assert [each.period_s for each in facts] == pytest.approx([43_077] * 30, abs=15)
    # Five satellites share each plane, and the planes differ.
    angles_deg = np.reshape([each.sun_angle_deg for each in facts], (6, 5))
    assert np.ptp(angles_deg, axis=1).max() < 2 < 60 < np.ptp(angles_deg)


@pytest.mark.parametrize("predictor", ["adaptive", "linear", "quadratic", "periodic", "kalman"])
@settings(max_examples=3)
@given(quarter=st.integers(100, 190), size_ns=st.floats(1, 1e6))
def test_nothing_after_the_issue_time_can_change_a_prediction(predictor, quarter, size_ns):
    issue_s, clocks = START_S + quarter * 900, simulated(interval_s=300)
    noise = np.random.default_rng(quarter)

    def scramble(days, offset_ns):
        later = np.round(days * DAY_S) >= quarter * 900
        offset_ns[:, later] += noise.normal(0, size_ns, offset_ns[:, later].shape)

    def cut(file):
        return replace(file, observed=file.observed.epochs(file.observed.time_s < issue_s))

    # A later ultra-rapid also has other values before the issue time, and more satellites.
    changed = [*daily_files(3, 5, clocks, scramble), ultra_rapid(1), ultra_rapid(2)]
    options = ClockSettings(predictor=predictor, history_days=0.5)
    blind = make_forecast([cut(file) for file in daily_files(2, 5, clocks)], issue_s, options)
    assert np.isfinite(blind.product.offset_ns).all()
    assert storage.to_bytes(make_forecast(changed, issue_s, options)) == storage.to_bytes(blind)


def test_the_filter_predicts_from_a_file_that_ends_on_a_quarter_hour():
    hour = daily_files(1, 5, simulated(interval_s=300))[0].observed.epochs(slice(13))
    found = forecast_from([file_of("hour", hour)], predictor="kalman")
    assert (found.issue_s - START_S, found.unpredicted) == (4500, {})


def test_predicted_values_enter_no_fit():
    file = ultra_rapid(0)
    wild = replace(file.predicted, offset_ns=file.predicted.offset_ns * 2)
    plain, other = forecast_from([file]), forecast_from([replace(file, predicted=wild)])
    assert plain.issue_s == START_S + DAY_S
    np.testing.assert_array_equal(plain.product.offset_ns, other.product.offset_ns)
    with pytest.raises(InputError, match="predicted ones enter no fit"):
        forecast_from([replace(file, observed=file.observed.epochs(slice(0)))])


def test_the_second_day_of_an_ultra_rapid_without_flags_counts_as_predicted():
    unflagged = b"\n".join(line[:60] for line in simulated().ultra_rapid_sp3(0).split(b"\n"))
    (file,) = clock_files(scan_bytes("old", unflagged).entries)
    assert (len(file.observed.time_s), file.forecast_start_s) == (96, START_S + DAY_S)


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 120), st.floats(0, 0.9))
def test_any_ragged_history_gives_a_prediction_or_a_reason(seed, count, epochs, missing):
    random = np.random.default_rng(seed)
    offset_ns = np.cumsum(random.standard_cauchy((count, epochs)), axis=1) * (seed % 4)
    offset_ns[:, 1:][random.random((count, epochs - 1)) < missing] = np.nan
    grid = ClockGrid(G01 + np.arange(count), START_S + 900.0 * np.arange(epochs), offset_ns)
    found = forecast_from([file_of("a", grid)])
    sound = np.isfinite(found.product.offset_ns + found.predictions[0].sigma_ns).all(axis=1)
    assert [f"G{n + 1:02}" for n in np.flatnonzero(~sound)] == list(found.unpredicted)


def test_a_stored_forecast_comes_back_whole(undisturbed):
    scored = with_reference(undisturbed, daily_files(3))
    stored = storage.from_bytes(storage.to_bytes(scored))
    assert (stored.events, stored.references) == (scored.events, ["day2"])
    np.testing.assert_equal(score(stored).columns(), score(scored).columns())
