"""The DCB through the whole chain, on the simulator's files."""

import numpy as np
import pytest

from processing.columns import rms
from processing.errors import SettingError
from processing.formats.catalog import scan
from processing.gnss.signals import in_system
from processing.settings import build
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings


def run(truth, **values):
    [plan] = plan_days(scan([truth.folder.parent]).entries)
    return process_day(plan, build(TecSettings, values))


def slant_error_tecu(result, truth):
    links = result.links
    return links.stec_tecu - truth.stec_tecu(
        truth.scenario.first_day, links.satellite, links.time_s
    )


@pytest.mark.parametrize(
    ("scenario", "values"),
    [
        ({"f107": 70, "local_time_h": 6}, {}),
        ({"f107": 180, "local_time_h": 13}, {"elevation_limit": 5}),
        ({"f107": 130, "inclination_deg": 24, "altitude_km": 550}, {}),
    ],
)
def test_dcb_and_slant_tec_are_right(tmp_path, scenario, values):
    truth = simulate(tmp_path, Scenario(seed=11, interval_s=30, **scenario))
    result = run(truth, **values)
    [adoption] = result.summary.adoptions
    error_tecu = abs(adoption.tecu - truth.receiver_dcb_tecu(adoption.day))
    assert error_tecu < min(1.0, 3 * adoption.sigma_tecu)
    assert rms(slant_error_tecu(result, truth)) < 1.0


def test_glonass_channels_get_their_own_offsets_in_orbit(tmp_path):
    truth = simulate(tmp_path, Scenario(seed=12, interval_s=30, hours=12, systems="GR"))
    result = run(truth, systems="GR")
    gps, glonass = sorted(result.summary.adoptions, key=lambda adoption: adoption.system)
    assert gps.satellite_offsets_tecu == {}
    assert np.std(list(glonass.satellite_offsets_tecu.values())) > 1
    assert glonass.tecu == pytest.approx(truth.receiver_dcb_tecu(glonass.day, "R"), abs=0.8)
    assert rms(slant_error_tecu(result, truth)[in_system(result.links.satellite, "R")]) < 1.0


def test_a_station_keeps_to_the_method_that_was_named(tmp_path):
    truth = simulate(tmp_path, Scenario(seed=13, receiver="station", hours=6, interval_s=60))
    [record] = run(truth, dcb_method="taylor", dcb_smoothing="average").summary.dcb_days
    assert (record.estimate.method, record.spaceborne) == ("taylor", False)
    assert max(record.quality_limits_tecu) < record.estimate.tecu
    with pytest.raises(SettingError, match="paired is no method for a ground station"):
        run(truth, dcb_method="paired")
