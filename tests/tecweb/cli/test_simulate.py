import pytest
from click.testing import CliRunner

from processing.simulation import read_truth
from tecweb.cli import tecweb


def run(out, *arguments):
    return CliRunner().invoke(tecweb, ["simulate", "--out", str(out), "--hours", "1", *arguments])


def test_flags_reach_the_scenario(tmp_path):
    result = run(tmp_path, "--station", "--latitude", "-12", "--days", "2", "--from", "2014-100")
    assert result.exit_code == 0, result.output
    scenario = read_truth(tmp_path).scenario
    assert (scenario.name, scenario.latitude_deg, scenario.interval_s) == ("SIMG", -12, 30)
    assert [str(day) for day in scenario.dates] == ["2014-04-10", "2014-04-11"]


def test_leftovers_of_another_simulation_are_pointed_out(tmp_path):
    assert "warning" not in run(tmp_path, "--station", "--days", "2").output
    assert "3 older files" in run(tmp_path, "--station", "--seed", "2").output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--days", "0"], "'--days': 0 is outside the range"),
        (["--latitude", "50"], "needs --station"),
        (["--station", "--altitude", "500"], "no orbit"),
    ],
)
def test_bad_flags_are_named(tmp_path, arguments, message):
    result = run(tmp_path / "out", *arguments)
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "out").exists()
