"""The whole chain against the simulator's truth."""

import weakref
from dataclasses import replace

import numpy as np
import pytest

from processing.columns import rms
from processing.errors import InputError
from processing.formats import catalog, sp3
from processing.formats.catalog import load, scan_bytes
from processing.formats.contents import SIMULATED_MARK, Role
from processing.gnss.geometry import norm, rotate_z
from processing.gnss.samples import AttitudeSamples
from processing.gnss.signals import in_system
from processing.settings import build
from processing.simulation import Scenario
from processing.tec.batch import FailedDay, process_days
from processing.tec.day import process_day
from processing.tec.links import forming
from processing.tec.links.forming import read_links
from processing.tec.links.geometry import turn_to_antenna
from processing.tec.links.measurements import volts_to_dbhz
from processing.tec.links.tables import Flag
from processing.tec.multipath.netcdf import sky_to_netcdf
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from tests.processing.formats.bias_files import dcb_table
from tests.simulated_days import (
    LEO,
    STATION,
    having,
    result_of,
    run,
    simulated,
    with_observations,
    with_receiver,
    with_values,
    without,
)

TWO_DAYS = Scenario(days=2, seed=5, interval_s=30)


def test_whole_days_come_close_to_the_truth():
    _, entries, truth = simulated(TWO_DAYS)
    for day in process_days(plan_days(entries), TecSettings()):
        summary, links = day.summary, day.links
        assert summary.simulated
        assert summary.adoptions[0].tecu == pytest.approx(
            truth.receiver_dcb_tecu(summary.day), abs=1
        )
        true_tecu = truth.stec_tecu(summary.day, links.satellite, links.time_s)
        assert rms(links.stec_tecu - true_tecu) < 1.5
        assert np.mean(np.abs(links.stec_tecu - true_tecu) < 2 * links.stec_sigma_tecu) > 0.85


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
def test_angles_equal_the_simulators_and_every_observation_is_accounted_for(scenario):
    _, entries, truth = simulated(scenario)
    summary, links = result_of(scenario).summary, result_of(scenario).links
    true = truth.links(summary.day)
    rows = np.searchsorted(
        true.satellite * 1e10 + true.time_s, links.satellite * 1e10 + links.time_s
    )
    assert links.elevation_deg == pytest.approx(true.elevation_deg[rows], abs=0.01)
    turn_deg = (links.azimuth_deg - true.azimuth_deg[rows] + 180) % 360 - 180
    assert np.abs(turn_deg * np.cos(np.radians(links.elevation_deg))).max() < 0.01
    assert links.elevation_deg.min() == pytest.approx(25 if summary.spaceborne else 15, abs=0.2)
    observed = load(having(entries, Role.OBSERVATIONS)[0]).observations.systems.values()
    assert summary.links + sum(summary.removed.values()) == sum(len(s.time_s) for s in observed)


def test_arcs_run_across_midnight_when_the_next_day_is_there():
    _, entries, _ = simulated(TWO_DAYS)
    before, after = (run(entries, n, multipath_method="none").links for n in (0, 1))
    last = before.take(before.time_s == before.time_s.max())
    first = after.take(after.time_s == after.time_s.min())
    _, ending, starting = np.intersect1d(last.satellite, first.satellite, return_indices=True)

    def level_tecu(links):
        by_code_tecu = links.relative_stec_tecu - links.level_shift_tecu
        return by_code_tecu - (links.phase1_m - links.phase2_m) * 9.519643

    assert len(ending) >= 3
    assert np.median(np.abs(level_tecu(last)[ending] - level_tecu(first)[starting])) < 0.02


def test_without_adjustment_a_satellite_that_lacks_a_bias_has_only_relative_tec():
    _, entries, _ = simulated(LEO)
    biases = load(having(entries, Role.BIASES)[0]).biases
    lacking = result_of(LEO).links.satellite[0]
    fewer = dcb_table(biases.take(biases.satellite != lacking), [SIMULATED_MARK])
    entries = [*without(entries, Role.BIASES), *scan_bytes("fewer", fewer).entries]
    links = run(entries, satellite_dcbs="published").links
    assert np.isfinite(links.relative_stec_tecu).all()
    assert np.array_equal(np.isnan(links.stec_tecu), links.satellite == lacking)
    assert np.array_equal(links.flags & Flag.NO_SATELLITE_BIAS > 0, links.satellite == lacking)


def test_another_spacecrafts_orbit_is_noticed_and_the_codes_stand_in():
    _, entries, truth = simulated(LEO)
    orbit = load(having(entries, Role.RECEIVER_ORBIT)[0]).orbits
    twin = replace(orbit, position_m=rotate_z(orbit.position_m, 0.03))
    twins = scan_bytes("twin.sp3", sp3.write(twin, comments=[SIMULATED_MARK])).entries
    assert "twin" not in run([*twins, *entries]).summary.position_source

    result = run([*twins, *without(entries, Role.RECEIVER_ORBIT)])
    assert result.summary.position_source == "code positioning"
    assert "twin.sp3 misses the observations" in result.summary.warnings[0]
    true_m = truth.simulator.receiver.position_m(result.links.time_s)
    assert rms(norm(result.links.receiver_position_m - true_m)) < 10


@pytest.mark.parametrize(
    ("header_m", "note"), [(None, "has no position"), ((4.0e6, 0.6e6, 4.9e6), "m from the one")]
)
def test_a_missing_or_wrong_header_position_is_replaced(header_m, note):
    entries = with_observations(
        simulated(STATION)[1], lambda o: with_receiver(o, position_m=header_m)
    )
    result = run(entries, systems="G")
    assert note in result.summary.warnings[0]
    true_m = result_of(STATION).links.receiver_position_m[0]
    assert norm(result.links.receiver_position_m[0] - true_m) < 5


def test_a_satellite_that_its_header_takes_for_a_station_is_found_to_fly():
    entries = with_observations(simulated(LEO)[1], lambda o: with_receiver(o, spaceborne=False))
    assert np.array_equal(run(entries).links.stec_tecu, result_of(LEO).links.stec_tecu)


def test_glonass_channels_follow_from_the_observations():
    entries = with_observations(simulated(STATION)[1], lambda o: replace(o, glonass_channels={}))
    header = load(having(simulated(STATION)[1], Role.OBSERVATIONS)[0]).observations.glonass_channels
    links = read_links(plan_days(entries)[0], build(TecSettings, {"systems": "R"}).links)
    assert in_system(links.satellite, "R").all() and len(np.unique(links.satellite)) > 8
    expected_hz = [1602e6 + 562_500 * header[code] for code in links.satellite]
    assert links.frequency1_hz == pytest.approx(expected_hz, abs=1)


def test_strength_in_volts_is_recognised():
    def to_volts(values):
        return values | {n: 2**0.5 * 10 ** (v / 20) for n, v in values.items() if n[0] == "S"}

    def change(observations):
        return with_receiver(with_values(observations, to_volts), strength_in_dbhz=None)

    result = run(with_observations(simulated(LEO)[1], change))
    assert result.summary.strength_in_volts and not result_of(LEO).summary.strength_in_volts
    assert result.links.strength1_dbhz == pytest.approx(
        result_of(LEO).links.strength1_dbhz, abs=0.01
    )
    assert volts_to_dbhz(np.array(1000.0)) == pytest.approx(57, abs=0.02)


def test_sampling_thins_the_epochs_and_counts_the_rest():
    summary = run(simulated(LEO)[1], sampling=30).summary
    assert summary.interval_s == 30
    assert summary.removed["between_samples"] == pytest.approx(summary.observations * 2 / 3, 0.02)


def test_a_huge_file_has_left_the_memory_before_the_links_get_their_geometry(monkeypatch):
    (plan,) = plan_days(simulated(LEO)[1])
    monkeypatch.setattr(catalog, "_cache", catalog._Cache())
    monkeypatch.setattr(catalog, "CACHE_BYTES", 0)
    records, held = [], []
    select, add_geometry = forming.select_measurements, forming.add_geometry

    def selecting(inputs, settings):
        records.append(weakref.ref(inputs.observations.systems["G"]))
        return select(inputs, settings)

    def adding_geometry(*arguments):
        held.extend(one() is not None for one in records)
        return add_geometry(*arguments)

    monkeypatch.setattr(forming, "select_measurements", selecting)
    monkeypatch.setattr(forming, "add_geometry", adding_geometry)
    process_day(plan, TecSettings())
    assert held == [False]


def test_a_yaw_turns_the_antennas_azimuth_and_not_the_flights():
    links = read_links(plan_days(simulated(LEO)[1])[0], TecSettings().links)
    time_s = links.track.time_s
    yawed_right = np.tile([np.cos(np.pi / 4), 0, 0, np.sin(np.pi / 4)], (len(time_s), 1))
    turned, notes = turn_to_antenna(links, AttitudeSamples(time_s, yawed_right, "orbit"))
    assert not notes
    assert (turned.azimuth_deg - turned.antenna_azimuth_deg) % 360 == pytest.approx(90, abs=0.01)
    assert turned.antenna_elevation_deg == pytest.approx(links.elevation_deg, abs=0.01)


def test_a_stored_map_corrects_as_the_days_own_did():
    entries, own = simulated(LEO)[1], result_of(LEO)
    stored = scan_bytes("map.nc", sky_to_netcdf(own.sky, own.summary.receiver)).entries
    again = run([*entries, *stored], multipath_scope="stored", multipath_method="none")
    assert np.array_equal(again.links.relative_stec_tecu, own.links.relative_stec_tecu)
    with pytest.raises(InputError, match="no input is a map of SIML"):
        run(entries, multipath_scope="stored")


def test_a_run_wide_map_changes_the_levels_and_a_failed_day_stops_nothing():
    entries = simulated(TWO_DAYS)[1]
    first, second = plan_days(entries)
    broken = replace(second, day=second.day.replace(day=20))
    settings = build(TecSettings, {"multipath_scope": "run"})
    done, _, failed = process_days([broken, second, first], settings)
    assert isinstance(failed, FailedDay) and "no GNSS orbit covers" in failed.cause
    assert 0 < rms(done.links.relative_stec_tecu - run(entries).links.relative_stec_tecu) < 0.5


def test_results_do_not_depend_on_the_order_of_the_files():
    assert run(simulated(LEO)[1][::-1]).summary == result_of(LEO).summary


def test_a_day_without_links_says_where_they_went():
    with pytest.raises(InputError, match=r"no link is left; removed: [\d,]+ below elevation limit"):
        run(simulated(LEO)[1], elevation_limit=90)
