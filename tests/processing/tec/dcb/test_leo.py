import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.columns import rms
from processing.errors import SettingError
from processing.gnss.samples import SpaceWeather
from processing.gnss.signals import satellite_code
from processing.ionosphere.mapping import slab_factor
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb, vertical_factor
from processing.tec.dcb.adoption import DailyDcb, adopt
from processing.tec.links.tables import Flag
from tests.processing.tec.dcb.leo_days import RECEIVER_TECU, leo_day
from tests.processing.tec.dcb.solved import solve

TRUE_TECU = RECEIVER_TECU["G"]


def estimate(inputs, **values):
    return estimate_receiver_dcb(inputs, DcbSettings(**values))


def by_method(dcb):
    return {found.method: found for found in dcb.estimates}


def test_every_method_finds_the_truth_within_its_uncertainty():
    dcb = estimate(leo_day().inputs)
    found = by_method(dcb)
    assert list(found) == ["topside", "paired", "model", "joint"]
    assert dcb.outcomes["G"].chosen == "topside"
    assert found["topside"].tecu == pytest.approx(TRUE_TECU, abs=0.4)
    for one in found.values():
        assert abs(one.tecu - TRUE_TECU) < 2 * one.sigma_tecu < 4
        assert one.tecu / one.ns == pytest.approx(2.854, abs=1e-3)


def test_a_low_inclination_has_a_dcb_but_no_model_estimate():
    dcb = estimate(leo_day(inclination_deg=24).inputs)
    found = by_method(dcb)
    assert found["topside"].tecu == pytest.approx(TRUE_TECU, abs=1.0)
    assert found["topside"].sigma_tecu > by_method(estimate(leo_day().inputs))["topside"].sigma_tecu
    assert dcb.notes == [
        "The model method gives no GPS DCB: the receiver has no links beyond ±50° latitude."
    ]


def test_a_named_method_is_not_replaced_when_the_orbit_gives_no_night():
    day = leo_day(node_h=11)
    hour = (day.links.time_s / 3600 + day.links.track.longitude_deg[day.links.epoch] / 15) % 24
    dcb = estimate(day.only((hour > 5.1) & (hour < 18.9)), dcb_method="model")
    [record] = dcb.records
    assert (record.method, record.estimate) == ("model", None)
    assert "the orbit plane gives no night" in record.note
    assert record.note in dcb.notes
    assert "topside" in by_method(dcb)


def test_a_ground_method_is_refused_in_orbit():
    with pytest.raises(SettingError, match="taylor is no method for a receiver in orbit"):
        estimate(leo_day().inputs, dcb_method="taylor")


@settings(max_examples=4)
@given(st.floats(-300, 300))
def test_every_method_follows_a_change_of_the_bias(change_tecu):
    day = leo_day(hours=8)
    before, after = estimate(day.inputs), estimate(day.plus(-change_tecu))
    for old, new in zip(before.estimates, after.estimates, strict=True):
        assert new.tecu - old.tecu == pytest.approx(change_tecu, abs=1e-3)
        assert new.sigma_tecu == pytest.approx(old.sigma_tecu, abs=1e-3)


def test_paired_is_the_sum_over_all_pairs():
    day = leo_day(hours=8)
    links = day.links
    factor = slab_factor(links.elevation_deg, 6830e3, 400e3)
    vertical = (day.inputs.relative.tec_tecu + day.inputs.satellite_dcb_tecu) * factor
    high = links.elevation_deg >= 45
    a, b = np.transpose(
        [
            pair
            for epoch in range(len(links.track))
            for pair in combinations(np.flatnonzero(high & (links.epoch == epoch)), 2)
        ]
    )
    design = factor[b] - factor[a]
    paired = by_method(estimate(day.inputs, satellite_dcbs="published"))["paired"]
    assert paired.details["pairs"] == len(a)
    assert paired.tecu - paired.details["raised_tecu"] == pytest.approx(
        design @ (vertical[a] - vertical[b]) / (design @ design)
    )


def test_without_biases_joint_finds_them():
    day = leo_day()
    inputs = day.with_biases(np.nan)
    dcb = estimate(inputs)
    assert dcb.outcomes["G"].chosen == "joint"
    found = solve(inputs)
    assert rms(found.biases.satellite_tecu[day.links.arc] - day.inputs.satellite_dcb_tecu) < 0.2
    assert sum(found.satellite_tecu.values()) == pytest.approx(0, abs=1e-6)
    assert rms(found.slant_tecu - day.stec_tecu) < 0.5
    assert "The paired method gives no GPS DCB: no satellite has a bias." in dcb.notes


def test_joint_does_not_read_published_biases():
    day = leo_day(hours=8)
    with_file = estimate(day.inputs, dcb_method="joint")
    without = estimate(day.with_biases(np.nan))
    assert with_file.records == without.records
    offsets_tecu = (dcb.outcomes["G"].biases.offset_tecu for dcb in (with_file, without))
    np.testing.assert_array_equal(*offsets_tecu)


def test_as_published_satellites_without_a_bias_stay_without_and_do_not_move_the_datum():
    day = leo_day()
    unknown = day.inputs.satellite_dcb_tecu > 3
    inputs = day.with_biases(np.where(unknown, np.nan, day.inputs.satellite_dcb_tecu))
    found = solve(inputs, satellite_dcbs="published")
    assert found.tecu == pytest.approx(TRUE_TECU, abs=0.4)
    np.testing.assert_array_equal(np.isnan(found.slant_tecu), unknown)


@pytest.mark.parametrize("error_tecu", [-25, -6, 25])
def test_as_published_a_wrong_bias_is_named_and_does_no_harm(error_tecu):
    day = leo_day()
    wrong = day.links.satellite == satellite_code("G07")
    inputs = day.with_biases(day.inputs.satellite_dcb_tecu + error_tecu * wrong)
    dcb = estimate(inputs, satellite_dcbs="published")
    assert dcb.records[0].estimate.tecu == pytest.approx(TRUE_TECU, abs=0.4)
    assert sum("satellite DCBs, by G07" in note for note in dcb.notes) == 1


@pytest.mark.parametrize("error_tecu", [-500, -15, -3, 15, 500])
def test_badly_levelled_arcs_do_no_harm(error_tecu):
    day = leo_day()
    clean = by_method(estimate(day.inputs))["topside"]
    found = by_method(estimate(day.plus(error_tecu * (day.links.arc % 40 == 7))))["topside"]
    assert found.tecu == pytest.approx(clean.tecu, abs=0.15)
    assert found.details["outlier_arcs"] > 0


def test_as_published_the_dcb_is_raised_against_negative_tec_and_says_so_in_its_uncertainty():
    day = leo_day()
    stale = day.links.satellite == satellite_code("G07")
    inputs = day.with_biases(day.inputs.satellite_dcb_tecu - 3 * stale)
    dcb = estimate(inputs, satellite_dcbs="published")
    found = dcb.records[0].estimate
    negative = solve(inputs, satellite_dcbs="published").slant_tecu < -1e-9
    assert 0 < negative.mean() <= 0.001
    assert found.details["negative_links"] == negative.sum()
    assert 0.5 < found.details["raised_tecu"] < found.sigma_tecu


def test_each_system_has_its_own_dcb():
    dcb = estimate(leo_day(hours=12, systems="GE").inputs)
    found = {record.system: record.estimate.tecu for record in dcb.records}
    assert found == pytest.approx(RECEIVER_TECU, abs=0.5)
    assert {record.signals for record in dcb.records} == {"C1W-C2W", "C1C-C5Q"}


def test_each_direction_can_have_its_own_dcb():
    day = leo_day()
    inputs = day.plus(-5.0 * (day.links.flags & Flag.BACKWARD_LOOKING > 0))
    dcb = estimate(inputs, dcb_by_direction=True)
    details = dcb.records[0].estimate.details
    assert details["backward_offset_tecu"] - details["forward_offset_tecu"] == pytest.approx(
        5, 0.02
    )
    [adoption] = adopt(dcb.records, [], [], DcbSettings())
    biases = dcb.outcomes["G"].biases
    slant_tecu = (
        inputs.relative.tec_tecu + (biases.offset_tecu - biases.receiver_tecu)[day.links.arc]
    )
    slant_tecu += adoption.receiver_dcb_tecu(day.links.satellite, day.links.flags)
    assert rms(slant_tecu - day.stec_tecu) < 0.5
    assert np.nanstd(solve(inputs).slant_tecu - day.stec_tecu) > 1


def test_one_direction_alone_is_not_split():
    day = leo_day(hours=8)
    dcb = estimate(day.only(day.links.flags == 0), dcb_by_direction=True)
    assert "Both directions share one GPS DCB: all links look forward." in dcb.notes


def test_faster_data_change_neither_value_nor_uncertainty():
    slow, fast = (leo_day(hours=2, interval_s=step_s) for step_s in (10, 2))
    for old, new in zip(*(estimate(day.inputs).estimates for day in (slow, fast)), strict=True):
        assert new.tecu == pytest.approx(old.tecu, abs=0.15)
        assert new.sigma_tecu == pytest.approx(old.sigma_tecu, rel=0.1)


@pytest.mark.parametrize("minutes", [1, 5, 20, 60])
def test_a_short_day_gives_an_honest_value_or_a_reason(minutes):
    day = leo_day(hours=2, interval_s=10)
    dcb = estimate(day.only(day.links.epoch < minutes * 6))
    [record] = dcb.records
    assert record.estimate or "are needed" in record.note
    assert all(abs(one.tecu - TRUE_TECU) < 3 * one.sigma_tecu for one in dcb.estimates[:1])


def test_one_satellite_gives_no_estimate():
    day = leo_day()
    dcb = estimate(day.only(day.links.satellite == satellite_code("G07")), dcb_method="paired")
    assert "0 pairs of simultaneous rays at 45° or more, and 50 are needed" in dcb.records[0].note


def test_indices_drive_the_model_and_are_stored_with_the_local_time():
    day = leo_day(node_h=11)
    assert any("from the day's TEC and Kp = 2" in note for note in estimate(day.inputs).notes)
    given = estimate(day.inputs, default_f107=120.0)
    assert any("F10.7 = 120 and Kp = 2" in note for note in given.notes)
    found = []
    for flux in (70.0, 200.0):
        start_s = np.array([day.links.day_start_s])
        weather = SpaceWeather(start_s, np.array([flux]), np.ones((1, 8)))
        dcb = estimate(replace(day.inputs, space_weather=weather))
        [record] = dcb.records
        assert (dcb.notes, record.f107_sfu) == ([], flux)
        assert record.local_time_h == pytest.approx(11, abs=0.05)
        assert (
            DailyDcb.from_json(json.loads(json.dumps(record.to_json(), allow_nan=False))) == record
        )
        found.append(by_method(dcb))
    low, high = found
    assert high["model"].details["model_tecu"] > 1.5 * low["model"].details["model_tecu"]
    assert high["topside"] == low["topside"]


def test_iri_without_the_package_says_what_to_install(monkeypatch):
    monkeypatch.setattr("processing.tec.dcb.model.iri_installed", lambda: False)
    dcb = estimate(leo_day(hours=8).inputs, density_model="iri")
    assert any("install tecweb[iri]" in note for note in dcb.notes)


def test_the_vertical_factor_is_that_of_a_path_through_the_slab():
    links = leo_day(hours=8).links
    path_m = 400e3 / vertical_factor(links, DcbSettings())
    elevation = np.radians(links.elevation_deg)
    end_m = np.hypot(path_m * np.cos(elevation), 6830e3 + path_m * np.sin(elevation))
    np.testing.assert_allclose(end_m, 7230e3)
