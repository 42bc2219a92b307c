import json
from dataclasses import replace

import numpy as np
import pytest

from processing.columns import rms, run_starts
from processing.gnss.geometry import direction, geocentric
from processing.gnss.samples import TecMaps
from processing.gnss.signals import in_system, satellite_name
from processing.ionosphere.mapping import Layer
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb
from processing.tec.dcb.settings import GroundSettings
from processing.tec.station.measures import model_station
from tests.processing.tec.dcb import solved
from tests.processing.tec.made_stations import RECEIVER_DCB_TECU, only, station_inputs
from tests.simulated_days import true_vtec_tecu

pytestmark = pytest.mark.filterwarnings("error")


def estimate(inputs, method="combined", **settings):
    settings = DcbSettings(dcb_method=method, ground=GroundSettings(**settings))
    dcb = estimate_receiver_dcb(inputs, settings)
    return {(one.system, one.method): one for one in dcb.estimates}, model_station(dcb), dcb.notes


def solve(inputs, system="G", **settings):
    """The adopted solution, and the slant TEC that it gives the system's links."""
    found = solved.solve(inputs, system, **settings)
    return found, found.slant_tecu


def with_tec(inputs, tec_tecu):
    return replace(inputs, relative=replace(inputs.relative, tec_tecu=tec_tecu))


def even_map(inputs, tecu):
    time_s = inputs.relative.links.day_start_s + np.arange(0, 86401, 7200.0)
    axes = time_s, np.arange(-87.5, 90, 2.5), np.arange(-180.0, 181, 5)
    return TecMaps(*axes, np.full([len(axis) for axis in axes], tecu), 450e3)


@pytest.mark.parametrize(
    ("latitude_deg", "longitude_deg"),
    [(-90, 0), (-35, 179), (-5, -60), (20, 100), (50, 8), (78, 15)],
)
def test_the_dcb_is_found_at_all_latitudes(latitude_deg, longitude_deg):
    inputs, simulator = station_inputs(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    found, station, notes = estimate(inputs)
    assert [method for _, method in found] == ["combined", "collocation", "taylor", "climatology"]
    default = found["G", "combined"]
    assert abs(default.tecu - RECEIVER_DCB_TECU) < min(3, 2.5 * default.sigma_tecu)
    zenith = station.zenith
    above_m = simulator.receiver.position_m(zenith.time_s)
    true_tecu = true_vtec_tecu(simulator.ionosphere, zenith.time_s, above_m)
    assert rms(zenith.model_tecu - true_tecu) < 3
    assert not notes


@pytest.mark.parametrize("mapping", ["plain", "modified"])
def test_a_true_single_layer_is_recovered(mapping):
    inputs, _ = station_inputs()
    links, layer = inputs.relative.links, Layer(modified=mapping == "modified")
    pierce = layer.pierce(links.track.position_m[0], links.satellite_position_m)
    latitude_deg, longitude_deg, _ = geocentric(pierce)
    hours = (links.time_s - links.day_start_s) / 3600 + longitude_deg / 15
    vertical_tecu = 10 - 0.3 * (latitude_deg - 47) + hours * (24 - hours) / 10
    slant_tecu = vertical_tecu / layer.vertical_factor(links.elevation_deg)
    inputs = replace(inputs, satellite_sigma_tecu=dict.fromkeys(links.satellite.tolist(), 0.01))
    found, station, _ = estimate(with_tec(inputs, slant_tecu - 7), "taylor", layer_mapping=mapping)
    assert found["G", "taylor"].tecu == pytest.approx(7, abs=0.05)
    assert station.per_link["model_vtec_tecu"] == pytest.approx(vertical_tecu, abs=0.25)
    assert station.zenith.phase_tecu == pytest.approx(station.zenith.model_tecu, abs=0.2)
    assert station.figures()["change_tecu_min"] < 0.002


def test_arc_levels_do_not_reach_the_phase_solution():
    inputs, _ = station_inputs()
    arc = inputs.relative.links.arc
    shifted = with_tec(inputs, inputs.relative.tec_tecu + 50 * np.sin(arc))
    before, after = (estimate(one)[1].zenith.phase_tecu for one in (inputs, shifted))
    assert after == pytest.approx(before, abs=1e-6)


def test_a_shift_of_the_receiver_shifts_every_estimate_alike():
    inputs, _ = station_inputs()
    before, after = (
        estimate(inputs)[0],
        estimate(with_tec(inputs, inputs.relative.tec_tecu - 400))[0],
    )
    for key, found in before.items():
        assert after[key].tecu - found.tecu == pytest.approx(400, abs=0.05)


def under_an_even_map(tecu=12.0):
    inputs, _ = station_inputs()
    factor = Layer().vertical_factor(inputs.relative.links.elevation_deg)
    return replace(with_tec(inputs, 12 / factor - 7), maps=even_map(inputs, tecu))


def test_a_map_sets_the_level_unless_it_is_turned_off():
    inputs = under_an_even_map()
    found, station, _ = estimate(inputs)
    assert found["G", "combined"].tecu == found["G", "map"].tecu == pytest.approx(7, abs=0.02)
    assert station.zenith.map_tecu == pytest.approx(12)
    assert solve(inputs)[0].biases.background == "map"
    off = GroundSettings(use_ionex_map=False)
    assert np.array_equal(solve(inputs, ground=off)[1], solve(replace(inputs, maps=None))[1])
    assert solve(inputs, ground=off)[0].biases.background == "climatology"


def test_a_map_that_the_station_contradicts_shows_in_the_uncertainty():
    solution, _ = solve(under_an_even_map(40.0))
    assert 30 < solution.tecu - 7 < 2 * solution.sigma_tecu
    notes = " ".join(estimate(under_an_even_map(40.0))[2])
    assert "TECU higher than the station's own" in notes and "too short" not in notes
    assert "IONEX" not in " ".join(estimate(under_an_even_map())[2])


@pytest.mark.parametrize("method", ["combined", "map"])
def test_a_map_that_is_far_too_low_is_named_and_costs_no_arc(method):
    inputs, _ = station_inputs()
    inputs = replace(inputs, maps=even_map(inputs, 0.5))
    assert not solve(inputs, dcb_method=method)[0].withheld
    assert "TECU lower than the station's own" in " ".join(estimate(inputs, method)[2])


def test_as_published_biases_that_all_scatter_widely_are_named():
    inputs, _ = station_inputs()
    satellite = inputs.relative.links.satellite
    wrong = replace(inputs, satellite_dcb_tecu=np.where(satellite % 2, 8.0, -8.0))
    [note] = estimate_receiver_dcb(wrong, DcbSettings(satellite_dcbs="published")).notes
    assert all(satellite_name(one) in note for one in np.unique(satellite))


def test_a_map_of_a_few_hours_does_not_set_the_level():
    inputs = under_an_even_map()
    maps = replace(inputs.maps, time_s=inputs.maps.time_s + 20 * 3600)
    assert solve(replace(inputs, maps=maps))[0].biases.background == "climatology"
    assert "too few to set" in estimate(replace(inputs, maps=maps))[2][0]


def test_a_map_of_another_day_is_reported():
    inputs, _ = station_inputs()
    maps = even_map(inputs, 12.0)
    found, _, notes = estimate(replace(inputs, maps=replace(maps, time_s=maps.time_s + 2e5)))
    assert ("G", "map") not in found
    assert "do not cover" in notes[0]


def test_glonass_channels_get_their_own_biases():
    inputs, simulator = station_inputs(systems="GR")
    satellites = simulator.satellites.satellite
    true_ns = dict(zip(satellites, simulator.receiver.channel_dcbs_ns(satellites), strict=True))
    found = estimate(inputs)[0]
    glonass = found["R", "combined"]
    offsets_tecu, ns_per_tecu = glonass.satellite_offsets_tecu, glonass.ns / glonass.tecu
    codes = satellites[in_system(satellites, "R")]
    errors_ns = [offsets_tecu[satellite_name(code)] * ns_per_tecu - true_ns[code] for code in codes]
    assert rms(np.array(errors_ns)) < 0.1 < 0.4 < rms(np.array([true_ns[code] for code in codes]))
    assert glonass.tecu == pytest.approx(found["G", "combined"].tecu, abs=0.3)
    assert not found["G", "combined"].satellite_offsets_tecu


@pytest.mark.parametrize("error_tecu", [-10, 60])
def test_a_wrong_satellite_bias_is_set_free_and_moves_nothing_else(error_tecu):
    inputs, _ = station_inputs()
    satellite = inputs.relative.links.satellite
    wrong = replace(inputs, satellite_dcb_tecu=error_tecu * 1.0 * (satellite == satellite[0]))
    (before, true_tecu), (after, slant_tecu) = solve(inputs), solve(wrong)
    assert (before.freed, after.freed) == ((), (satellite[0],))
    assert after.tecu == pytest.approx(before.tecu, abs=0.1)
    assert slant_tecu == pytest.approx(true_tecu, abs=1)


def test_published_biases_stay_on_request_and_their_errors_are_stated():
    inputs, _ = station_inputs()
    links = inputs.relative.links
    wrong = replace(inputs, satellite_dcb_tecu=10.0 * (links.satellite == links.satellite[0]))
    solution, slant_tecu = solve(wrong, satellite_dcbs="published")
    assert slant_tecu == pytest.approx(
        wrong.relative.tec_tecu + wrong.satellite_dcb_tecu + solution.tecu
    )
    assert solution.tecu == pytest.approx(solve(inputs)[0].tecu, abs=0.1)
    assert solution.slant_sigma_tecu[0] > 9 > 3 > solution.slant_sigma_tecu[-1]


def test_biases_that_are_all_worse_than_stated_are_mended_in_their_datum():
    inputs, _ = station_inputs()
    _, index = np.unique(inputs.relative.links.satellite, return_inverse=True)
    errors_tecu = np.random.default_rng(1).uniform(-6, 6, index.max() + 1)
    wrong = replace(inputs, satellite_dcb_tecu=(errors_tecu - errors_tecu.mean())[index])
    (before, true_tecu), (after, slant_tecu) = solve(inputs), solve(wrong)
    assert after.tecu == pytest.approx(before.tecu, abs=0.5)
    assert rms(slant_tecu - true_tecu) < 0.7


@pytest.mark.parametrize("error_tecu", [-1400, -15, 25])
def test_a_badly_levelled_arc_gets_its_level_from_the_others(error_tecu):
    inputs, _ = station_inputs()
    links = inputs.relative.links
    twice = np.flatnonzero(np.diff(links.satellite[run_starts(links.arc)]) == 0)
    arc = int(twice[np.argmax(np.bincount(links.arc)[twice])])
    wrong = with_tec(inputs, inputs.relative.tec_tecu + error_tecu * (links.arc == arc))
    (_, true_tecu), (solution, slant_tecu) = solve(inputs), solve(wrong)
    assert solution.relevelled == {arc: pytest.approx(-error_tecu, abs=1)}
    assert not solution.freed
    assert slant_tecu == pytest.approx(true_tecu, abs=1)


def test_an_arc_whose_phase_runs_below_zero_is_withheld():
    inputs, _ = station_inputs()
    arc = inputs.relative.links.arc
    rows = np.flatnonzero(arc == np.argmax(np.bincount(arc)))
    tec_tecu = inputs.relative.tec_tecu.copy()
    tec_tecu[rows[-20:]] -= 8 * np.arange(20) + 5 * (np.arange(20) % 2)
    solution, slant_tecu = solve(with_tec(inputs, tec_tecu))
    assert np.array_equal(np.isnan(slant_tecu), arc == arc[rows[0]])
    assert solution.withheld == (arc[rows[0]],)
    assert solution.tecu == pytest.approx(solve(inputs)[0].tecu, abs=0.3)


def test_a_storm_frees_no_satellite_and_rejects_no_arc():
    inputs, _ = station_inputs(storm=1.0, f107=200.0, latitude_deg=38, longitude_deg=-100)
    solution, slant_tecu = solve(inputs)
    assert not (solution.freed or solution.relevelled or solution.withheld)
    assert np.std(slant_tecu - inputs.relative.tec_tecu) < 0.4
    assert abs(solution.tecu - RECEIVER_DCB_TECU) < 2 * solution.sigma_tecu
    assert solution.sigma_tecu > 1.5 * solve(station_inputs()[0])[0].sigma_tecu


@pytest.mark.parametrize("published", ["", "G"])
def test_systems_without_published_biases_get_absolute_tec(published):
    inputs, _ = station_inputs(systems="GR")
    satellite = inputs.relative.links.satellite
    known = in_system(satellite, "G") & bool(published)
    unknown = replace(
        with_tec(inputs, inputs.relative.tec_tecu + 25 * np.sin(satellite) * ~known),
        satellite_dcb_tecu=np.where(known, 0, np.nan),
    )
    for system in "GR":
        (_, true_tecu), (solution, slant_tecu) = solve(inputs, system), solve(unknown, system)
        assert rms(slant_tecu - true_tecu) < 1
        assert solution.biases.own_datum[0 if system == "G" else -1] == (system != published)
        assert np.mean([*solution.satellite_tecu.values()]) == pytest.approx(0, abs=1e-6)


def test_a_satellite_without_a_bias_gets_one_in_the_datum_of_the_others():
    inputs, _ = station_inputs()
    satellite = inputs.relative.links.satellite
    new = satellite == satellite[0]
    lacking = replace(inputs, satellite_dcb_tecu=np.where(new, np.nan, 0))
    solution, _ = solve(with_tec(lacking, inputs.relative.tec_tecu - 17 * new))
    assert solution.satellite_tecu[satellite[0]] == pytest.approx(17, abs=1)
    assert not solution.biases.own_datum.any()


def test_without_biases_and_their_adjustment_the_phases_give_the_model():
    inputs, _ = station_inputs()
    lacking = replace(inputs, satellite_dcb_tecu=inputs.satellite_dcb_tecu * np.nan)
    dcb = estimate_receiver_dcb(lacking, DcbSettings(satellite_dcbs="published"))
    assert not dcb.estimates
    assert "phases alone" in dcb.notes[0]
    phase_tecu = estimate(inputs)[1].zenith.phase_tecu
    assert model_station(dcb).zenith.model_tecu == pytest.approx(phase_tecu)


def test_a_night_without_plasma_bounds_the_level_from_below():
    inputs, _ = station_inputs()
    links = inputs.relative.links
    vertical_tecu = 20 * np.maximum(np.sin(2 * np.pi * (links.time_s / 86400 - 0.25)), 0) ** 2
    thin = with_tec(inputs, vertical_tecu / Layer().vertical_factor(links.elevation_deg) - 7)
    solution, slant_tecu = solve(replace(thin, maps=even_map(inputs, 4.0)))
    assert not solution.withheld
    assert solution.biases.details["raised_tecu"] > 1, "the map puts the level too low"
    assert slant_tecu == pytest.approx(thin.relative.tec_tecu + 7, abs=1.5)


def test_hours_without_observations_have_no_model():
    inputs, _ = station_inputs()
    links = inputs.relative.links
    found, station, _ = estimate(only(inputs, np.abs(links.time_s % 86400 - 43200) > 6 * 3600))
    assert found["G", "combined"].tecu == pytest.approx(RECEIVER_DCB_TECU, abs=3)
    assert np.isnan(station.zenith.model_tecu[75:213]).all()
    assert np.isfinite(station.zenith.model_tecu[:70]).all()


@pytest.mark.parametrize("minutes", [1, 2, 5, 15, 60])
def test_a_short_file_admits_what_it_cannot_tell(minutes):
    inputs, _ = station_inputs()
    links = inputs.relative.links
    found, station, notes = estimate(only(inputs, links.time_s < links.day_start_s + 60 * minutes))
    json.dumps(station.figures(), allow_nan=False)
    if minutes < 10:
        assert not found
        assert "10 minutes" in notes[0]
        assert np.isnan(station.zenith.model_tecu).all()
    else:
        default = found["G", "combined"]
        assert abs(default.tecu - RECEIVER_DCB_TECU) < 2.5 * default.sigma_tecu
        assert default.sigma_tecu > estimate(inputs)[0]["G", "combined"].sigma_tecu


def test_fast_data_get_the_columns_of_slow_data():
    inputs, _ = station_inputs(interval_s=1, hours=0.5, longitude_deg=180)
    links = inputs.relative.links
    on_step = links.time_s % 30 == 0
    slow = only(inputs, on_step)
    slow_links = replace(slow.relative.links, interval_s=30)
    expected = estimate(replace(slow, relative=replace(slow.relative, links=slow_links)))[1]
    columns = estimate(inputs)[1].per_link
    rot = expected.per_link["rot_tecu_min"]
    assert columns["rot_tecu_min"][on_step][rot == rot] == pytest.approx(rot[rot == rot], abs=1e-5)
    pierce = direction(columns["pierce_latitude_deg"], columns["pierce_longitude_deg"])
    exact = Layer().pierce(links.track.position_m[0], links.satellite_position_m)
    assert np.abs(pierce - exact).max() * 6.8e6 < 100
    assert np.abs(columns["pierce_longitude_deg"]).max() <= 180
