import csv
import json
import subprocess
import sys

import numpy as np
import pyrtklib as rtk
import pytest
from click.testing import CliRunner

from processing.formats import catalog
from tecweb.cli import clocks_steps, tecweb
from tests.processing.clocks.samples import START_S, simulated


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("clocks")
    clocks = simulated()
    fine = simulated(days=1, systems="J", interval_s=30)
    files = {f"ultra/{day}.sp3": clocks.ultra_rapid_sp3(day) for day in range(3)}
    files |= {f"final/{day}.sp3": clocks.final_sp3(day) for day in range(4)}
    files |= {"ultra/vehicles": clocks.vehicle_table(), "ultra/notes.txt": b"Hello"}
    files |= {"fine/day.clk": fine.clock_rinex(0), "empty/notes.txt": b"Hello"}
    for name, content in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_bytes(content)
    return root


def run(out, *arguments, status=0):
    result = CliRunner().invoke(
        tecweb, ["clocks", *map(str, arguments), "--out", str(out)], catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result.output


def load(path):
    return catalog.load(catalog.scan([path]).entries[0])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def summary(out):
    return json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize(
    ("source", "has_positions"), [("ultra/2.sp3", True), ("final/2.sp3", False)]
)
def test_rtklib_reads_both_products_back(data, tmp_path, source, has_positions):
    run(tmp_path, data / source)
    ours = load(tmp_path / "prediction.sp3").clocks
    assert ours.predicted.all()
    np.testing.assert_array_equal(ours.time_s[:96], START_S + 3 * 86_400 + 900 * np.arange(96))

    nav = rtk.nav_t()
    rtk.readsp3(str(tmp_path / "prediction.sp3"), nav, 0)
    rtk.readrnxc(str(tmp_path / "prediction.clk"), nav)
    assert (nav.ne, nav.nc) == (96, 96)
    for epoch, index in ((0, 0), (95, 29)):
        expected_ns = ours.offset_ns[96 * index + epoch]
        assert nav.peph[epoch].pos[index, 3] * 1e9 == pytest.approx(expected_ns, abs=1e-3)
        assert nav.pclk[epoch].clk[index, 0] * 1e9 == pytest.approx(expected_ns, abs=1e-3)
        assert 0.01 < nav.pclk[epoch].std[index, 0] * 1e9 < 10
        radius_m = np.linalg.norm([nav.peph[epoch].pos[index, axis] for axis in range(3)])
        assert radius_m == pytest.approx(26.56e6 * has_positions, rel=0.02)


def test_hindcast_of_ultra_rapids_scores_their_own_halves_beside_ours(data, tmp_path):
    output = run(tmp_path, data / "ultra", "--hindcast", "--reference", data / "final/3.sp3")
    found = summary(tmp_path)
    assert [day["issue"][:10] for day in found["hindcast"]] == ["2020-03-02", "2020-03-03"]
    assert (found["references"], found["skipped"]) == (["3.sp3"], ["notes.txt"])
    at_six = {row["predictor"]: row for row in found["scores"] if row["horizon_h"] == 6}
    assert at_six["adaptive"]["strict_ns"] < at_six["SIM ultra-rapid"]["strict_ns"]
    assert {row["satellite_days"] for row in at_six.values()} == {90}
    assert "SIM ultra-rapid" in output
    assert len(table(tmp_path / "scores.csv")) == 90 * 5 * 5
    groups = {(row["by"], row["group"]) for row in table(tmp_path / "score_summary.csv")}
    assert {("block", "SIM-CAESIUM"), ("week", "2095"), ("satellite", "G05")} <= groups
    assert catalog.scan([tmp_path / "hindcast/2020-03-02T0000.sp3"]).entries[0].summary.simulated

    with_reference = (tmp_path / "prediction.clk").read_bytes()
    run(tmp_path, data / "ultra")
    assert (tmp_path / "prediction.clk").read_bytes() == with_reference
    assert not (tmp_path / "scores.csv").exists()


def test_one_day_says_why_nothing_is_scored(data, tmp_path):
    output = run(tmp_path, data / "final/3.sp3", "--hindcast", "--reference", data / "final/0.sp3")
    assert "nothing to hindcast" in output
    assert "no reference covers" in output


def test_replay_and_analysis_of_30_s_clocks(data, tmp_path):
    run(tmp_path, data / "fine", "--set", "predictor=kalman", "--analyse")
    assert len(list((tmp_path / "kalman").glob("*.sp3"))) == 96
    assert len(table(tmp_path / "kalman/coefficients.csv")) == 96 * 3
    assert summary(tmp_path)["kalman_scores"][0]["strict_ns"] < 0.5
    assert float(table(tmp_path / "densifying.csv")[0]["linear_rms_ns"]) < 0.02
    assert table(tmp_path / "stability.csv")[0]["tau_s"] == "30.0"


def test_analysis_and_densifying_of_sp3(data, tmp_path):
    run(
        tmp_path, data / "final", "--analyse", "--densify", "quadratic", "--set", "predictor=linear"
    )
    assert len(load(tmp_path / "densified/0.sp3.30s.clk").clocks) == 30 * 2851
    orbital = table(tmp_path / "orbital.csv")
    angle_deg, amplitude_ns = (
        np.array([abs(float(row[name])) for row in orbital])
        for name in ("sun_angle_deg", "amplitude_ns")
    )
    # The simulated clocks respond to the cosine of that angle.
    assert np.median(amplitude_ns[angle_deg < 20]) > np.median(amplitude_ns[angle_deg > 45])
    assert min(float(row["period_h"]) for row in table(tmp_path / "spectrum.csv")) == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["empty"], "no SP3 or clock RINEX file"),
        (["final", "--set", "systems=E"], "no file holds observed clocks of the systems E"),
        (["final", "--set", "predictor=cubic"], "is not one of adaptive"),
        (["final", "--set", "predictor=kalman"], "give it 30 s or 5 min clocks"),
    ],
)
def test_unusable_input(data, tmp_path, arguments, message):
    assert message in run(tmp_path, data / arguments[0], *arguments[1:], status=2)


def test_a_hindcast_that_fails_leaves_the_rest_and_exits_with_1(data, tmp_path):
    whole = (data / "final/2.sp3").read_bytes()
    last_hour = whole[: whole.index(b"*  2020")] + whole[whole.index(b"*  2020  3  3 23  0") :]
    (tmp_path / "short.sp3").write_bytes(last_hour)
    paths = data / "final/0.sp3", tmp_path / "short.sp3", data / "final/3.sp3"
    output = run(tmp_path / "out", *paths, "--hindcast", "--set", "history_days=1", status=1)
    assert "2020-03-04T00:00:00 failed: no satellite can be predicted" in output
    assert [day["status"] for day in summary(tmp_path / "out")["hindcast"]] == [
        "succeeded",
        "failed",
    ]


def test_it_starts_without_the_heavy_libraries(data, tmp_path):
    script = (
        "import sys; from tecweb.cli import tecweb; tecweb(sys.argv[1:], standalone_mode=False);"
        "assert not {'django', 'scipy.optimize', 'scipy.stats', 'pandas', 'rich'} & {*sys.modules}"
    )
    arguments = ["clocks", data / "final/0.sp3", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)


def test_a_hindcast_is_the_same_for_any_jobs_and_after_an_interruption(data, tmp_path, monkeypatch):
    arguments = (data / "final", "--hindcast", "--set", "history_days=1")
    run(tmp_path / "two", *arguments, "--jobs", 2)
    past_issue, computed = clocks_steps._past_issue, []

    def interrupted_once(inputs, issue_s, settings):
        computed.append((issue_s - START_S) / 86_400)
        if len(computed) == 3:
            raise KeyboardInterrupt
        return past_issue(inputs, issue_s, settings)

    monkeypatch.setattr(clocks_steps, "_past_issue", interrupted_once)
    run(tmp_path / "one", *arguments, "--jobs", 1, status=1)
    run(tmp_path / "one", *arguments, "--jobs", 1)
    assert computed == [1, 2, 3, 3]
    one, two = (
        {path.name: path.read_bytes() for path in (tmp_path / name).rglob("*") if path.is_file()}
        for name in ("one", "two")
    )
    assert one == two
