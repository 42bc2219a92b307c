import csv
import json
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from processing.formats.catalog import scan, text
from processing.formats.contents import Role
from tecweb.cli import tecweb
from tests.simulated_days import (
    LEO,
    STATION,
    having,
    observation_file,
    result_of,
    simulated,
    with_values,
)


@pytest.fixture
def inputs(tmp_path):
    return shutil.copytree(
        simulated(LEO)[0], tmp_path / "in", ignore=shutil.ignore_patterns("truth")
    )


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def tec(*arguments):
    return CliRunner().invoke(tecweb, ["tec", *map(str, arguments)], catch_exceptions=False)


def file_of(inputs, role):
    return next(inputs.rglob(having(simulated(LEO)[1], role)[0].name))


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_products_and_summary(inputs, out):
    (inputs / "notes.txt").write_text("Remember to water the antenna.\n")
    formats = [f"--format={name}" for name in ("csv", "dat", "dcb-series", "multipath")]
    assert tec(inputs, "--out", out, *formats).exit_code == 0
    (day,) = summary(out)["days"]
    assert (day["receiver"], day["date"], day["status"]) == ("SIML", "2020-03-01", "succeeded")
    (adopted,) = [dcb for dcb in day["dcb"] if dcb["adopted"]]
    assert adopted["tecu"] == result_of(LEO).summary.adoptions[0].tecu
    assert adopted["tecu"] / adopted["ns"] == pytest.approx(2.854, abs=1e-3)
    assert summary(out)["skipped"] == ["notes.txt"]
    (table,) = out.glob("*.csv")
    assert len(table.read_text().splitlines()) == day["links"] + 1
    assert (out / "dcb/series.csv").exists() and (out / "multipath/SIML_SIMULATED.nc").exists()


def test_a_station_also_gives_its_model_and_its_biases(out):
    done = tec(simulated(STATION)[0], "--out", out, "--format=ionex", "--format=bias-sinex")
    assert done.exit_code == 0
    (day,) = summary(out)["days"]
    assert [dcb["system"] for dcb in day["dcb"] if dcb["adopted"]] == ["E", "G", "R"]
    assert day["station"]["mean_vtec_tecu"] > 0
    kinds = {entry.summary.kind for entry in scan([out]).entries}
    assert kinds == {"ionex", "bias_sinex"}


def test_a_truncated_file_gives_its_whole_epochs_and_says_so(inputs, out):
    data = text(having(simulated(LEO)[1], Role.OBSERVATIONS)[0]).data
    file_of(inputs, Role.OBSERVATIONS).unlink()
    (inputs / "cut.rnx").write_bytes(data[: len(data) * 3 // 4 + 7])
    done = tec(inputs, "--out", out)
    assert done.exit_code == 0
    assert "cut.rnx, line" in done.stderr and "cut short" in done.stderr
    assert summary(out)["days"][0]["links"] == pytest.approx(
        0.75 * result_of(LEO).summary.links, 0.1
    )


def test_a_missing_orbit_fails_the_day_by_name(inputs, out):
    for entry in having(simulated(LEO)[1], Role.GNSS_ORBITS):
        next(inputs.rglob(entry.name)).unlink()
    done = tec(inputs, "--out", out)
    assert done.exit_code == 1 and "no GNSS orbit covers 2020-03-01" in done.stderr
    assert summary(out)["days"][0]["status"] == "failed"


def test_a_single_frequency_file_is_named_as_such(inputs, out):
    def first_band(observations):
        return with_values(observations, lambda v: {n: v[n] for n in v if n[1] == "1"})

    path = file_of(inputs, Role.OBSERVATIONS)
    path.write_bytes(observation_file(simulated(LEO)[1], first_band))
    done = tec(inputs, "--out", out)
    assert done.exit_code == 1
    assert "single-frequency" in done.stderr and path.name in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "elevation_limit=high"], "'high' is not a number"),
        (["--set", "elevation_limit"], "NAME=VALUE"),
        (["--preset", "hubble"], "there is no preset"),
        (["--from", "2021-001"], "observations run from 2020-03-01"),
        (["--from", "2020-03-02", "--to", "2020-03-01"], "is after"),
        (["--to", "yesterday"], "is not a day"),
    ],
)
def test_unusable_arguments_end_with_status_2(inputs, out, arguments, cause):
    done = tec(inputs, "--out", out, *arguments)
    assert done.exit_code == 2 and cause in done.stderr


def test_nojas_configuration_names_folders_and_settings(inputs, tmp_path):
    config = tmp_path / "tec_proc.cfg"
    config.write_text(
        "# An old set-up\ndebug = 0\nleo_rinex_dir = .\\in\ngps_orbit_dir = in\ntec_output = 1\n"
        "tec_output_dir = results\noutput_by_year = 1\ntec_plotting = 1\n"
        "input_elevation_limit = 30\ndcb_elevation_limit = 50\ndcb_sliding_avg = 0\n"
        "code_shift = median\nmultipath_average_all = 0\npath_delimiter = /\n"
    )
    done = tec("--config", config, "--format", "csv", "--set", "elevation_limit=35")
    assert done.exit_code == 0 and "tec_plotting is ignored" in done.stderr
    results = tmp_path / "results"
    assert len(list(results.glob("2020/*-POD-sTEC_2020_061.dat"))) == 1
    expected = {"dcb_elevation_limit": 50, "dcb_smoothing": "none", "levelling_method": "median"}
    assert summary(results)["settings"].items() >= expected.items()
    with next(results.glob("*.csv")).open() as table:
        assert min(float(row["elevation_deg"]) for row in csv.DictReader(table)) >= 35


def test_a_bad_line_of_the_configuration_is_named(inputs, out, tmp_path):
    (tmp_path / "my.cfg").write_text("debug = 1\ncode_shift = mode\n")
    done = tec(inputs, "--out", out, "--config", tmp_path / "my.cfg")
    assert done.exit_code == 2 and "my.cfg, line 2: code_shift" in done.stderr


def test_the_command_starts_none_of_the_heavy_libraries(inputs, out):
    command = [sys.executable, "-X", "importtime", "-m", "tecweb", "tec", inputs, "--out", out]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.split("|")[-1].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"django", "celery", "plotly", "pandas", "rich"}
