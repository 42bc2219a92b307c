from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from processing.columns import rms
from processing.gnss import positioning
from processing.gnss.constants import EARTH_ROTATION_RAD_S
from processing.gnss.constants import SPEED_OF_LIGHT_M_S as C
from processing.gnss.geometry import dot, from_geodetic, norm, north_frame, rotate_z, unit
from processing.gnss.orbit_smoothing import smooth_orbit
from processing.gnss.orbits import SampledOrbits
from processing.gnss.positioning import locate, misfit_m
from tests.processing.gnss.made_orbits import (
    START_S,
    clock_samples,
    codes,
    grid,
    orbit_samples,
    true_clock_s,
    true_position_m,
)

GPS = codes(*(f"G{number:02d}" for number in range(1, 33)))
BOTH = np.append(codes(*(f"E{number:02d}" for number in range(1, 25))), GPS)
QUARTERS = np.arange(-9000, 18_000, 900)
ORBITS = SampledOrbits(orbit_samples(BOTH, QUARTERS), clock_samples(BOTH, QUARTERS))
STATION_M = from_geodetic(47.0, 7.5, 900.0)
CLOCK_S = 1e-3


@cache
def flight():
    """A low orbit in inertial space, under J2 and a wavy force that the smoother does not know."""

    def potential(place_m):
        radius_m = np.sqrt(np.sum(place_m**2, axis=-1))
        oblate = (
            1.0826e-3 * (6_378_137 / radius_m) ** 2 * (1.5 * (place_m[:, 2] / radius_m) ** 2 - 0.5)
        )
        return 3.986004418e14 / radius_m * (1 - oblate)

    def rates(since_s, state):
        gravity = potential(state[:3] + 1j * np.eye(3)).imag  # A complex step differentiates.
        return np.append(state[3:], gravity + 1e-4 * np.sin(since_s / np.array([70, 110, 190])))

    start = [6.83e6, 0, 0, 0, 130, 7640]
    return solve_ivp(rates, (-10, 4000), start, "DOP853", dense_output=True, rtol=1e-11).sol


def in_orbit_m(time_s):
    return rotate_z(flight()(time_s - START_S)[:3].T, -EARTH_ROTATION_RAD_S * (time_s - START_S))


def observe(satellites, seconds, spaceborne=False):
    """Codes by iterating the light time, for a receiver whose clock is a millisecond ahead."""
    satellite, tag_s = grid(satellites, seconds)
    time_s = tag_s - CLOCK_S
    receiver_m = in_orbit_m(time_s) if spaceborne else np.tile(STATION_M, (len(time_s), 1))
    flight_s = 0.0
    for _ in range(4):
        source_m = true_position_m(satellite, time_s - flight_s)
        ray_m = rotate_z(source_m, -EARTH_ROTATION_RAD_S * flight_s) - receiver_m
        flight_s = norm(ray_m) / C
    chord_m = true_position_m(satellite, time_s + 0.5) - true_position_m(satellite, time_s - 0.5)
    relativity_m = -2 * dot(true_position_m(satellite, time_s), chord_m) / C
    range_m = C * (flight_s + CLOCK_S - true_clock_s(satellite, time_s)) - relativity_m
    sin_elevation = dot(unit(ray_m), north_frame(receiver_m)[:, 2])
    range_m += 0 if spaceborne else 2.14 / sin_elevation
    range_m += 40.0 * (satellite < GPS[0])  # Galileo has its own time and receiver bias.
    seen = sin_elevation > 0.17
    return satellite[seen], tag_s[seen], range_m[seen]


def spoiled(range_m, outlier_m):
    random = np.random.default_rng(1)
    outliers_m = (random.random(len(range_m)) < 0.03) * random.normal(0, outlier_m, len(range_m))
    return range_m + random.normal(0, 0.7, len(range_m)) + outliers_m


@pytest.mark.parametrize("satellites", [GPS, BOTH])
def test_a_station_is_found_to_decimetres_from_exact_codes(satellites):
    fixes = locate(*observe(satellites, np.arange(0, 7200, 60)), ORBITS, spaceborne=False)
    assert len(fixes) == 120
    assert norm(fixes.position_m - STATION_M).max() < 0.5
    assert_allclose(fixes.clock_s, CLOCK_S, atol=40 / C if satellites is BOTH else 2e-9)


def test_dop_is_that_of_the_full_design_matrix():
    satellite, time_s, range_m = observe(BOTH, [0])
    sight = unit(true_position_m(satellite, time_s) - STATION_M)
    design = np.column_stack([sight, satellite < GPS[0], satellite >= GPS[0]])
    expected = np.sqrt(np.trace(np.linalg.inv(design.T @ design)[:3, :3]))
    assert locate(satellite, time_s, range_m, ORBITS, False).dop == pytest.approx([expected], 1e-3)


@pytest.mark.parametrize("outlier_m", [50, 3e5])
def test_outliers_do_not_move_a_station(outlier_m):
    satellite, time_s, range_m = observe(BOTH, np.arange(0, 7200, 30))
    fixes = locate(satellite, time_s, spoiled(range_m, outlier_m), ORBITS, spaceborne=False)
    assert len(fixes) > 230
    assert rms(norm(fixes.position_m - STATION_M)) < 2
    assert norm(fixes.mean_position_m - STATION_M) < 0.5


@pytest.mark.parametrize(("step_s", "outlier_m"), [(1, 50), (10, 3e5), (60, 50)])
def test_a_low_orbit_comes_out_smooth(step_s, outlier_m):
    satellite, time_s, range_m = observe(GPS, np.arange(0, 1500, step_s), spaceborne=True)
    fixes = locate(satellite, time_s, spoiled(range_m, outlier_m), ORBITS, spaceborne=True)
    true_s = fixes.time_s - CLOCK_S
    assert len(fixes) == 1500 // step_s
    assert rms(norm(fixes.position_m - in_orbit_m(true_s))) < 1.5
    velocity_m_s = in_orbit_m(true_s + 0.5) - in_orbit_m(true_s - 0.5)
    assert rms(norm(fixes.velocity_m_s - velocity_m_s)) < 0.02


@pytest.mark.parametrize("thrust_m_s2", [0.003, 0.03])
def test_the_smoother_follows_the_fixes_through_a_manoeuvre(thrust_m_s2):
    since_s = np.arange(0, 2400, 10.0)
    burnt_s = np.clip(since_s - 1000, 0, 200)
    pushed_m = thrust_m_s2 * burnt_s * (since_s - 1000 - burnt_s / 2)
    true_m = in_orbit_m(START_S + since_s) + pushed_m[:, None] * [0, 0, 1]
    fix_m = true_m + np.random.default_rng(2).normal(0, 1, true_m.shape)
    position_m, _ = smooth_orbit(START_S + since_s, fix_m, np.full(len(since_s), 2.0))
    assert norm(position_m - true_m).max() < 10  # The stronger burn moves the orbit by 8 km.


def test_a_short_outage_is_bridged_and_a_long_one_is_not():
    satellite, time_s, range_m = observe(GPS, np.arange(0, 3600, 10), spaceborne=True)
    since_s = time_s - START_S
    range_m[(abs(since_s - 600) < 60) | (abs(since_s - 2400) < 600)] = np.nan
    fixes = locate(satellite, time_s, range_m, ORBITS, spaceborne=True)
    assert np.isinf(fixes.dop[fixes.time_s == START_S + 600]).tolist() == [True]
    assert not (abs(fixes.time_s - START_S - 2400) < 470).any()
    assert norm(fixes.position_m - in_orbit_m(fixes.time_s - CLOCK_S)).max() < 5


def test_batches_do_not_change_the_result(monkeypatch):
    links = observe(GPS, np.arange(0, 3600, 60))
    whole = locate(*links, ORBITS, spaceborne=False)
    monkeypatch.setattr(positioning, "_LINKS_PER_BATCH", 100)
    assert_allclose(locate(*links, ORBITS, False).position_m, whole.position_m, rtol=0, atol=1e-4)


@pytest.mark.parametrize("spaceborne", [False, True])
def test_no_fix_without_clocks_or_enough_satellites(spaceborne):
    links = observe(GPS, [0], spaceborne)
    assert not len(locate(*links, SampledOrbits(ORBITS.samples), spaceborne))
    for count in 0, 3:
        fixes = locate(*(column[:count] for column in links), ORBITS, spaceborne)
        assert np.isnan(fixes.mean_position_m).all()


def test_no_fix_from_a_file_that_fills_its_clocks_with_zeros():
    zeros = replace(ORBITS.clocks, offset_ns=np.zeros(len(ORBITS.clocks)))
    links = observe(GPS, np.arange(0, 7200, 60))
    assert not len(locate(*links, SampledOrbits(ORBITS.samples, zeros), spaceborne=False))


def test_misfit_tells_a_right_position_from_a_wrong_one():
    satellite, time_s, range_m = observe(BOTH, np.arange(0, 7200, 30))
    links = satellite, time_s, spoiled(range_m, 1000)
    assert misfit_m(*links, ORBITS, STATION_M) < 1
    assert 20 < misfit_m(*links, ORBITS, STATION_M + np.array([0, 100, 0])) < 100
    assert np.isnan(misfit_m(*links, SampledOrbits(ORBITS.samples), STATION_M))
    assert np.isnan(misfit_m(*links, ORBITS, np.full(3, np.nan)))


def test_misfit_takes_a_position_for_each_link():
    satellite, time_s, range_m = observe(GPS, np.arange(0, 3600, 30), spaceborne=True)
    assert misfit_m(satellite, time_s, range_m, ORBITS, in_orbit_m(time_s - CLOCK_S)) < 0.05
    assert misfit_m(satellite, time_s, range_m, ORBITS, in_orbit_m(time_s + 28)) > 50_000
