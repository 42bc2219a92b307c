"""`tecweb fetch` with the shipped layouts, served on loopback."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from processing.formats import rinex_obs
from processing.formats.bias_rows import BiasRow, from_rows
from processing.formats.catalog import load, scan, scan_bytes
from processing.gnss.samples import TecMaps
from processing.gnss.time import DAY_S, day_start_s
from processing.simulation import simulate
from tecweb.archives.fetching import fetcher, needs
from tecweb.cli import tecweb
from tests.archive_servers import DAYS, bundle, made, orbits, scenario, serving
from tests.processing.formats import made_navigation, samples
from tests.processing.formats.bias_files import dcb_table, ionex_with_biases

DAY = DAYS[1]
IGN = "igs.ign.fr/pub/igs"
CODE = "www.aiub.unibe.ch/download/CODE"
ISDC = "isdc-data.gfz.de"


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as archive:
        yield archive


@pytest.fixture
def folder(tmp_path):
    """One day of a station's observations."""
    (tmp_path / "day").mkdir()
    (tmp_path / "day" / "station.rnx").write_bytes(made(DAY, "_MO.rnx"))
    return tmp_path / "day"


def run(*arguments, status=0, command="fetch"):
    result = CliRunner().invoke(tecweb, [command, *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def fetched(*arguments, status=0):
    return [line.rpartition("/")[2] for line in run(*arguments, status=status).stdout.splitlines()]


def observations_of(name, day=DAY):
    (entry,) = scan_bytes("leo", made(day, "_MO.rnx", "SIML")).entries
    observations = load(entry).observations
    return rinex_obs.write(
        replace(observations, receiver=replace(observations.receiver, name=name))
    )


def test_a_folder_gets_what_it_lacks_and_can_then_be_processed(archive, folder, tmp_path):
    expected = [*map(archive.put_orbits, DAYS), archive.put_biases(DAY), archive.put_indices(DAY)]
    archive.put_orbits(DAY, "rapid")
    result = run(folder)
    assert result.stdout.splitlines() == [str(folder / name) for name in expected]
    assert result.stderr == "Fetched 5 files.\nNot found: ionosphere maps for 2024-03-05.\n"
    run(folder, "--out", tmp_path / "tec", command="tec")

    archive.requests.clear()
    assert fetched(folder) == []
    assert [path.rpartition("_")[2] for path in archive.requests] == ["GIM.INX.gz"]


def test_each_better_grade_is_taken_as_it_appears(archive, folder):
    def orbit_files(status=0):
        return fetched(folder, "--product", "orbits", status=status)

    assert orbit_files(status=1) == []
    hours = (datetime(2024, 3, 5, hour) for hour in range(0, 24, 2))
    navigation = made_navigation.text([made_navigation.kepler("G01", hour) for hour in hours])
    path = "igs.bkg.bund.de/root_ftp/IGS/BRDC/2024/065/BRDC00WRD_R_20240650000_01D_MN.rnx.gz"
    assert [archive.put(path, navigation.encode())] == orbit_files()
    archive.put_orbits(DAYS[0], "ultra-rapid", 0)
    assert [archive.put_orbits(DAYS[0], "ultra-rapid", 6)] == orbit_files()
    assert [archive.put_orbits(DAY, "ultra-rapid", 0)] == orbit_files()
    assert [archive.put_orbits(DAY, "rapid")] == orbit_files()
    assert [archive.put_orbits(DAY, "final", host=IGN)] == orbit_files()
    archive.requests.clear()
    assert (orbit_files(), archive.requests) == ([], [])


def test_a_rapid_file_that_does_not_say_so_is_still_improved_on(archive, folder):
    name = "IGS0OPSRAP_20240650000_01D_15M_ORB.SP3.gz"
    (folder / name).write_bytes(orbits(DAY, "rapid", stated=False))
    assert [archive.put_orbits(DAY)] == fetched(folder, "--product", "orbits")


def test_a_lesser_grade_fills_what_a_better_one_leaves_open(archive, folder):
    path = f"{IGN}/products/2304/IGS0OPSFIN_20240650000_01D_15M_ORB.SP3.gz"
    half = orbits(DAY).partition(b"*  2024  3  5 12")[0] + b"EOF\n"
    expected = [archive.put(path, half), archive.put_orbits(DAY, "rapid")]
    archive.put_orbits(DAY, "ultra-rapid")
    assert fetched(folder, "--product", "orbits") == expected


def test_a_mirror_stands_in_for_a_failing_source(archive, tmp_path):
    name = archive.put_orbits(DAY, host=IGN)
    archive.faults[name].append(lambda request: request.answer(b"<html>Maintenance"))
    result = run("--product", "orbits", "--from", "2024-065", "--out", tmp_path / "out")
    assert os.listdir(tmp_path / "out") == [name]  # noqa: PTH208
    assert f"BKG, {name}: the server sent a web page in place of the file." in result.stderr


def test_old_days_have_short_names_and_need_a_second_bias_file(archive, tmp_path):
    day = date(2010, 7, 27)
    start_s = day_start_s(day)

    def biases(second):
        return from_rows([BiasRow(7101, "", "C1W", second, 1.5, 0.1, start_s, start_s + DAY_S)])

    grid = np.array([45.0, 47.5]), np.array([0.0, 5.0])
    maps = TecMaps(start_s + np.array([0, DAY_S]), *grid, np.ones((2, 2, 2)), 450e3)
    expected = [
        archive.put(f"{IGN}/products/1594/igs15942.sp3.Z", orbits(day)),
        archive.put(f"{CODE}/2010/CODG2080.10I.Z", ionex_with_biases(maps, biases("C2W"))),
        archive.put(f"{CODE}/2010/P1C11007.DCB.Z", dcb_table(biases("C1C"))),
    ]
    archive.put(f"{CODE}/2010/P1P21007.DCB.Z", dcb_table(biases("C2W")))
    products = [f"--product={name}" for name in ("maps", "p1c1", "biases", "orbits")]
    assert fetched(*products, "--from", "1594-2", "--out", tmp_path / "out") == expected


def test_all_issues_of_a_day_but_none_of_the_future(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(needs, "now", lambda: datetime(2024, 3, 5, 13))
    names = [archive.put_orbits(DAYS[0], "ultra-rapid", hour) for hour in (18, 12, 6, 0)]
    span = ("--from", DAY, "--to", DAYS[2])
    assert fetched("--product", "ultra-rapid", *span, "--out", tmp_path / "out") == names[1:]


def test_an_index_file_is_fetched_again_once_it_may_have_grown(archive, folder, monkeypatch):
    monkeypatch.setattr(fetcher, "GROWS_FOR_DAYS", 100 * 365)
    archive.put_indices(DAY - timedelta(1))
    assert fetched(folder, "--product", "indices", status=1) == []
    name = archive.put_indices(DAY)
    assert fetched(folder, "--product", "indices", status=1) == []
    monkeypatch.setattr(fetcher, "REFRESH_AFTER_S", 0)
    assert fetched(folder, "--product", "indices") == [name]
    assert archive.asked_for(name) == 2


def test_a_station_by_name_with_what_its_days_lack(archive, tmp_path):
    for other in ("AAAA", "BBBB", "CCCC"):
        archive.put(f"igs.bkg.bund.de/root_ftp/IGS/obs/2024/065/{other}", b"")
    old_name = "igs.bkg.bund.de/root_ftp/IGS/obs/2024/064/simg0640.24d.Z"
    expected = [archive.put(old_name, made(DAYS[0], "_MO.rnx")), archive.put_station(DAY)]
    expected += map(archive.put_orbits, DAYS[:2])
    arguments = (
        "--receiver",
        "simg",
        "--from",
        DAYS[0],
        "--to",
        DAYS[2],
        "--out",
        tmp_path / "out",
    )
    assert fetched(*arguments, status=1) == expected
    assert "Not found: observations of SIMG for 2024-03-06." in run(*arguments, status=1).stderr


def test_swarm_is_listed_and_each_spacecraft_gets_its_own_orbit(archive, tmp_path):
    base = "swarm-diss.eo.esa.int/swarm/Level1b/Latest_baselines"
    orbit = made(DAY, "30S_ORB.SP3", "SIML")
    label = scan_bytes("orbit", orbit).entries[0].summary.satellites[0].encode()
    for letter, own_label in (("A", b"L47"), ("B", b"L48")):
        for folder, product, data in (
            ("GPSx_RO", f"GPS{letter}_RO", observations_of(f"SWARM {letter}")),
            ("MODx_SC", f"MOD{letter}_SC", orbit.replace(label, own_label)),
        ):
            for version in ("0401", "0502", "0602"):
                stem = f"SW_OPER_{product}_1B_20240305T000000_20240305T235959_{version}"
                members = {f"{stem}.HDR": b"<?xml ?>", f"{stem}.txt": data}
                archive.put(f"{base}/{folder}/Sat_{letter}/{stem}.ZIP", bundle("zip", members))
    both = ("--receiver", "swarm-a", "--receiver", "swarm-b", "--product", "receiver-orbit")
    names = fetched(*both, "--from", DAY, "--out", tmp_path / "out")
    assert [name[8:12] for name in names] == ["GPSA", "GPSB", "MODA", "MODB"]
    assert all(name.endswith("_0602.txt.gz") for name in names)


def test_one_grace_fo_download_serves_both_spacecraft(archive, tmp_path):
    makers = {"GPS1B": samples.gps1b, "GNV1B": samples.gnv1b, "SCA1B": samples.sca1b}
    members = {
        f"{product}_2021-03-04_{letter}_04.txt": make(True).replace(b" C ", f" {letter} ".encode())
        for product, make in makers.items()
        for letter in "CD"
    }
    folder = f"{ISDC}/grace-fo/Level-1B/JPL/INSTRUMENT/RL04/2021"
    packed = bundle("tgz", members | {"ACT1B_2021-03-04_C_04.txt": bytes(10**6)})
    name = archive.put(f"{folder}/gracefo_1B_2021-03-04_RL04.ascii.noLRI.tgz", packed)
    for letter in "CD":
        arguments = (f"--receiver=grace-{letter}", "--product=receiver-orbit", "--from=2021-03-04")
        names = fetched(*arguments, "--out", tmp_path / letter)
        assert names == [f"{product}_2021-03-04_{letter}_04.txt.gz" for product in makers]
    assert archive.asked_for(name) == 1


def test_champ_comes_with_the_orbit_arcs_that_touch_its_day(archive, tmp_path):
    text = archive.sources.read_text()
    archive.sources.write_text(text.replace("last = 2010-09-19", ""))
    members = {"CH-OG-1-SST.rnx": observations_of("CHAMP"), "CH-OG-1-SST.dif": b"Entry_ID"}
    archive.put(
        f"{ISDC}/champ/OG/Level1/SST/2024/CH-OG-1-SST+2024_065_00_R.9.zip", bundle("zip", members)
    )
    for day in DAYS:
        path = f"{ISDC}/champ/ORBIT/L06/RSO/{day:%Y/%j}/RSO_{day:%d}.sp3.gz"
        archive.put(path, made(day, "30S_ORB.SP3", "SIML"))
    archive.put_orbits(DAY)
    run("--receiver", "champ", "--from", DAY, "--out", tmp_path / "out")
    names = [entry.name[:11] for entry in scan([tmp_path / "out"]).entries]
    assert names == ["CH-OG-1-SST", "IGS0OPSFIN_", "RSO_04.sp3.", "RSO_05.sp3."]


def test_other_systems_call_for_more_orbits(folder, tmp_path):
    assert "multi-GNSS" not in run(folder, "--dry-run").stdout
    simulate(tmp_path / "both", replace(scenario(), days=1, systems="GE", hours=0.5))
    observations = next((tmp_path / "both").glob("*.rnx"))
    (tmp_path / "gps.sp3").write_bytes(orbits(DAYS[0]))
    listed = run(observations, tmp_path / "gps.sp3", "--dry-run").stdout
    assert "multi-GNSS orbits for 2024-03-04" in listed
    assert "GPS orbits for 2024-03-04" not in listed
    assert "multi-GNSS" not in run(tmp_path / "both", "--dry-run").stdout


def test_sbas_calls_for_the_merged_navigation_file(tmp_path):
    header = samples.header("3.04", samples.types3("S", "C1C L1C C5I L5I"))
    epochs = (samples.epoch3(30 * n, {"S23": [3.8e7, 2e8, 3.8e7, 1.5e8]}) for n in range(3))
    (tmp_path / "obs").write_text(header + "".join(epochs))
    listed = run(tmp_path / "obs", "--dry-run").stdout.partition("broadcast orbits of SBAS")[2]
    assert "BRDC00WRD" in listed.splitlines()[1] and "brdc" not in listed.splitlines()[2]


def test_a_file_of_gps_biases_does_not_serve_galileo(archive, tmp_path):
    simulate(tmp_path / "both", replace(scenario(), days=1, systems="GE", hours=0.5))
    observations, biases = (next((tmp_path / "both").glob(end)) for end in ("*_MO.rnx", "*.BIA"))
    (tmp_path / "gps.bia").write_bytes(made(DAYS[0], ".BIA"))
    arguments = (observations, tmp_path / "gps.bia", "--product=biases", "--out", tmp_path / "out")
    archive.put_biases(DAYS[0])
    assert "Not found: satellite biases of Galileo for 2024-03-04." in run(*arguments).stderr
    assert not [path for path in archive.requests if "P1P2" in path]
    older = "data.bdsmart.cn/pub/product/bias/2024/CAS0MGXRAP_20240640000_01D_01D_DCB.BSX.gz"
    assert [archive.put(older, biases.read_bytes())] == fetched(*arguments)


def test_a_download_of_another_day_is_reported(archive, folder):
    name = "IGS0OPSFIN_20240650000_01D_15M_ORB.SP3.gz"
    archive.put(f"{IGN}/products/2304/{name}", orbits(DAYS[0]))
    result = run(folder, "--product=orbits", status=1)
    assert f"Discarded IGN, {name}: it is for 2024-03-04, not for 2024-03-05." in result.stderr


def test_an_old_day_falls_back_on_the_gps_navigation_file(archive, tmp_path):
    hours = (datetime(2010, 7, 27, hour) for hour in range(0, 24, 2))
    navigation = made_navigation.text([made_navigation.kepler("G01", hour) for hour in hours])
    name = archive.put(
        "igs.bkg.bund.de/root_ftp/IGS/BRDC/2010/208/brdc2080.10n.gz", navigation.encode()
    )
    assert fetched("--product=orbits", "--from=2010-208", "--out", tmp_path / "out") == [name]


def test_files_without_observations_get_better_clocks(tmp_path):
    (tmp_path / "rapid.sp3").write_bytes(orbits(DAY, "rapid"))
    lines = run(tmp_path / "rapid.sp3", "--dry-run").stdout.splitlines()
    assert [line for line in lines if not line.startswith(" ")] == [
        "GPS orbits for 2024-03-05 (rapid at hand)",
        "30 s clocks for 2024-03-05",
    ]


def test_a_dry_run_and_the_list_contact_nobody(archive, folder):
    name = archive.put_orbits(DAY)
    address = f"{archive.http}igs.bkg.bund.de/root_ftp/IGS/"
    assert f"final       {address}products/2304/{name}" in run(folder, "--dry-run").stdout
    assert f"BKG  {address}" in run("--list-sources").stdout
    assert run("--list-sources", "--sources", os.devnull).stdout == "No sources are configured.\n"
    assert (archive.requests, len(list(folder.iterdir()))) == ([], 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Give a PATH"),
        ("--product orbits --from 2024-065", "Missing option '--out'"),
        ("DAY --from 2024-066 --to 2024-065", "is after the last"),
        ("DAY --from 2024-070", "no day to fetch for"),
        ("DAY --receiver zimm", "needs a first day"),
        ("DAY --receiver sentinel --from 2024-065", "no source has observations of 'sentinel'"),
        ("DAY --product orbits --from 1990-001 --to 2024-001", "more than 3660 days"),
    ],
)
def test_unusable_arguments(folder, arguments, cause):
    words = [folder if word == "DAY" else word for word in arguments.split()]
    assert cause in run(*words, status=2).stderr


def test_it_starts_neither_django_nor_a_database(archive, folder, tmp_path):
    name = archive.put_orbits(DAY)
    command = [sys.executable, "-X", "importtime", "-m", "tecweb", "fetch", folder]
    env = os.environ | {"TECWEB_HOME": str(tmp_path / "home")}
    result = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert (folder / name).exists()
    assert "django" not in result.stderr
    assert [path.name for path in (tmp_path / "home").iterdir()] == ["downloads"]
