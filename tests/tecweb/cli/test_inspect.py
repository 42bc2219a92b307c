import json

import pytest
from click.testing import CliRunner

from tecweb.cli import tecweb
from tests.processing.formats.samples import orbit_table, rinex3, wdc


@pytest.fixture
def inspect(tmp_path):
    def run(data, *arguments):
        (tmp_path / "file").write_bytes(data)
        return CliRunner().invoke(tecweb, ["inspect", str(tmp_path / "file"), *arguments])

    return run


def test_json_stays_clean_beside_a_warning(inspect):
    result = inspect(rinex3()[:-40], "--json")
    expected = {"kind": "rinex_obs", "epochs": 5, "satellites": ["G03", "G07", "G12"]}
    expected |= {"start": "2021-03-04T00:00:00", "end": "2021-03-04T00:02:00"}
    assert result.exit_code == 0 and json.loads(result.stdout).items() >= expected.items()
    assert "file, line 25: the file is cut short" in result.stderr


def test_readable_output(inspect):
    text = inspect(rinex3()).stdout
    assert "RINEX observations" in text and "TEST, on the ground" in text and "C1C L1C" in text


@pytest.mark.parametrize(
    ("data", "cause"), [(b"Hello", "not in a format"), (rinex3()[:99], "the header has no END")]
)
def test_an_unusable_file(inspect, data, cause):
    result = inspect(data, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"tecweb: file: {cause}" in result.stderr


def test_a_setting_settles_a_table(inspect):
    table = orbit_table("time,x,y,z")
    assert inspect(table).exit_code == 2
    assert "2021-03-04T00:00:18" in inspect(table, "--set", "table_time_scale=utc").stdout


def test_a_folder_lists_its_files(tmp_path):
    (tmp_path / "a").write_bytes(rinex3())
    (tmp_path / "b").write_bytes(wdc())
    files = json.loads(CliRunner().invoke(tecweb, ["inspect", str(tmp_path), "--json"]).stdout)[
        "files"
    ]
    assert [file["kind"] for file in files] == ["rinex_obs", "space_weather"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (rinex3().replace(b"C2W L2W", b"C1W L1W"), "single-frequency"),
        (rinex3().replace(b"L2W", b"D2W"), "code and phase on two frequencies"),
        (rinex3(range(2)), "at more than 2 epochs"),
    ],
    ids=range(3),
)
def test_it_says_why_a_file_cannot_give_tec(inspect, data, cause):
    described = json.loads(inspect(data, "--json").stdout)
    assert described["gives_tec"] is False and cause in described["no_tec"]["G"]
    assert "This file cannot give TEC." in inspect(data).stdout


def test_no_such_remark_on_a_sound_file_or_on_other_kinds(inspect):
    for data, verdict in ((rinex3(range(60)), True), (wdc(), None)):
        assert json.loads(inspect(data, "--json").stdout)["gives_tec"] is verdict
        assert "TEC" not in inspect(data).stdout
