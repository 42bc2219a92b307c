"""The DCB through the whole chain, on the simulator's files."""

import numpy as np
import pytest

from processing.columns import rms, run_starts
from processing.errors import SettingError
from processing.formats.catalog import scan
from processing.formats.contents import Role
from processing.gnss.signals import in_system, satellite_names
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


@pytest.mark.parametrize("thin_plasma", [0, 15])
def test_errors_cover_in_a_storm_with_bad_biases_and_arcs(tmp_path, thin_plasma):
    faults = {"storm": 1, "bad_biases": 2, "bad_arcs_per_day": 10, "thin_plasma": thin_plasma}
    truth = simulate(tmp_path, Scenario(seed=14, interval_s=30, **faults))
    result = run(truth)
    [adoption] = result.summary.adoptions
    assert abs(adoption.tecu - truth.receiver_dcb_tecu(adoption.day)) < 2 * adoption.sigma_tecu < 3
    sigmas = np.abs(slant_error_tecu(result, truth)) / result.links.stec_sigma_tecu
    assert np.mean(sigmas < 2) > 0.95
    assert np.nanmax(sigmas) < 6
    assert all(name in " ".join(result.summary.warnings) for name in truth.bad_bias_ns)


@pytest.mark.parametrize("f107", [70, 200])
def test_without_indices_the_model_finds_the_solar_level(tmp_path, f107):
    truth = simulate(tmp_path, Scenario(seed=15, interval_s=30, hours=12, f107=f107))
    entries = [e for e in scan([tmp_path]).entries if Role.SPACE_WEATHER not in e.summary.roles]
    result = process_day(plan_days(entries)[0], TecSettings())
    [model] = (found for found in result.summary.estimates if found.method == "model")
    assert model.details["f107_sfu"] == pytest.approx(f107, rel=0.3)
    assert (
        abs(model.tecu - truth.receiver_dcb_tecu(truth.scenario.first_day)) < 2 * model.sigma_tecu
    )


@pytest.mark.parametrize("receiver", ["leo", "station"])
def test_the_errors_of_arc_levels_cover(tmp_path, receiver):
    sigmas = []
    for seed in range(16, 19):
        truth = simulate(
            tmp_path / str(seed), Scenario(seed=seed, receiver=receiver, interval_s=30)
        )
        links, day = run(truth).links, truth.scenario.first_day
        links = links.take(run_starts(links.arc))
        dcb_ns = [truth.satellite_dcb_ns[name] for name in satellite_names(links.satellite)]
        error_tecu = links.relative_stec_tecu + 2.854 * np.array(dcb_ns)
        error_tecu -= truth.stec_tecu(day, links.satellite, links.time_s)
        sigmas += list((error_tecu - np.median(error_tecu)) / links.relative_sigma_tecu)
    # 95 %, less two standard deviations of a share among so many arcs.
    assert np.mean(np.abs(sigmas) < 2) > 0.95 - 2 * np.sqrt(0.95 * 0.05 / len(sigmas))
    assert rms(np.array(sigmas)) > 0.6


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
