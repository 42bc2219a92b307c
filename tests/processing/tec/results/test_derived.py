from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from processing.gnss.geometry import direction, geodetic
from processing.ionosphere import magnetic
from processing.tec.products import FORMATS, from_netcdf, to_netcdf, to_stored
from processing.tec.results.derived import with_coordinates, without_coordinates
from processing.tec.results.precision import BITS
from tests.simulated_days import LEO, STATION, result_of

PLACE = ["qd_latitude_deg", "magnetic_local_time_h", "local_time_h"]
NAMES = [*PLACE, "rot_tecu_min", "roti_tecu_min"]


def derived(day, rows=slice(None), interval_s=None, **columns):
    bare = without_coordinates(replace(day, station=None))
    summary = replace(day.summary, interval_s=interval_s or day.summary.interval_s)
    links = replace(bare.links.take(rows), **columns)
    return with_coordinates(replace(bare, summary=summary, links=links)).links


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
def test_coordinates_are_those_of_the_satellite_or_of_the_pierce_point(scenario):
    links = result_of(scenario).links
    position_m = links.receiver_position_m
    assert links.geodetic_latitude_deg == pytest.approx(geodetic(position_m)[0], abs=1e-4)
    assert 0.15 < np.abs(links.geodetic_latitude_deg - links.latitude_deg).max() < 0.2
    longitude_deg = links.longitude_deg
    if scenario is STATION:
        longitude_deg = links.pierce_longitude_deg
        position_m = direction(links.pierce_latitude_deg, longitude_deg) * 6_821_000.0
    latitude_deg, qd_longitude_deg = magnetic.quasi_dipole_deg(2020.165, position_m)
    assert np.abs(links.qd_latitude_deg - latitude_deg).max() < 0.03
    expected_h = {
        "local_time_h": (links.time_s - 18) / 3600 + longitude_deg / 15,
        "magnetic_local_time_h": magnetic.magnetic_local_time_h(
            2020.165, links.time_s, qd_longitude_deg
        ),
    }
    for name, time_h in expected_h.items():
        found_h = getattr(links, name)
        assert found_h.min() >= 0 and found_h.max() < 24
        assert np.abs((found_h - time_h + 12) % 24 - 12).max() < 0.003


@pytest.mark.parametrize("interval_s", [1, 5, 10])
def test_roti_in_orbit_is_the_same_at_any_rate_and_stops_at_an_arcs_end(interval_s):
    day, since_s = result_of(LEO), np.arange(0, 600, interval_s)
    # 3 TECU/min, and on it a zigzag of 1 TECU each 10 s. The second arc starts 50 TECU higher.
    tecu = since_s / 20 + np.abs(since_s % 20 - 10) / 10 + 50 * (since_s >= 300)
    columns = {"time_s": day.links.time_s.min() // 60 * 60 + since_s, "arc": since_s // 300}
    links = derived(day, slice(len(tecu)), interval_s, phase_stec_tecu=tecu, **columns)
    known = np.isfinite(links.rot_tecu_min)
    assert np.array_equal(known[since_s % 300 < 290], np.ones(580 // interval_s, bool))
    assert not known[since_s == 300 - interval_s]
    falling = since_s % 20 < 10
    assert links.rot_tecu_min[known] == pytest.approx(np.where(falling, -3, 9)[known], abs=1e-3)
    assert links.roti_tecu_min[abs(since_s % 300 - 150) < 100] == pytest.approx(6, abs=1e-4)


def test_a_station_without_a_model_gets_the_rates_that_the_model_would_give():
    day = result_of(STATION)
    for name in NAMES:
        step = 0 if name in PLACE else 2.0 ** -BITS[name]  # The two may be rounded apart.
        ours, models = getattr(derived(day), name), getattr(day.links, name)
        np.testing.assert_allclose(ours, models, atol=max(step, 1e-3))


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
@pytest.mark.parametrize("count", [0, 1])
def test_the_shortest_days_have_a_place_and_no_rate(scenario, count):
    links = derived(result_of(scenario), slice(count))
    assert np.isfinite(links.qd_latitude_deg).sum() == np.isnan(links.roti_tecu_min).sum() == count


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
def test_the_stored_day_is_smaller_and_opens_whole(scenario):
    day = result_of(scenario)
    stored, whole = to_stored(day), to_netcdf(day)
    assert len(stored) < len(whole) and to_netcdf(from_netcdf(stored)) == whole


def test_a_day_of_release_1_gains_the_columns_behind_its_own():
    day = from_netcdf((Path(__file__).parents[3] / "stored/day-format-1.nc").read_bytes())
    assert header(day)[20:22] == ["roti_tecu_min", "simulated"]
    assert set(PLACE) < set(header(day)[22:])
    assert all(np.isfinite(getattr(day.links, name)).mean() > 0.8 for name in NAMES)


def test_in_orbit_the_rates_follow_the_columns_of_release_1():
    columns = header(result_of(LEO))
    assert columns[15:17] == ["flags", "simulated"] and set(NAMES) < set(columns[17:])


def header(day):
    return FORMATS["csv"].render(day).partition(b"\n")[0].decode().split(",")
