import csv
import json

from click.testing import CliRunner

from tecweb.cli import tecweb
from tests.simulated_days import LEO, simulated

QUICK = ("--set", "trials_per_pair=1", "--set", "detectors=wide_lane_mean,two_sided")


def slips(*arguments):
    return CliRunner().invoke(tecweb, ["slips", *map(str, arguments)], catch_exceptions=False)


def test_the_study_is_printed_and_written(tmp_path):
    result = slips(simulated(LEO)[0], "--out", tmp_path, *QUICK)
    assert result.exit_code == 0
    assert "SIML (simulated): 440 slips" in result.stdout
    summary = json.loads((tmp_path / "summary.json").read_text())
    rates = summary["receivers"]["SIML"]["detectors"]
    assert list(rates) == ["two_sided", "wide_lane_mean"]
    assert rates["two_sided"]["found_percent"] > 99
    assert rates["two_sided"]["wrong_percent"] == 0
    assert rates["wide_lane_mean"]["found_equal_percent"] == 0
    assert [day["status"] for day in summary["days"]] == ["succeeded"]

    grid = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert len(grid) == 2 * 440
    assert {row["simulated"] for row in grid} == {"true"}
    missed = {(row["cycles1"], row["cycles2"]) for row in grid if row["found"] == "0"}
    assert ("7", "7") in missed


def test_a_day_without_arcs_fails_with_its_cause(tmp_path):
    result = slips(simulated(LEO)[0], "--out", tmp_path, "--set", "min_arc_links=5000")
    assert result.exit_code == 1
    assert "nowhere to put a slip" in result.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["days"][0]["status"] == "failed"


def test_an_unknown_detector_is_refused_with_the_list(tmp_path):
    result = slips(simulated(LEO)[0], "--out", tmp_path, "--set", "detectors=two_sided,liu")
    assert result.exit_code == 2
    assert "tec_rate_residual" in result.stderr
