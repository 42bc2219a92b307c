from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from processing.columns import group_mean, rms
from processing.errors import InputError
from processing.formats.catalog import load, scan
from processing.formats.contents import Role
from processing.gnss.constants import EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import direction, dot, local_time_h, norm, rotate_z
from processing.gnss.orbits import SampledOrbits
from processing.gnss.signals import frequency_hz, satellite_names, tecu_per_metre, tecu_per_ns
from processing.simulation import Scenario, read_truth, simulate
from processing.simulation.faults import coloured_noise
from processing.simulation.hardware import CODES, glonass_channel
from processing.simulation.ionosphere import Ionosphere
from processing.simulation.observations import Simulator
from tests.simulated_days import true_vtec_tecu

F1, F2 = frequency_hz("G", "1"), frequency_hz("G", "2")
FLAWLESS = {"noise": 0, "multipath": 0, "slips_per_day": 0, "outliers_per_day": 0}


def contents(folder, role):
    (entry,) = (entry for entry in scan([folder]).entries if role in entry.summary.roles)
    return load(entry)


def ambiguity_tecu(simulated):
    """What is left of the phase TEC without the true TEC."""
    values = simulated.observations.systems["G"].values
    phase_m = SPEED_OF_LIGHT_M_S * (values["L1W"] / F1 - values["L2W"] / F2)
    return phase_m * tecu_per_metre(F1, F2) - simulated.links.stec_tecu


def test_every_file_is_recognised_and_marked_and_the_truth_is_not_an_input(tmp_path):
    truth = simulate(tmp_path, Scenario(days=2, hours=1, interval_s=60))
    catalog = scan([tmp_path])
    assert len(catalog.entries) == len(list(tmp_path.glob("*.*"))) == 9
    assert not catalog.rejected
    assert all(entry.summary.simulated and not entry.summary.warnings for entry in catalog.entries)
    assert read_truth(tmp_path) == truth


def test_the_seed_alone_decides_the_files(tmp_path):
    def files(folder, seed):
        simulate(tmp_path / folder, Scenario(seed=seed, hours=1, interval_s=60))
        return {path.name: path.read_bytes() for path in (tmp_path / folder).glob("*.*")}

    first, other = files("first", 1), files("other", 2)
    assert files("again", 1) == first
    assert all(other[name] != first[name] for name in first)


@pytest.mark.parametrize("system", "GRECJ")
def test_code_tec_plus_both_biases_is_the_true_tec(tmp_path, system):
    scenario = Scenario(receiver="station", longitude_deg=130, systems=system, hours=1, **FLAWLESS)
    truth, day = simulate(tmp_path, scenario), scenario.first_day
    seen = contents(tmp_path, Role.OBSERVATIONS).observations.systems[system]
    pair_hz = [frequency_hz(system, c[1], glonass_channel(seen.satellite)) for c in CODES[system]]
    first_m, second_m = (seen.values[code] for code in CODES[system])
    own_ns = {n: ns + truth.channel_dcb_ns.get(n, 0) for n, ns in truth.satellite_dcb_ns.items()}
    dcb_ns = np.array([own_ns[name] for name in satellite_names(seen.satellite)])
    dcb_ns += truth.receiver_dcb_ns(day, system)
    tec_tecu = (second_m - first_m) * tecu_per_metre(*pair_hz) + dcb_ns * tecu_per_ns(*pair_hz)
    assert rms(tec_tecu - truth.stec_tecu(day, seen.satellite, seen.time_s)) < 0.02


def test_codes_fit_the_orbit_files_to_centimetres(tmp_path):
    """Light time, Earth rotation, clocks and relativity, worked out the textbook way."""
    simulate(tmp_path, Scenario(hours=2, interval_s=60, **FLAWLESS))
    seen = contents(tmp_path, Role.OBSERVATIONS).observations.systems["G"]
    later = seen.time_s > seen.time_s.min()
    satellite, time_s = seen.satellite[later], seen.time_s[later]
    code_m = ((F1**2 * seen.values["C1W"] - F2**2 * seen.values["C2W"]) / (F1**2 - F2**2))[later]
    gnss, own = contents(tmp_path, Role.GNSS_ORBITS), contents(tmp_path, Role.RECEIVER_ORBIT).orbits
    orbits = SampledOrbits(gnss.orbits, gnss.clocks)
    clock_s = orbits.clock_s(satellite, time_s)
    sent_s = time_s - code_m / SPEED_OF_LIGHT_M_S - clock_s
    sent_m = orbits.position_m(satellite, sent_s)
    relativity_m = -2 * dot(sent_m, orbits.velocity_m_s(satellite, sent_s)) / SPEED_OF_LIGHT_M_S
    receiver_m = own.position_m[np.searchsorted(own.time_s, time_s)]
    range_m = norm(rotate_z(sent_m, -EARTH_ROTATION_RAD_S * (time_s - sent_s)) - receiver_m)
    left_m = code_m - range_m + SPEED_OF_LIGHT_M_S * clock_s + relativity_m
    epoch = np.unique(time_s, return_inverse=True)[1]
    assert rms(relativity_m) > 1
    assert rms(left_m - group_mean(epoch, left_m)[epoch]) < 0.02


def test_arcs_run_across_midnight():
    first, second = Simulator(Scenario(days=2, interval_s=60, noise=0, gaps_per_day=0))
    ends = first.links.time_s == first.links.time_s.max()
    begins = second.links.time_s == second.links.time_s.min()
    shared, before, after = np.intersect1d(
        first.links.satellite[ends], second.links.satellite[begins], return_indices=True
    )
    assert len(shared) >= 6
    carried_tecu = ambiguity_tecu(first)[ends][before]
    assert ambiguity_tecu(second)[begins][after] == pytest.approx(carried_tecu, abs=1e-4)


def test_the_listed_faults_are_the_faults():
    scenario = Scenario(hours=6, interval_s=30, noise=0)
    (day,), (clean,) = Simulator(scenario), Simulator(replace(scenario, outliers_per_day=0))
    links, slips = day.links, day.slips
    step_tecu = np.diff(ambiguity_tecu(day))
    slipped = (np.diff(links.time_s) == 30) & (np.abs(step_tecu) > 1e-3)
    assert len(slips) == 10
    assert links.time_s[1:][slipped].tolist() == slips.time_s.tolist()
    step_m = SPEED_OF_LIGHT_M_S * (slips.cycles1 / F1 - slips.cycles2 / F2)
    assert step_tecu[slipped] == pytest.approx(step_m * tecu_per_metre(F1, F2), abs=1e-4)
    spoilt, whole = (one.observations.systems["G"].values["C2W"] for one in (day, clean))
    listed_m = day.outliers.code2_m
    assert (spoilt - whole)[spoilt != whole] == pytest.approx(listed_m[listed_m != 0])


def test_noise_has_the_size_and_memory_asked_for():
    noise = coloured_noise(np.random.default_rng(0), 100_000, 10, {30.0: 2.0})[0]
    assert noise.std() == pytest.approx(2, rel=0.03)
    assert np.corrcoef(noise[:-3], noise[3:])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


def test_the_orbit_crosses_the_equator_at_the_local_time_asked_for():
    scenario = Scenario(local_time_h=15)
    time_s = scenario.start_s + np.arange(0.0, 6000)
    x, y, z = Simulator(scenario).receiver.position_m(time_s).T
    node = np.flatnonzero((z[:-1] < 0) & (z[1:] >= 0))[0]
    longitude_deg = np.degrees(np.arctan2(y[node], x[node]))
    assert local_time_h(time_s[node], longitude_deg) == pytest.approx(15, abs=0.05)


def test_the_ionosphere_has_its_known_features():
    latitude_deg = np.arange(-85.0, 86)

    def meridian_tecu(f107, hour, height_km):
        scenario = Scenario(f107=f107)
        time_s = np.full(len(latitude_deg), scenario.start_s + 3600 * hour)
        position_m = direction(latitude_deg, 0.0) * (6371 + height_km) * 1e3
        return true_vtec_tecu(Ionosphere(scenario), time_s, position_m)

    noon, night = meridian_tecu(200, 14, 0), meridian_tecu(200, 2, 0)
    assert 60 < noon.max() < 130
    assert 8 < abs(latitude_deg[noon.argmax()]) < 22
    assert noon[np.abs(latitude_deg) < 6].min() < 0.8 * noon.max()
    assert 50 < abs(latitude_deg[night.argmin()]) < 72
    topside = meridian_tecu(70, 14, 460)
    assert 7 < topside.max() < 20
    assert 0.3 < topside.min() < 2


def test_thin_plasma_and_storms_change_the_ionosphere():
    latitude_deg = np.arange(-85.0, 86)

    def meridian_tecu(**values):
        scenario = Scenario(**values)
        time_s = np.full(len(latitude_deg), scenario.start_s + 3600 * 16)
        return true_vtec_tecu(Ionosphere(scenario), time_s, direction(latitude_deg, 0.0) * 6.83e6)

    usual = meridian_tecu()
    assert meridian_tecu(thin_plasma=11) - usual == pytest.approx(3, abs=0.6)
    storm = meridian_tecu(storm=1)
    assert storm.max() > 2 * usual.max()
    assert np.abs(np.diff(storm)).max() > 2 * np.abs(np.diff(usual)).max()


def test_published_biases_can_be_old_and_wrong(tmp_path):
    scenario = Scenario(days=2, hours=0.2, interval_s=60, bad_biases=2, bias_age_days=20)
    truth = simulate(tmp_path, scenario)
    biases = contents(tmp_path, Role.BIASES).biases
    assert set(biases.start_s) == {scenario.start_s - 20 * 86_400}
    assert [abs(ns) for ns in truth.bad_bias_ns.values()] == [3.5, 3.5]
    drift_ns = biases.value_ns - [
        truth.satellite_dcb_ns[name] + truth.bad_bias_ns.get(name, 0)
        for name in satellite_names(biases.satellite)
    ]
    assert 0.1 < rms(drift_ns) < 0.5


def test_a_bad_arc_is_off_by_one_value_throughout():
    scenario = Scenario(hours=3, interval_s=60, bad_arcs_per_day=24)
    (day,), (clean,) = Simulator(scenario), Simulator(replace(scenario, bad_arcs_per_day=0))
    spoilt, whole = (one.observations.systems["G"].values["C2W"] for one in (day, clean))
    errors_tecu = np.unique(np.abs(spoilt - whole).round(4)) * tecu_per_metre(F1, F2)
    assert len(errors_tecu) == 4
    assert 3 <= errors_tecu[1] < errors_tecu[-1] <= 300


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"days": 0}, "range 1 to"),
        ({"interval_s": 7}, "divide a minute"),
        ({"systems": "GX"}, "letters GRECJ"),
        ({"name": "../x"}, "four letters"),
        ({"f107": float("nan")}, "outside the range"),
        ({"first_day": date(1970, 1, 1)}, "outside the years"),
    ],
)
def test_an_impossible_scenario_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**given)
