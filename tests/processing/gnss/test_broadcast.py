from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from processing.gnss.broadcast import BroadcastOrbits, merge_broadcast
from processing.gnss.constants import EARTH_GM_M3_S2, EARTH_ROTATION_RAD_S
from processing.gnss.geometry import norm
from processing.gnss.time import WEEK_S
from tests.processing.formats import made_navigation as nav
from tests.processing.formats.made_navigation import NOON, NOON_S, glonass, kepler
from tests.processing.gnss.made_orbits import codes

HOUR = timedelta(hours=1)


def broadcast(*messages, version=3.04):
    return nav.read(nav.text(messages, version))[0].broadcast


def links(name, seconds):
    return codes(*[name] * len(seconds)), NOON_S + np.array(seconds, float)


def test_a_circular_orbit_follows_its_closed_form():
    seconds = np.arange(-14_000, 14_000, 371.0)
    found_m = BroadcastOrbits(broadcast(kepler("G05"))).position_m(*links("G05", seconds))
    axis_m, turn = 5153.5**2, EARTH_ROTATION_RAD_S * (NOON_S % WEEK_S + seconds)
    angle = np.sqrt(3.986005e14 / axis_m**3) * seconds
    equator_m = axis_m * (np.cos(angle) + 1j * np.sin(angle) * np.cos(0.96)) * np.exp(-1j * turn)
    expected_m = [equator_m.real, equator_m.imag, axis_m * np.sin(angle) * np.sin(0.96)]
    assert_allclose(found_m.T, expected_m, rtol=0, atol=0.002)


def test_a_geostationary_beidou_satellite_stands_over_the_equator():
    rotation = 7.292115e-5
    elements = {
        nav.SQRT_AXIS: (EARTH_GM_M3_S2 / rotation**2) ** (1 / 6),
        nav.INCLINATION: np.radians(5),
        nav.NODE: np.pi + rotation * (NOON_S % WEEK_S),
    }
    orbits = BroadcastOrbits(broadcast(kepler("C03", changes=elements)))
    found_m = orbits.position_m(*links("C03", [-3000, 14, 9000]))
    assert_allclose(found_m, [[-42_164_173, 0, 0]] * 3, atol=1)


def test_glonass_is_integrated_and_keeps_its_energy():
    orbits = BroadcastOrbits(broadcast(glonass("R07")))
    seconds = np.array([18, -900, 900, 3000])  # Its epoch is UTC.
    before_m, at_m, after_m = (
        orbits.position_m(*links("R07", seconds + s)) for s in (-0.5, 0, 0.5)
    )
    assert_allclose(at_m[0], [25_510e3, 0, 0], atol=1e-3)
    radius_m = norm(at_m)
    oblate = 1.08263e-3 * (6_378_137 / radius_m) ** 2 * (1.5 * (at_m[:, 2] / radius_m) ** 2 - 0.5)
    energy = (norm(after_m - before_m) ** 2 - (EARTH_ROTATION_RAD_S * norm(at_m[:, :2])) ** 2) / 2
    energy -= EARTH_GM_M3_S2 / radius_m * (1 - oblate)
    assert np.ptp(energy) < 1  # Of 8 million m²/s²; without J2 it would be 300.


def test_a_record_holds_only_near_its_own_time():
    orbits = BroadcastOrbits(broadcast(kepler("G05")))
    wanted = links("G05", [7000, -9000, 15_000, 26 * 86_400])
    assert np.isfinite(orbits.position_m(*wanted)[:, 0]).tolist() == [True, True, False, False]
    assert orbits.extrapolated(*wanted).tolist() == [False, True, False, False]
    assert_allclose(orbits.clock_s(*wanted), [1e-4, np.nan, np.nan, np.nan])
    for other in "G06", "E05":
        assert np.isnan(orbits.position_m(*links(other, [0]))).all()


def test_the_nearest_record_and_then_the_earlier_file_is_used():
    first = broadcast(kepler("G05"))
    second = broadcast(*(kepler("G05", NOON + n * HOUR, {nav.CLOCK: 2e-4}) for n in (2, 0)))
    orbits = BroadcastOrbits(merge_broadcast([first, second]))
    assert_allclose(orbits.clock_s(*links("G05", [3500, 3700])), [1e-4, 2e-4])


def test_an_unhealthy_satellite_has_a_position_and_no_clock():
    orbits = BroadcastOrbits(broadcast(kepler("G05", changes={nav.HEALTH: 63})))
    assert np.isfinite(orbits.position_m(*links("G05", [0]))).all()
    assert np.isnan(orbits.clock_s(*links("G05", [0])))


@pytest.mark.parametrize("wrong", [0, 1, 3])
def test_another_satellites_record_is_outvoted(wrong):
    messages = [kepler("G05", NOON + 2 * n * HOUR) for n in range(4)]
    wanted = links("G05", np.arange(0, 21_600, 1800))
    expected_m = BroadcastOrbits(broadcast(*messages)).position_m(*wanted)
    messages[wrong][2][nav.NODE] = 1.0
    found_m = BroadcastOrbits(broadcast(*messages)).position_m(*wanted)
    assert_allclose(found_m, expected_m, rtol=0, atol=0.01)


def test_clocks_refer_to_the_ionosphere_free_code():
    delays = {nav.DELAY: 10e-9, nav.SECOND_DELAY: 12e-9}
    inav, fnav = (delays | {nav.SOURCE: source} for source in (517, 258))
    messages = (
        kepler("C20", changes=delays),
        kepler("E01", changes=inav),
        kepler("E02", changes=fnav),
    )
    clock_s = BroadcastOrbits(broadcast(*messages)).clock_s(
        codes("C20", "E01", "E02"), np.full(3, NOON_S)
    )
    assert_allclose((clock_s - 1e-4) * 1e9, [-29.44, -2, 0], atol=0.01)


def test_a_modern_message_serves_where_there_is_no_legacy_one():
    growing = {4: 0.01, nav.TOE: 1234.0}
    messages = [kepler(name, changes=growing, kind="CNAV") for name in ("G05", "G06")]
    orbits = BroadcastOrbits(broadcast(*messages, kepler("G06"), version=4.0))
    radius_m = norm(orbits.position_m(codes("G05", "G06"), np.full(2, NOON_S + 1000)))
    assert_allclose(radius_m - 5153.5**2, [10, 0], atol=0.01)
