"""Every real file reads, and gives what other readers and other formats of the same data give."""

import hatanaka
import numpy as np
import pyrtklib
import pytest

from processing.formats import catalog
from processing.gnss.attitude import antenna_frame
from processing.gnss.geometry import dot, flight_frame
from processing.gnss.signals import satellite_code
from processing.gnss.time import calendar_s
from tests.processing.formats.samples import assert_same, read

NOT_DATA = ["README.md", "SOURCES.tsv", "PUBLISHED_DCB.tsv"]
PAIRS = [
    ("ACOR00ESP_R_20213550000_01D_30S_MO.crx", "ACOR00ESP_R_20213550000_01D_30S_MO.rnx.gz"),
    *((f"{name}D", f"{name}O") for name in ("AJAC3550.21", "DUTH0630.22", "KOSG0010.95")),
    *(("VLNS0010.22D", "VLNS0010.22O"), ("aopr0010.17d", "aopr0010.17o")),
    ("delf0010.21d", "delf0010.21o.gz"),
]


def contents_of(path):
    (entry,) = catalog.scan([path]).entries
    return catalog.load(entry)


def test_every_file_reads(reference_data):
    found = catalog.scan([reference_data])
    assert found.rejected == []
    assert found.skipped == NOT_DATA
    for entry in found.entries:
        summary = entry.summary
        assert summary.epochs or summary.kind == "vehicles", entry.name
        if summary.kind == "rinex_obs":
            # Several samples are the first epochs of a longer file.
            assert all("as announced" in w or "antenna moves" in w for w in summary.warnings)


@pytest.mark.parametrize(("compact", "plain"), PAIRS)
def test_hatanaka_equals_plain(reference_data, compact, plain):
    folder = reference_data / "formats/obs"
    assert_same(contents_of(folder / compact), contents_of(folder / plain))


def rtklib_records(path):
    """Satellite, time, band, code, phase and lost lock of each signal that RTKLIB keeps."""
    observed = pyrtklib.obs_t()
    pyrtklib.readrnx(str(path), 1, "", observed, pyrtklib.nav_t(), pyrtklib.sta_t())
    name = pyrtklib.Arr1Dchar(8)
    for index in range(0, observed.n, observed.n // 300 + 1):
        record = observed.data[index]
        pyrtklib.satno2id(record.sat, name)
        text = name.ptr
        satellite = satellite_code(text if text[0].isalpha() else f"S{text[1:]}")
        time_s = record.time.time + record.time.sec + calendar_s(1970, 1, 1)
        for slot in range(3):
            if band := pyrtklib.code2obs(record.code[slot])[:1]:
                yield satellite, time_s, band, record.P[slot], record.L[slot], record.LLI[slot] & 1


def test_values_equal_those_of_rtklib(reference_data, tmp_path):
    paths = [*(reference_data / "formats/obs").iterdir(), *reference_data.glob("formats/leo/*[xo]")]
    compared = {}
    for path in paths:
        (tmp_path / "plain.rnx").write_bytes(hatanaka.decompress(path))
        systems = contents_of(path).observations.systems
        columns = {key: (dict(one.values), dict(one.lost_lock)) for key, one in systems.items()}
        for satellite, time_s, band, code, phase, lost in rtklib_records(tmp_path / "plain.rnx"):
            key = chr(satellite // 100)
            same = (systems[key].satellite == satellite) & (
                abs(systems[key].time_s - time_s) < 1e-6
            )
            (row,) = np.flatnonzero(same)
            values, lost_lock = columns[key]
            for kind, value in (("C", code), ("L", phase)):
                names = [n for n in values if n[:2] == kind + band and values[n][row] == value]
                assert names or not value, (path.name, satellite, kind + band)
                if names and kind == "L":
                    assert lost in [lost_lock[name][row] for name in names]
                compared[path.name] = compared.get(path.name, 0) + bool(names)
    print(f"{sum(compared.values())} values in {len(compared)} of {len(paths)} files")
    assert len(compared) >= len(paths) - 1


def test_level_1b_equals_its_rinex(reference_data):
    text, rinex = (
        contents_of(reference_data / f"formats/leo/GPS1B_2003-09-14_A_00.{ending}").observations
        for ending in ("asc", "rnx")
    )
    assert text.receiver.name == rinex.receiver.name == "GRACE A"
    ours, theirs = text.systems["G"], rinex.systems["G"]
    np.testing.assert_equal([ours.satellite, ours.time_s], [theirs.satellite, theirs.time_s])
    assert set(ours.values) == set(theirs.values)
    for name, column in theirs.values.items():
        np.testing.assert_allclose(ours.values[name], column, rtol=0, atol=0.00051)
    for name in ours.lost_lock:
        # The RINEX file also flags a satellite's acquisition.
        assert ours.lost_lock[name].any() and theirs.lost_lock[name][ours.lost_lock[name]].all()


def test_grace_points_along_its_orbit(reference_data):
    folder = reference_data / "formats/leo"
    orbit = contents_of(folder / "GNV1B_2003-09-14_A_00.asc").orbits
    attitude = contents_of(folder / "SCA1B_2003-09-14_A_00.asc").attitude
    state = orbit.position_m[1:6], np.gradient(orbit.position_m, 60.0, axis=0)[1:6]
    body = antenna_frame(attitude, orbit.time_s[1:6], *state)
    angles_deg = np.degrees(np.arccos(dot(body, flight_frame(*state))))
    # The leading satellite flies backwards, and dips by 1° to face its twin.
    np.testing.assert_allclose(angles_deg, np.tile([179, 180, 1], (5, 1)), atol=0.5)


def test_index_files_agree_with_each_other(reference_data):
    folder = reference_data / "formats/indices"
    names = ("Kp_ap_Ap_SN_F107_since_2024.txt", "SW-Last5Years.csv.gz", "SW-Last5Years.txt.gz")
    gfz, *others = (contents_of(folder / name).space_weather for name in names)
    for other in others:
        january = other.take(np.isin(other.time_s, gfz.time_s))
        np.testing.assert_equal(january.kp, gfz.kp)
        assert np.median(np.abs(january.f107_sfu - gfz.f107_sfu)) == 0


@pytest.mark.parametrize("product", ["GPS1B", "GNV1B"])
def test_binary_level_1b_equals_its_text_twin(reference_data, field_data, product):
    stem = f"formats/leo/{product}_2003-09-14_A_00"
    contents, warnings = read((field_data / f"{stem}.dat").read_bytes())
    assert_same(contents, read((reference_data / f"{stem}.asc").read_bytes())[0])
    assert not warnings


@pytest.mark.parametrize(
    ("file", "satellites", "first_ns"),
    [
        ("formats/bias/P1C1_ALL.DCB", 53, 1.419),
        ("formats/bias/P2C2.DCB", 26, -0.365),
        ("ground/2003-103-asc1/P1C10304.DCB", 29, -0.107),
        ("ground/2003-103-asc1/P1P20304.DCB", 29, -1.584),
    ],
)
def test_codes_other_headers(field_data, file, satellites, first_ns):
    biases = read((field_data / file).read_bytes())[0].biases
    values_ns = biases.value_ns[biases.station == ""]
    assert (len(values_ns), values_ns[0]) == (satellites, first_ns)
