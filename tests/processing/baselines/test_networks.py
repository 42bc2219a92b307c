"""The whole chain on simulated networks, whose coordinates and whole cycles are known."""

import re
from dataclasses import replace

import numpy as np
import pytest

from processing.baselines.products import day_files
from processing.baselines.summary import summarise_day
from processing.errors import InputError, SettingError
from processing.formats import rinex_obs
from processing.formats.catalog import load, scan, scan_bytes
from processing.formats.contents import SIMULATED_MARK
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.observations import SystemObservations
from processing.simulation import Scenario, simulate
from processing.simulation.network import Site, simulate_network
from tests.baseline_truth import errors_m, small_network, solve, true_vector_m, wrong_ambiguities

BASE = Site("SIMA")
WIDE = small_network(
    BASE,
    Site("SIMB", 0.02, 0.03, 402, antenna_height_m=1.7),
    Site("SIMC", 2, -2, 430),
    Site("SIMD", 25, 20, 900),
    Site("SIME", -90, 160, 150),
    hours=3,
)


def assert_true(network, truth, baseline, most_m):
    error_m, sigma_m = errors_m(baseline, true_vector_m(network, baseline))
    assert baseline.adjustment.fix.count >= baseline.resolution.ambiguities / 2
    assert wrong_ambiguities(baseline, truth, network.scenario.first_day) == 0
    assert np.abs(error_m).max() < most_m
    assert (np.abs(error_m) < 4 * sigma_m).all()


def pair(folder, other, **scenario):
    network = small_network(BASE, other, **scenario)
    return network, simulate_network(folder, network)


def rewrite(folder, name, change):
    """`change` gives a system's new observations, or None."""
    (path,) = folder.glob(f"{name}*.rnx")
    observations = load(scan([path]).entries[0]).observations
    systems = {key: new for key, old in observations.systems.items() if (new := change(key, old))}
    path.write_bytes(rinex_obs.write(replace(observations, systems=systems), 3, [SIMULATED_MARK]))


def only(old, rows):
    values = {name: column[rows] for name, column in old.values.items()}
    return SystemObservations(old.satellite[rows], old.time_s[rows], values, {})


def edit(path, pattern, text):
    changed, count = re.subn(pattern, text, path.read_text())
    assert count
    path.write_text(changed)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    truth = simulate_network(folder, WIDE)
    return folder, truth, solve(folder)


def test_lines_from_metres_to_hundreds_of_km_are_fixed_and_right(wide):
    _, truth, day = wide
    assert (day.fixed_station, day.datum.source, day.warnings) == ("SIMA", "sinex", [])
    assert [b.line.names[1] for b in day.baselines] == ["SIMB", "SIMC", "SIMD", "SIME"]
    assert [b.combination for b in day.baselines] == ["L1", "L1", "L3", "L3"]
    assert [b.ionosphere for b in day.baselines] == ["none", "model", "none", "none"]
    for baseline, most_m in zip(day.baselines, (0.002, 0.01, 0.03, 0.03), strict=True):
        assert_true(WIDE, truth, baseline, most_m)
        counts = dict(baseline.line.counts)
        assert counts.pop("common") == sum(counts.values())
        assert baseline.line.slips > 10


def test_the_model_removes_the_scale_that_equation_2_predicts(wide):
    study = wide[2].study
    scale = {(one.combination, one.ionosphere): one for one in study.scales}
    assert study.method == "helmert"
    for combination, sign in ("L1", 1), ("L5", -1):
        plain = scale[combination, "none"]
        assert sign * plain.scale_ppm > 1
        assert plain.scale_ppm == pytest.approx(plain.predicted_ppm, rel=0.5)
        assert scale[combination, "model"].removed_percent > 200 / 3


def test_the_study_agrees_with_solving_on_l1(tmp_path):
    pair(tmp_path, Site("SIMB", 30, 30), hours=2)
    free = solve(tmp_path)
    for one in free.study.scales:
        values = {"combination": one.combination, "ionosphere": one.ionosphere, "study": False}
        (own,) = solve(tmp_path, **values).baselines
        ratio = np.linalg.norm(free.baselines[0].vector_m) / np.linalg.norm(own.vector_m)
        assert 1e6 * (ratio - 1) == pytest.approx(one.scale_ppm, abs=0.1)


def test_the_sinex_gives_back_the_coordinates(wide):
    names, position_m, covariance_m2 = wide[2].coordinates()
    (entry,) = scan_bytes("x", day_files(wide[2])["coordinates.snx"]).entries
    assert entry.summary.simulated
    assert [found.code for found in load(entry).coordinates] == names
    assert np.abs([found.position_m for found in load(entry).coordinates] - position_m).max() < 1e-6
    assert np.abs(position_m - [WIDE.marker_m(site) for site in WIDE.sites]).max() < 0.04
    assert (np.linalg.eigvalsh(covariance_m2[3:, 3:]) > 0).all()


@pytest.mark.parametrize(
    ("other", "scenario", "most_m"),
    [
        (Site("SIMB", 1, 1, interval_s=5), {}, 0.01),
        (Site("SIMB", 1, 1, interval_s=20, late_s=0.4), {}, 0.01),
        (Site("SIMB", 1, 1, late_s=13), {}, 0.01),
        (Site("SIMB", 1, 1, bands=1), {}, 0.01),
        (Site("SIMB", 8, 9, half_cycles=True), {"systems": "G", "hours": 3}, 0.03),
        (Site("SIMB", 0.3, 0.1, hours=(0.5, 0.55)), {}, 0.01),
        (Site("SIMB", 1, 1, header_error_m=3e4), {}, 0.01),
        (Site("SIMB", 10, 10), {"systems": "E", "hours": 2}, 0.03),
        (Site("SIMB", 20, 20), {"storm": 1, "latitude_deg": 20, "hours": 4}, 0.03),
    ],
    ids=["rates", "tags", "other seconds", "L1", "squaring", "3 min", "header", "Galileo", "storm"],
)
def test_unlike_receivers_and_hard_sessions(tmp_path, other, scenario, most_m):
    network, truth = pair(tmp_path, other, **scenario)
    (baseline,) = solve(tmp_path, study=False, ionosphere="none").baselines
    assert_true(network, truth, baseline, most_m)


def test_minutes_on_a_long_line_stay_float_and_say_how_poor_they_are(tmp_path):
    network, _ = pair(tmp_path, Site("SIMB", 200, 100), hours=0.1)
    day = solve(tmp_path)
    (row,) = summarise_day(day)["baselines"]
    error_m, sigma_m = errors_m(day.baselines[0], true_vector_m(network, day.baselines[0]))
    assert (row["solution"], row["ambiguities_fixed"]) == ("float", 0)
    assert (np.abs(error_m) < 3 * sigma_m).all()
    assert 0.03 < sigma_m.max() < 1


@pytest.mark.parametrize("jumping", ["C", "L"])
def test_a_clock_jump_in_only_codes_or_only_phases(tmp_path, jumping):
    network, _ = pair(tmp_path, Site("SIMB", 1, 1), systems="G")

    def jump(system, old):
        late = old.time_s > old.time_s.min() + 1800
        steps = {
            "C1C": SPEED_OF_LIGHT_M_S,
            "C2W": SPEED_OF_LIGHT_M_S,
            "L1C": 1575.42e6,
            "L2W": 1227.6e6,
        }
        values = {n: v + 1e-3 * steps[n] * late * (n[0] == jumping) for n, v in old.values.items()}
        return replace(old, values=values)

    rewrite(tmp_path, "SIMB", jump)
    (baseline,) = solve(tmp_path, study=False, ionosphere="none").baselines
    assert baseline.adjustment.fix.count
    assert np.abs(errors_m(baseline, true_vector_m(network, baseline))[0]).max() < 0.01


def test_a_missing_antenna_is_a_warning_and_widens_the_height(tmp_path):
    network, _ = pair(tmp_path, Site("SIMB", 0.1, 0.1))
    edit(tmp_path / "SIM_ANTENNAS.ATX", "SIM2 ", "SIMX ")
    (baseline,) = solve(tmp_path).baselines
    error_m, sigma_m = errors_m(baseline, true_vector_m(network, baseline))
    assert "No ANTEX file has the antenna SIM2 NONE of SIMB" in baseline.warnings[0]
    assert 0.01 < abs(error_m[2]) < 3 * sigma_m[2]


def test_the_fixed_position_is_held_against_the_codes(tmp_path):
    network = small_network(replace(BASE, header_error_m=5000), Site("SIMB", 20, 5))
    truth, true_m = simulate_network(tmp_path, network), network.marker_m(BASE)
    (tmp_path / "SIM_COORDINATES.SNX").unlink()
    day = solve(tmp_path, study=False)
    assert day.datum.source == "code"
    assert re.search(r"header of SIMA is (499|500)\d m off", day.warnings[0])
    assert_true(network, truth, day.baselines[0], 0.03)

    def given(position_m):
        text = ", ".join(f"{x:.4f}" for x in position_m)
        return solve(tmp_path, study=False, fixed_station="sima", fixed_position=text)

    assert given(true_m).datum.position_m == pytest.approx(true_m, abs=1e-4, rel=0)
    with pytest.raises(SettingError, match=r"the codes of SIMA put it 17\d\d m from there"):
        given(true_m + 1000)


def test_stations_without_common_time(tmp_path):
    pair(tmp_path, Site("SIMB", 1, 1, hours=(2, 2.2)), hours=0.2)
    with pytest.raises(InputError, match=r"SIMA and SIMB have no common time: SIMA observed from"):
        solve(tmp_path)


def test_stations_without_common_satellites(tmp_path):
    pair(tmp_path, Site("SIMB", 1, 1), hours=0.2)
    rewrite(tmp_path, "SIMB", lambda _, old: only(old, old.satellite == old.satellite[0]))
    with pytest.raises(InputError, match="SIMA and SIMB have too few common satellites: 2 "):
        solve(tmp_path)
    rewrite(tmp_path, "SIMA", lambda system, old: system == "G" and old)
    rewrite(tmp_path, "SIMB", lambda system, old: system == "E" and old)
    with pytest.raises(InputError, match="SIMA and SIMB have no common satellites"):
        solve(tmp_path)


def test_a_receiver_in_orbit_is_left_out(tmp_path):
    simulate(tmp_path, Scenario(hours=0.2))
    pair(tmp_path, Site("SIMB", 0.1, 0.1), hours=0.2, systems="G")
    assert "SIML is in orbit" in solve(tmp_path).left_out["SIML"]
    next(tmp_path.glob("SIMB*")).unlink()
    with pytest.raises(InputError, match=r"SIML is in orbit.*there is only SIMA"):
        solve(tmp_path)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"combination": "L3"}, "share only one frequency, and L3 needs two"),
        ({"ionosphere": "map"}, "no IONEX file covers 2020-03-01"),
        ({"ionosphere": "broadcast"}, "no navigation file of 2020-03-01"),
        ({"fixed_station": "WTZR"}, "'WTZR' is not one of SIMA, SIMB"),
        ({"fixed_position": "1 2 3"}, "say whose position it is"),
    ],
)
def test_what_the_files_do_not_allow_is_refused(tmp_path, values, message):
    pair(tmp_path, Site("SIMB", 1, 1, bands=1), hours=0.1, systems="G")
    with pytest.raises(InputError, match=message):
        solve(tmp_path, **values)
