import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.columns import rms
from processing.estimation import design_matrix
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import direction, geocentric
from processing.gnss.samples import TecMaps
from processing.ionosphere import stochastic
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.mapping import Layer
from processing.ionosphere.maps import vertical_tec_tecu


@given(st.floats(0, 90))
def test_the_plain_mapping_is_the_angle_at_the_pierce_point(elevation_deg):
    layer, heading = Layer(350e3, modified=False), direction(90 - elevation_deg, 0.0)
    receiver_m = np.array([EARTH_MEAN_RADIUS_M, 0, 0])
    pierce = layer.pierce(receiver_m, receiver_m + 2e7 * heading)
    factor = layer.vertical_factor(elevation_deg)
    assert factor == pytest.approx(pierce @ heading)
    assert geocentric(pierce)[0] == pytest.approx(
        np.degrees(np.arcsin(min(factor, 1))) - elevation_deg, abs=1e-5
    )


def test_the_modified_mapping_is_flatter_than_the_plain_one():
    assert 1 / Layer().vertical_factor(np.array([90, 10])) == pytest.approx([1, 2.374], abs=1e-3)
    assert 1 / Layer(modified=False).vertical_factor(10) == pytest.approx(2.549, abs=1e-3)


@given(st.floats(-90, 90), st.integers(0, 2**31))
def test_the_model_is_continuous_from_one_series_to_the_next(latitude_deg, seed):
    blank = LocalModel.blank((latitude_deg, 179.0), (0, 86400), 7200, (3, 2))
    model = blank.solved(np.random.default_rng(seed).normal(size=blank.coefficients_tecu.size))
    place = np.array([7199.999, 7200.001]), np.full(2, 0.9 * latitude_deg), np.full(2, -176.0)
    before, after = model.vertical_tecu(*place)
    assert after == pytest.approx(before, abs=1e-4)
    design = design_matrix(model.design_terms(*place, np.ones(2)), model.coefficients_tecu.size)
    assert design @ model.coefficients_tecu.ravel() == pytest.approx([before, after])


@pytest.mark.parametrize("longitude_deg", [np.arange(-180.0, 181, 5), np.arange(0.0, 360, 5)])
def test_global_maps_turn_with_the_sun(longitude_deg):
    def sun_fixed(time_s, latitude_deg, longitude_deg):
        return 30 + latitude_deg / 9 + 20 * np.cos(np.radians(longitude_deg + time_s / 240))

    axes = np.array([0, 14400.0]), np.arange(87.5, -90, -2.5), longitude_deg
    maps = TecMaps(*axes, sun_fixed(*np.meshgrid(*axes, indexing="ij")), 450e3)
    place = np.array([7200, 100.0, 14400]), np.array([3, -50.0, 80]), np.array([0, 178.0, -2])
    assert vertical_tec_tecu(maps, *place) == pytest.approx(sun_fixed(*place), abs=0.03)
    assert np.isnan(vertical_tec_tecu(maps, np.array([14401.0]), 0.0, 0.0))


def test_a_regional_map_ends_at_its_edges():
    axes = np.array([0, 3600.0]), np.array([40, 50.0]), np.array([170, 190.0])
    maps = TecMaps(*axes, np.full((2, 2, 2), 5.0), 450e3)
    found = vertical_tec_tecu(
        maps, np.full(3, 900), np.array([45, 45, 51]), np.array([-175, 0, 180])
    )
    assert found == pytest.approx([5, np.nan, np.nan], nan_ok=True)


def test_rates_never_span_a_gap_or_two_arcs():
    arc, time_s = np.array([0, 0, 0, 0, 1, 1]), np.array([0, 30, 90, 120, 150, 180.0])
    rate = stochastic.rate_tecu_min(arc, time_s, np.array([0, 1, 2, 4, 50, 49.0]), 30)
    assert rate == pytest.approx([2, np.nan, 4, np.nan, -2, np.nan], nan_ok=True)


def test_roti_is_the_deviation_of_ten_rates():
    rot = np.random.default_rng(0).normal(3, 1, 60)
    arc, time_s = np.repeat([0, 1, 2], [30, 27, 3]), 30.0 * np.arange(60)
    roti = stochastic.roti_tecu_min(arc, time_s, rot, 30, 300)
    assert roti[[10, 29, 30]] == pytest.approx(
        [rot[5:15].std(), rot[24:30].std(), rot[30:35].std()]
    )
    assert np.isnan(roti[57:]).all()


def test_a_wave_is_forgotten_after_a_quarter_of_its_period():
    arc, time_s = np.repeat(np.arange(8), 400), np.tile(60.0 * np.arange(400), 8)
    kept = np.random.default_rng(0).random(len(arc)) > 0.2
    arc, time_s = arc[kept], time_s[kept]
    sums = stochastic.lagged_products(arc // 4, 2, arc, time_s, np.sin(time_s / 600 + arc), 60)
    lag_s, correlation = stochastic.autocorrelation(sums.sum(axis=1), 60)
    assert correlation == pytest.approx(np.cos(lag_s / 600), abs=0.06)
    assert stochastic.first_zero_s(lag_s, correlation) == pytest.approx(300 * np.pi, abs=20)
    assert np.isnan(stochastic.first_zero_s(lag_s[:5], correlation[:5]))


def test_unrelated_stations_differ_by_the_root_of_two():
    def changes(seed, first_minute):
        minute = np.arange(first_minute, first_minute + 6000)
        rate = np.random.default_rng(seed).normal(0, 0.1, 6000)
        return stochastic.Changes(np.full(6000, 7101), minute, rate)

    minutes, change, difference = stochastic.pair_measures([changes(1, 0), changes(2, 1000)])[
        :, 0, 1
    ]
    assert (minutes, change, difference) == pytest.approx((5000, 0.1, 0.1 * 2**0.5), rel=0.03)
    assert np.isnan(stochastic.pair_measures([changes(1, 0), changes(2, 5990)])[:, 0, 1][1])


def test_all_pairs_at_once_count_only_what_each_pair_shares():
    rng = np.random.default_rng(3)
    seen, rate = rng.random((4, 3, 200)) < 0.6, rng.normal(0, 0.1, (4, 3, 200))
    stations = [stochastic.Changes(*np.nonzero(seen[n]), rate[n][seen[n]]) for n in range(4)]
    measures = stochastic.pair_measures(stations)
    for first, second in np.ndindex(4, 4):
        one, other = rate[[first, second]][:, seen[first] & seen[second]]
        expected = len(one), rms(np.append(one, other)), rms(one - other)
        assert measures[:, first, second] == pytest.approx(expected, abs=1e-7)
