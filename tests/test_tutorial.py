import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from tecweb.cli.simulate import simulate

TUTORIAL = (Path(__file__).parent.parent / "docs/tutorial.md").read_text()


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", TUTORIAL)


def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    [(program, command, *arguments)] = map(shlex.split, blocks("sh"))
    assert (program, command) == ("tecweb", "simulate")
    assert CliRunner().invoke(simulate, arguments).exit_code == 0
    names = {}
    exec("\n".join(blocks("python")), names)

    printed = capsys.readouterr().out
    assert " good " in printed and "@misc{SIML-SIMULATED-2020-03-01-" in printed
    assert "Quasi-dipole latitude" in (tmp_path / "anomaly.html").read_text()
    steep = names["steep"]
    band = steep.qd_latitude_deg.abs() // 20
    mean_tecu = steep.groupby(["pass", band]).vtec_tecu.mean()
    assert mean_tecu["day", 0] > 2 * max(mean_tecu["day", 2], mean_tecu["night", 0])
