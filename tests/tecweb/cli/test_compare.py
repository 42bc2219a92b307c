"""`tecweb compare` on products whose differences are known."""

import gzip
import json
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta

import cdflib
import numpy as np
import pytest
from click.testing import CliRunner

from processing.formats import cdf
from processing.tec.products import FORMATS
from tecweb.cli import tecweb
from tests.simulated_days import LEO, STATION, result_of

HEADER = "gps_time,satellite,elevation_deg,stec_tecu,stec_sigma_tecu,latitude_deg,longitude_deg"


@pytest.fixture
def run(tmp_path):
    def run(a, b, *flags, status=0):
        for name, data in (("a", a), ("b", b)):
            (tmp_path / name).write_bytes(data)
        arguments = ["compare", str(tmp_path / "a"), str(tmp_path / "b"), *flags]
        result = CliRunner().invoke(tecweb, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in flags else result.output

    return run


def table(*rows, day="2020-03-01"):
    return "\n".join([HEADER, *(f"{day}T{row}" for row in rows), ""]).encode()


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
@pytest.mark.parametrize("name", ["csv", "cdf", "swarm"])
def test_every_format_holds_the_links_of_the_netcdf_file(run, scenario, name):
    day = result_of(scenario)
    links = day.links
    lower = replace(day, links=replace(links, stec_tecu=links.stec_tecu - 2))
    found = run(FORMATS["netcdf"].render(day), FORMATS[name].render(lower), "--json")
    held = np.isfinite(links.stec_tecu) & ((links.satellite // 100 == ord("G")) | (name != "swarm"))
    assert found["links"] == held.sum() > 1000
    assert (found["bias_tecu"], found["scatter_tecu"]) == pytest.approx((2, 0), abs=1e-3)
    assert found["distance_km"] < 0.1
    for groups in (found["by_satellite"], found["by_elevation"]):
        assert sum(one["links"] for one in groups.values()) == found["links"]


def test_the_figures_of_two_neighbours(run):
    a = table(
        *("00:00:00,G01,20,11,0.6,52,4", "00:00:30,G01,31,13,0.6,52,4"),
        *("00:00:00,G02,90,9.5,0.6,52,4", "00:00:30,G02,80,,,52,4", "00:01:00,G03,50,7,0.6,52,4"),
    )
    b = table(
        *("00:00:30,G02,80,9,0.8,53,4", "00:00:00.001,G02,90,10,0.8,53,4"),
        *("00:00:30,G01,30,10,0.8,53,4", "00:00:00,G01,21,9.5,0.8,53,4"),
    )
    found = run(a, gzip.compress(b), "--json")
    expected = {
        "links": 3,
        "bias_tecu": 4 / 3,
        "scatter_tecu": np.std([1.5, 3, -0.5]),
        "largest_tecu": 3,
        "stated_sigma_tecu": 1,
        "within_1_sigma": 1 / 3,
        "within_2_sigma": 2 / 3,
        "distance_km": 111.195,
        "vertical_bias_tecu": None,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-3)
    biases = [
        {name: one["bias_tecu"] for name, one in found[groups].items()}
        for groups in ("by_satellite", "by_elevation")
    ]
    assert biases == [{"G01": 2.25, "G02": -0.5}, {"15-30": 1.5, "30-45": 3, "75-90": -0.5}]
    assert run(a, b, "--json", "--elevation-limit=30")["bias_tecu"] == 1.25
    assert "111 km apart" in run(a, b)
    saved = (b.upper().replace(b",", b";").decode() + ";;;;;;\n").replace("\n", "\r\n")
    assert run(a, saved.encode("utf-16"), "--json") == found


def test_esas_time_tags_are_utc_and_its_error_is_one_number(run, tmp_path):
    """A second's steps, so a wrong time scale would still find partners: the wrong ones."""
    utc = [datetime(2020, 3, 1, 12) + timedelta(seconds=n) for n in range(60)]
    epochs = cdflib.cdfepoch.compute_epoch([[*one.timetuple()[:6], 0] for one in utc])
    stec_tecu = np.where(np.arange(60) == 22, -1e31, np.arange(60.0))
    values = {"Timestamp": epochs, "PRN": [7] * 60, "Absolute_STEC": stec_tecu, "DCB_Error": [2.0]}
    variables = [(name, np.array(one), "", "") for name, one in values.items()]
    types = {"Timestamp": "CDF_EPOCH", "PRN": "CDF_UINT2"}
    with zipfile.ZipFile(tmp_path / "esa.zip", "w") as archive:
        archive.writestr("SW_OPER_TECATMS_2F.HDR", "<Earth_Explorer_Header/>")
        chunks = cdf.stream({}, variables, types, ["DCB_Error"])
        archive.writestr("SW_OPER_TECATMS_2F.cdf", b"".join(chunks))
    ours = table(*(f"12:00:{second},G07,60,{second - 18},,0,0" for second in (20, 30, 40)))
    found = run(ours, (tmp_path / "esa.zip").read_bytes(), "--json")
    assert (found["links"], found["rms_tecu"], found["stated_sigma_tecu"]) == (2, 0, 2)
    assert "only the error of its receiver DCB" in found["notes"][0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (table("00:00:00,G01,50,9,1,0,0", day="2020-03-02"), "the second 2020-03-02T00:00:00"),
        (table("00:00:00,E01,50,9,1,0,0"), "for G01 G02, and the second for E01"),
        (table("00:00:18,G01,50,9,1,0,0"), "at least 12 s apart"),
        (table("00:00:30,G01,50,9,1,0,0"), "never see the same satellite at the same time"),
        (table("00:00:00,G01,50,,,0,0"), "b: has no absolute TEC"),
        (table(), "b: holds no links"),
        (table("00:00:00,G01,50,9,1,0,0", "00:00:30,G01,50"), "line 3: 3 fields under 7"),
        (table("00:00:00,G01,50,9,1,0,0", "00:00:30,G01,50,x,1,0,0"), "line 3: 'x' is no stec"),
        (table("00:00:00Z,G01,50,9,1,0,0"), "is no gps_time"),
        (table("00:00:00,1,50,9,1,0,0"), "'1' is no satellite"),
        (b"gps_time,satellite\n", "no column elevation_deg, stec_tecu"),
        (b"Dear all\n", "b: not a TEC product"),
        (b"\xcd\xf3\x00\x01\x00\x00\xff\xff", "b: a damaged CDF file"),
        (gzip.compress(table("00:00:00,G01,50,9,1,0,0"))[:-12], "b: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_compared_is_explained(run, other, message):
    ours = table("00:00:00,G01,50,9,1,0,0", "00:00:30,G02,50,9,1,0,0")
    assert message in run(ours, other, status=2)
