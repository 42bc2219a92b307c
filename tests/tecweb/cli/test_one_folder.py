"""Two commands never write into one folder at once."""

import pytest
from click.testing import CliRunner

from tecweb.cli import tecweb
from tecweb.ops.folders import claimed


@pytest.mark.parametrize("command", ["tec", "slips", "clocks", "baselines", "simulate", "fetch"])
def test_a_folder_in_use_is_refused(command, tmp_path, short_days):
    out, paths = tmp_path / "out", [str(short_days)] * (command != "simulate")
    with claimed(out):
        result = CliRunner().invoke(tecweb, [command, *paths, "--out", str(out)])
        assert list(out.iterdir()) == []
    assert result.exit_code == 2
    assert f"{out}: another tecweb command is writing here" in result.output


def test_a_command_that_fails_frees_its_folder_and_leaves_no_new_one(tmp_path):
    (tmp_path / "empty").mkdir()
    for out in (tmp_path / "new" / "deeper", tmp_path / "empty", tmp_path / "empty"):
        result = CliRunner().invoke(tecweb, ["slips", str(tmp_path / "empty"), "--out", str(out)])
        assert "no usable observation file" in result.output
    assert [path.name for path in tmp_path.iterdir()] == ["empty"]
