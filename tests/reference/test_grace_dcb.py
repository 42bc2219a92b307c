import numpy as np
import pytest

from processing.columns import rms
from processing.tec.links.tables import Flag
from tests.reference.grace_dcb import STORM_HOUR, grace_day, joint_minus_published_ns


@pytest.fixture(scope="module")
def day(reference_data):
    return grace_day(reference_data)


def test_the_adopted_dcb_needs_little_raising_against_negative_tec(day):
    [adoption] = day.summary.adoptions
    assert adoption.method == "topside"
    [joint] = (found for found in day.summary.estimates if found.method == "joint")
    assert adoption.tecu == pytest.approx(joint.tecu, abs=0.25)
    assert day.summary.own_estimate(adoption).details["raised_tecu"] < 0.5


def test_published_biases_give_the_dcb_of_the_first_release(reference_data):
    [adoption] = grace_day(reference_data, satellite_dcbs="published").summary.adoptions
    assert adoption.tecu == pytest.approx(-34.4, abs=0.1)


def test_paired_and_model_agree(day):
    found = {estimate.method: estimate for estimate in day.summary.estimates}
    paired = found["paired"]
    assert paired.tecu - paired.details["raised_tecu"] == pytest.approx(-37.3, abs=0.5)
    assert paired.tecu == pytest.approx(found["model"].tecu, abs=1.5)


def test_the_flux_and_local_time_are_stored(day):
    [record] = day.summary.dcb_days
    assert record.f107_sfu == pytest.approx(84, abs=3)
    north = np.flatnonzero(
        (np.diff(np.sign(day.links.latitude_deg)) > 0) & (np.diff(day.links.arc) == 0)
    )
    crossing_h = (day.links.time_s[north] / 3600 + day.links.longitude_deg[north] / 15) % 24
    assert record.local_time_h == pytest.approx(np.median(crossing_h), abs=0.05)


def test_without_a_bias_file_the_satellite_biases_match_tgd(day, reference_data):
    without = grace_day(reference_data, biases=False)
    assert [adoption.method for adoption in without.summary.adoptions] == ["joint"]
    assert rms(joint_minus_published_ns(without, reference_data)) < 0.5
    assert rms(without.links.stec_tecu - day.links.stec_tecu) < 0.25


def test_an_hour_of_a_great_storm_keeps_its_structure_and_has_honest_errors(field_data):
    storm, without = (
        grace_day(field_data, folder=STORM_HOUR, dcb_method=method) for method in ("auto", "joint")
    )
    links = storm.links
    assert links.stec_tecu.min() < 3
    assert 250 < links.stec_tecu.max() < 350
    assert not storm.summary.removed.get("no_usable_code")
    assert not np.any(links.flags & (Flag.RELEVELLED | Flag.WITHHELD))
    assert 1 < storm.summary.adoptions[0].sigma_tecu < 4
    sigma_tecu = np.hypot(links.stec_sigma_tecu, without.links.stec_sigma_tecu)
    assert np.mean(np.abs(without.links.stec_tecu - links.stec_tecu) < 2 * sigma_tecu) > 0.9
