import numpy as np
import pytest

from processing.columns import rms
from tests.reference.grace_dcb import grace_day, joint_minus_published_ns


@pytest.fixture(scope="module")
def day(reference_data):
    return grace_day(reference_data)


def test_the_adopted_dcb_leaves_few_links_negative(day):
    [adoption] = day.summary.adoptions
    assert adoption.method == "topside"
    assert -35.2 < adoption.tecu < -32.6
    assert np.mean(day.links.stec_tecu < 0) < 0.003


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
    assert rms(joint_minus_published_ns(day, without)) < 0.5
    assert np.mean(without.links.stec_tecu < 0) < 0.003
