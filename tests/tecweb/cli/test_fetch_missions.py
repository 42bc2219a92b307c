"""From `tecweb fetch` on a loopback archive to each mission's product."""

import gzip
import json
from datetime import date

import pytest

from processing.formats.catalog import scan
from tests import mission_files as missions
from tests.archive_servers import serving
from tests.tecweb.cli.test_fetch import run

EARLY, LATE = date(2009, 6, 10), date(2019, 6, 12)


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as archive:
        yield archive


@pytest.fixture
def fetch(tmp_path):
    def fetch(receiver, day, status=0):
        arguments = (f"--receiver={receiver}", f"--from={day}", "--product=receiver-orbit")
        return run(*arguments, "--out", tmp_path / "in", status=status)

    return fetch


@pytest.mark.parametrize(
    ("put", "day", "asked", "receiver", "form", "product"),
    [
        (missions.put_champ, EARLY, "champ", "CHAMP", "dat", "CH-POD-sTEC_2009_161.dat"),
        (missions.put_grace, EARLY, "grace-b", "GRACE B", "csv", "GRACE-B_2009-06-10.csv"),
        (missions.put_grace_fo, LATE, "grace-d", "GRACE D", "csv", "GRACE-D_2019-06-12.csv"),
        (
            *(missions.put_swarm, LATE, "swarm-b", "SWARM B", "swarm"),
            "SW_OPER_TECBTMS_2F_20190612T000000_20190612T235959_0001.cdf",
        ),
    ],
    ids=["CHAMP", "GRACE", "GRACE-FO", "Swarm"],
)
def test_a_day_from_nothing_to_its_product(
    archive, tmp_path, put, day, asked, receiver, form, product
):
    put(archive, day)
    missions.put_products(archive, day)
    inputs, out = tmp_path / "in", tmp_path / "out"
    result = run("--receiver", asked, "--from", day, "--out", inputs)
    assert "Discarded" not in result.stderr and "left out" not in result.stderr
    assert run(inputs).stdout == ""

    run(inputs, "--out", out, "--format", form, command="tec")
    (summary,) = json.loads((out / "summary.json").read_text())["days"]
    assert (summary["receiver"], summary["status"]) == (receiver, "succeeded")
    high = summary["links"] + summary["removed"]["below_elevation_limit"]
    assert any(dcb["adopted"] and dcb["tecu"] is not None for dcb in summary["dcb"])
    assert high > 0.8 * len(missions.flight(day).observations.systems["G"].time_s)
    assert "code positioning" not in summary["position_source"], summary["warnings"]
    assert len([*out.glob(product)]) == 1, [*out.iterdir()]


@pytest.mark.parametrize("ending", ["_M", ""])
def test_champs_other_names(archive, fetch, ending):
    missions.put_champ(archive, EARLY, ending)
    assert f"_00{ending}.9.rnx.gz" in fetch("champ", EARLY).stdout


@pytest.mark.parametrize("marker", ["", "XY12", "Flight model"])
def test_a_file_that_names_no_spacecraft_is_the_one_it_was_fetched_for(
    archive, fetch, tmp_path, marker
):
    missions.put_champ(archive, EARLY, marker=marker)
    fetch("champ", EARLY)
    (path,) = (tmp_path / "in").glob("*.rnx.gz")
    assert scan([path]).entries[0].summary.receiver == "CHAMP"
    header, _, records = gzip.decompress(path.read_bytes()).partition(b"END OF HEADER")
    assert f"{marker or '(none)':60}COMMENT".encode() in header
    assert missions.champ_rinex(missions.flight(EARLY)).endswith(records)


def test_a_file_that_says_otherwise_is_discarded_and_reported(archive, fetch):
    missions.put_swarm(archive, LATE, "A", marker="Swarm C")
    missions.put_swarm(archive, LATE, "B", sp3_id="L47")
    for asked, cause in (("a", "SWARM C, not of SWARM A"), ("b", "SWARM A, not of SWARM B")):
        for _ in ("downloaded", "cached"):
            result = fetch(f"swarm-{asked}", LATE, status=1)
            assert f"_0602.ZIP: it is of {cause}." in result.stderr
            assert "MOD" not in result.stdout


@pytest.mark.parametrize("ids", [("L47", "L48"), ("L99", "L99")], ids=["known", "unknown"])
def test_swarm_b_gets_its_orbit_after_swarm_a(archive, fetch, monkeypatch, ids):
    monkeypatch.setattr("tecweb.archives.fetching.needs.fill_day", lambda files, *_: bool(files))
    for letter, sp3_id in zip("AB", ids, strict=True):
        missions.put_swarm(archive, LATE, letter, sp3_id=sp3_id)
        fetch(f"swarm-{letter}", LATE)
        assert archive.asked_for(f"MOD{letter}_SC_1B_20190612T000000_20190612T235959_0602.ZIP") == 1


@pytest.mark.parametrize("empty", [b"", missions.grace_fo_file("GPS1B", "C", [])], ids=range(2))
def test_an_empty_member_spoils_only_itself(archive, fetch, empty):
    missions.put_grace_fo(archive, LATE, GPS1B_C=empty)
    assert len(fetch("grace-d", LATE).stdout.splitlines()) == 2
    assert "left out GPS1B_2019-06-12_C_04.txt: the file " in fetch("grace-c", LATE, 1).stderr
