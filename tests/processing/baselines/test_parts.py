"""The pieces, each against brute force, a closed form or RTKLIB."""

from itertools import product

import numpy as np
import pytest

from processing.baselines.integers import Ambiguities, best_two, decorrelate
from processing.baselines.study import helmert_scale
from processing.baselines.troposphere import hopfield_m, niell, saastamoinen_m
from processing.gnss.dop import dilutions
from processing.gnss.geometry import from_geodetic
from processing.gnss.tides import solid_tide_m
from processing.gnss.time import calendar_s
from processing.ionosphere import klobuchar
from processing.ionosphere.stochastic import Decorrelation, fit_decorrelation


def correlated(random, count, sigma):
    """As from a short session: three coordinates are poorly known, and the rest well."""
    geometry = random.normal(size=(count, 3))
    return 0.3 * geometry @ geometry.T + sigma**2 * (np.eye(count) + 1)


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_what_trying_all_finds(seed):
    random = np.random.default_rng(seed)
    mixing = np.eye(4) + np.tril(random.integers(-1, 2, (4, 4)), -1)
    covariance = mixing @ np.cov(random.normal(0, 0.1, (4, 30))) @ mixing.T
    value = random.normal(0, 50, 4)
    trials = np.round(value) + np.array(list(product(range(-5, 6), repeat=4)))
    fits = np.einsum("ni,ij,nj->n", trials - value, np.linalg.inv(covariance), trials - value)
    found, found_fits = best_two(value, covariance)
    assert (found == trials[np.argsort(fits)[:2]]).all()
    assert found_fits == pytest.approx(np.sort(fits)[:2])


def test_decorrelation_keeps_the_integers_and_the_covariance():
    covariance = correlated(np.random.default_rng(1), 12, 0.02)
    lower, variance, transform = decorrelate(covariance)
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    assert transform @ covariance @ transform.T == pytest.approx(
        np.array(lower) * variance @ np.transpose(lower)
    )
    assert max(variance) < np.diag(covariance).min() / 5


def test_under_a_thousandth_of_the_fixes_are_wrong_even_if_the_noise_is_understated():
    random, fixed, wrong = np.random.default_rng(2), 0, 0
    for _ in range(300):
        covariance = correlated(random, 10, random.uniform(0.01, 0.08))
        floats = Ambiguities(
            1.3 * random.multivariate_normal(np.zeros(10), covariance),
            covariance,
            np.zeros(10, bool),
        )
        floats.fix_what_passes(np.arange(10))
        fixed += floats.fixed.sum()
        wrong += np.count_nonzero(floats.value[floats.fixed].round())
    assert fixed > 1000
    assert wrong < fixed / 1000


def test_a_sharp_ambiguity_that_is_no_integer_stays_float():
    floats = Ambiguities(np.array([3.02, 7.5, -1.25]), np.eye(3) * 0.03**2, np.zeros(3, bool))
    floats.fix_what_passes(np.arange(3))
    assert floats.fixed.tolist() == [True, False, False]


def test_helmert_finds_the_scale_beside_a_shift_and_a_rotation():
    source_m = from_geodetic(47, 8, 0) + np.random.default_rng(3).normal(0, 5e4, (5, 3))
    centred_m, rotation_rad = source_m - source_m.mean(axis=0), np.array([1e-6, -2e-6, 3e-6])
    target_m = source_m + [1, 2, 3] + 4e-6 * centred_m + np.cross(rotation_rad, centred_m)
    assert helmert_scale(source_m, target_m) == pytest.approx((4, 0, 0), abs=1e-6)
    in_a_row_m = source_m[0] + np.outer([0, 1, 3], [1e4, 2e4, 0])
    assert helmert_scale(in_a_row_m, in_a_row_m * (1 + 2e-6))[0] == pytest.approx(2)


def test_the_two_zenith_models_agree():
    assert saastamoinen_m(45, 0)[0] == pytest.approx(2.307, abs=0.001)
    for height_m in (0, 1000, 3000):
        assert hopfield_m(45, height_m) == pytest.approx(saastamoinen_m(45, height_m), abs=0.01)


@pytest.mark.parametrize("place", [(52.0, 4.0, 50.0), (-33.0, 151.0, 1200.0), (8.0, -80.0, 0.0)])
def test_mapping_tides_and_klobuchar_equal_rtklibs(place):
    rtk = pytest.importorskip("pyrtklib")

    def array(values):
        made = rtk.Arr1Ddouble(len(values))
        for n, value in enumerate(values):
            made[n] = value
        return made

    coefficients = np.array([[1e-8, 2e-8, -6e-8, -1e-7], [9.6e4, 1.3e5, -6.6e4, -5.9e5]])
    where, look = array([*np.radians(place[:2]), place[2]]), array(np.radians([130.0, 12.0]))
    for when in (2021, 1, 5, 3, 0, 0), (2008, 7, 20, 13, 0, 0), (2026, 4, 30, 20, 0, 0):
        time, time_s, wet = rtk.epoch2time(array(when)), np.array([calendar_s(*when)]), array([0])
        dry = rtk.tropmapf(time, where, look, wet)
        ours = niell(place[0], place[2], time_s[0], np.sin(np.radians([12.0])))
        assert np.ravel(ours) == pytest.approx([dry, wet[0]], rel=1e-5)

        tecu = klobuchar.slant_tec_tecu(
            coefficients, time_s, place[:2], np.array([12.0]), np.array([130.0])
        )
        assert 0.16237 * tecu[0] == pytest.approx(
            rtk.ionmodel(time, array(coefficients.ravel()), where, look), rel=1e-4
        )

        position_m, moved_m = from_geodetic(*place), array([0, 0, 0])
        rtk.tidedisp(
            rtk.gpst2utc(time), array(position_m), 1, rtk.erp_t(), array([0] * 66), moved_m
        )
        # RTKLIB also has the term of K1, which reaches 12 mm.
        assert solid_tide_m(position_m, time_s)[0] == pytest.approx(
            [moved_m[n] for n in range(3)], abs=0.014
        )


def test_dops_of_one_satellite_overhead_and_three_on_the_horizon():
    elevation_deg, azimuth_deg = (
        np.array([90, 0, 0, 0, 40, 50, 60.0]),
        np.array([0, 0, 120, 240, 0, 90, 180.0]),
    )
    found = dilutions(np.array([0, 0, 0, 0, 30, 30, 30.0]), elevation_deg, azimuth_deg)
    assert found.satellites.tolist() == [4, 3]
    first = [found.gdop[0], found.pdop[0], found.hdop[0], found.vdop[0]]
    assert np.square(first) == pytest.approx([3, 8 / 3, 4 / 3, 4 / 3])
    assert np.isnan(found.gdop[1])


def test_the_decorrelation_length_is_found_or_withheld():
    distance_km = np.array([30, 80, 150, 400, 2000.0])
    found = fit_decorrelation(distance_km, Decorrelation(600, 0.8).ratio(distance_km))
    assert (found.length_km, found.correlation_at_zero) == pytest.approx((600, 0.8), rel=0.01)
    assert (
        fit_decorrelation(distance_km[:1], Decorrelation(600, 0.8).ratio(distance_km[:1])).length_km
        < 600
    )
    assert fit_decorrelation(distance_km, np.full(5, 1.41)) is None
    assert fit_decorrelation(distance_km, np.zeros(5)) is None
    assert fit_decorrelation(np.zeros(0), np.zeros(0)) is None
