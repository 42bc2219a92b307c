"""Real files, served on loopback under the names that their archives give them."""

import json

import pytest
from click.testing import CliRunner

from processing.formats.unpack import decompress
from tecweb.cli import tecweb
from tests.archive_servers import serving

IGN = "igs.ign.fr/pub/igs/products"
BKG = "igs.bkg.bund.de/root_ftp/IGS"
CODE = "www.aiub.unibe.ch/download/CODE"


@pytest.fixture
def serve(reference_data, tmp_path, monkeypatch):
    def serve(path, file):
        return archive.put(path, decompress(file, (reference_data / file).read_bytes()).data)

    with serving(tmp_path, monkeypatch) as archive:
        yield serve


def run(*arguments):
    result = CliRunner().invoke(tecweb, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return [line.rpartition("/")[2] for line in result.stdout.splitlines()]


def test_a_station_day_from_nothing_to_tec(serve, tmp_path):
    folder = "ground/2010-001-005-gras-ptbb-onsa"
    names = [
        serve(f"{BKG}/obs/2010/003/ptbb0030.10d.Z", f"{folder}/ptbb0030.10o.gz"),
        *(
            serve(f"{IGN}/{day[:4]}/igs{day}.sp3.Z", f"{folder}/igs{day}.sp3.gz")
            for day in ("15646", "15650", "15651")
        ),
        serve(f"{CODE}/2010/CODG0030.10I.Z", f"{folder}/igsg0030.10i.gz"),
        serve(f"{CODE}/2010/P1C11001.DCB.Z", f"{folder}/P1C11001.DCB"),
        serve("kp.gfz.de/app/files/Kp_ap_Ap_SN_F107_since_1932.txt", "formats/indices/2010"),
    ]
    inputs, out = tmp_path / "inputs", tmp_path / "out"
    assert run("fetch", "--receiver", "ptbb", "--from", "2010-003", "--out", inputs) == names
    assert run("fetch", inputs) == []
    run("tec", inputs, "--out", out)
    (day,) = json.loads((out / "summary.json").read_text())["days"]
    assert (day["receiver"], day["status"]) == ("PTBB", "succeeded")


def test_the_grades_of_one_day_in_their_order(serve, tmp_path):
    for stem in ("igu16295_00", "igu16295_18", "igr16295", "igs16295"):
        name = serve(f"{IGN}/1629/{stem}.sp3.Z", f"clocks/igu2011/{stem}.sp3.gz")
        arguments = ("--product", "orbits", "--from", "1629-5", "--out", tmp_path / "inputs")
        assert run("fetch", *arguments) == [name]


def test_broadcast_orbits_stand_in_for_other_systems(serve, tmp_path):
    folder, stamp = "ground/2024-010-bele-dgar", "20240100000_01D"
    station, biases = f"BELE00BRA_R_{stamp}_30S_MO.crx.gz", f"CAS0OPSRAP_{stamp}_01D_DCB.BIA.gz"
    broadcast = f"{BKG}/BRDC/2024/010/BRDC00WRD_R_{stamp}_MN.rnx.gz"
    names = [
        serve(f"{BKG}/obs/2024/010/{station}", f"{folder}/{station}"),
        serve(broadcast, f"{folder}/BRDC00IGS_R_{stamp}_MN.rnx.gz"),
        serve(f"data.bdsmart.cn/pub/product/bias/2024/{biases}", f"{folder}/{biases}"),
    ]
    arguments = ("--receiver", "BELE00BRA", "--from", "2024-010", "--out", tmp_path / "inputs")
    assert run("fetch", *arguments) == names
