"""SBAS and NavIC satellites added to a simulated station, with a known TEC."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from processing.formats import sp3
from processing.formats.catalog import scan_bytes
from processing.formats.contents import SIMULATED_MARK
from processing.gnss.broadcast import BroadcastOrbits
from processing.gnss.observations import SystemObservations
from processing.gnss.samples import OrbitSamples
from processing.gnss.signals import satellite_code
from processing.gnss.time import WEEK_S, from_datetime
from tests.processing.formats import made_navigation as made
from tests.simulated_days import STATION, run, simulated, with_observations

START = datetime(2020, 3, 1)
RADIUS_M, TURN_RAD_S = 42_164_170.0, 7.2921151467e-5
CARRIERS_HZ = {
    "S23": {"1C": 1575.42e6, "5I": 1176.45e6},
    "I03": {"9A": 2492.028e6, "5A": 1176.45e6},
}


def tec_tecu(time_s):
    return 30 + 10 * np.sin((time_s - STATION.start_s) / 10_000)


def observed(name):
    time_s = STATION.start_s + np.arange(0, 8 * 3600, 60.0)
    values = {}
    for signal, hz in CARRIERS_HZ[name].items():
        delay_m = 40.3e16 * tec_tecu(time_s) / hz**2
        values[f"C{signal}"] = 3.8e7 + delay_m
        values[f"L{signal}"] = (3.8e7 - delay_m) * hz / 299_792_458 + 1234
    return SystemObservations(np.full(len(time_s), satellite_code(name)), time_s, values, {})


def sbas(epoch, state_km=(RADIUS_M / 1e3, *[0] * 11)):
    return "S23", epoch, np.array([0, 0, 0, 0, *state_km], float), "SBAS"


def navic(epoch, name="I03", delay_s=0.0):
    """Above the equator at longitude zero."""
    second = from_datetime(epoch) % WEEK_S
    fields = {made.SQRT_AXIS: RADIUS_M**0.5, made.INCLINATION: 0, made.MEAN_ANOMALY: 0}
    return made.kepler(
        name, epoch, fields | {made.NODE: TURN_RAD_S * second % (2 * np.pi), made.DELAY: delay_s}
    )


def orbit_file(kind):
    if kind == "navigation":
        epochs = [START + timedelta(hours=hour) for hour in range(9)]
        messages = [make(epoch) for make in (sbas, navic) for epoch in epochs]
        return made.text(messages, header=[f"{SIMULATED_MARK:60}COMMENT"]).encode()
    time_s = np.tile(STATION.start_s + 900.0 * np.arange(40), 2)
    satellite = np.repeat(sorted(map(satellite_code, CARRIERS_HZ)), 40)
    samples = OrbitSamples(satellite, time_s, np.tile([RADIUS_M, 0, 0], (80, 1)), time_s < 0)
    return sp3.write(samples, comments=[SIMULATED_MARK])


@pytest.mark.parametrize("kind", ["navigation", "sp3"])
def test_both_systems_give_tec(kind):
    added = {name[0]: observed(name) for name in CARRIERS_HZ}
    entries = with_observations(
        simulated(STATION)[1], lambda o: replace(o, systems={"G": o.systems["G"]} | added)
    )
    day = run([*entries, *scan_bytes("geo", orbit_file(kind)).entries])
    assert [day.summary.systems[key].signals for key in "IS"] == ["C9A-C5A", "C1C-C5I"]
    for name in CARRIERS_HZ:
        links = day.links.take(day.links.satellite == satellite_code(name))
        assert len(links) == 480
        # From 47° N, 8° E the angle at the Earth's centre is 47.5°.
        np.testing.assert_allclose(links.elevation_deg, 35.4, atol=0.1)
        np.testing.assert_allclose(links.code_stec_tecu, tec_tecu(links.time_s), atol=0.1)
        assert np.ptp(links.relative_stec_tecu - tec_tecu(links.time_s)) < 0.02


@pytest.mark.parametrize(("version", "kind"), [(2.11, "H"), (3.04, "N"), (4.0, "N")])
def test_an_sbas_orbit_is_a_parabola_and_zeros_are_no_orbit(version, kind):
    moving = sbas(START, (42_164, 1e-3, 2e-7, 63, 0, 2e-3, 0, 32_767, 5, 0, 0, 1))
    empty = sbas(START + timedelta(minutes=25), [0] * 12)
    contents, warnings = made.read(made.text([moving, empty], version, kind))
    orbits, satellite = BroadcastOrbits(contents.broadcast), np.array([satellite_code("S23")])
    time_s = np.array([STATION.start_s + 1000])
    np.testing.assert_allclose(orbits.position_m(satellite, time_s), [[42_165_100, 2000, 5000]])
    assert np.isnan(orbits.clock_s(satellite, time_s)).all()
    assert not warnings


def test_navics_group_delay_is_the_bias_of_s_band_against_l5():
    messages = [navic(START, "I03", 1e-9), navic(START, "I06", -1e-9)]
    biases = made.read(made.text(messages))[0].biases
    assert (biases.first[0], biases.second[0]) == ("C9A", "C5A")
    np.testing.assert_allclose(biases.value_ns, [-3.487, 3.487], atol=1e-3)
