from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processing.errors import InputError
from processing.formats import sp3
from processing.gnss.orbits import merge_samples
from processing.gnss.signals import satellite_names
from tests.processing.formats.made_biases import read_with
from tests.processing.gnss.made_orbits import START_S, clock_samples, codes, orbit_samples

TEXT = """\
#cP2020  6 25  0  0  0.00000000       3 ORBIT IGS14 FIT TEST
## 2111 345600.00000000   900.00000000 59025 0.0000000000000
+    2   G01G02  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
%c G  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
/* Invented
*  2020  6 25  0  0  0.00000000
PG01  15000.000001 -20000.500000   9000.250000    -12.345678
PG02 -11000.000000  13000.000000  20000.000000    100.000000
*  2020  6 25  0 15  0.00000000
PG01  15100.000000 -20100.000000   9100.000000    -12.400000
PG02 -11100.000000  13100.000000  20100.000000    101.000000
*  2020  6 25  0 30  0.00000000
PG01  15200.000000 -20200.000000   9200.000000    -12.500000
PG02 -11200.000000  13200.000000  20200.000000    102.000000
EOF
"""
MIDDLE = "PG02 -11100.000000  13100.000000  20100.000000    101.000000"


def read(text):
    return read_with(sp3, text)


def assert_same(found, expected):
    for name, column in expected.columns().items():
        assert_allclose(getattr(found, name), column, rtol=0, atol=1e-3 * (name != "time_s"))


def test_values_and_units():
    contents, warnings = read(TEXT)
    assert satellite_names(contents.orbits.satellite).tolist() == ["G01"] * 3 + ["G02"] * 3
    assert (contents.orbits.time_s - START_S).tolist() == [0, 900, 1800] * 2
    assert_allclose(
        contents.orbits.position_m[0], [15e6 + 1e-3, -20_000_500, 9_000_250], rtol=1e-15
    )
    assert contents.clocks.offset_ns[0] == pytest.approx(-12_345.678, abs=1e-9)
    assert (contents.agency, contents.grade, warnings) == ("TEST", "", [])


@pytest.mark.parametrize(
    "changes",
    [
        [("#cP", "#  "), ("G0", "  "), ("GPS", "ccc"), ("EOF\n", "")],
        [("#cP", "#aP"), ("G0", "  "), (" 0.00000000\n", "  .0000000\n")],
        [("#cP", "#bP"), ("G0", "G ")],
        [("#cP", "#dP"), ("/* Invented\n", "/* Invented\n" * 9), ("2020  6", "2020 06")],
        [("\nPG02", "\nVG01  11111.000000  22222.000000  33333.000000\nEP   55   55\nPG02")],
        [("       3 ORBIT", "      96 ORBIT")],
        [("       3 ORBIT", "       1 ORBIT"), ("\nEOF\n", "")],
        [("\n", "    \n"), ("EOF", "EOF\n\n")],
    ],
    ids=["no letter", "a", "b", "d", "velocities", "count too high", "count too low", "blanks"],
)
def test_variants_give_the_same_values(changes):
    text = TEXT
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    contents, warnings = read(text)
    assert_same(contents.orbits, read(TEXT)[0].orbits)
    assert_same(contents.clocks, read(TEXT)[0].clocks)
    assert not warnings


@pytest.mark.parametrize(
    ("line", "positions", "clocks"),
    [
        ("", 5, 5),
        (MIDDLE[:46], 6, 5),
        (MIDDLE[:46] + " 999999.999999", 6, 5),
        (MIDDLE[:46] + "999999.9999999", 6, 5),
        ("PG02" + "      0.000000" * 3 + MIDDLE[46:], 5, 6),
    ],
)
def test_absent_values_have_no_row(line, positions, clocks):
    contents, warnings = read(TEXT.replace(MIDDLE, line))
    assert (len(contents.orbits), len(contents.clocks), warnings) == (positions, clocks, [])


def test_an_epoch_at_24_h_without_clocks_leaves_the_next_days_first():
    late = TEXT.replace("25  0 30", "25 24  0").replace("    102.000000", " 999999.999999")
    days = [read(text)[0].clocks for text in (late, TEXT.replace("6 25", "6 26"))]
    merged = merge_samples(days)
    assert merged.offset_ns[merged.time_s == START_S + 86_400][1] == 100_000


def test_prediction_flags():
    contents, _ = read(
        TEXT.replace(MIDDLE, f"{MIDDLE:75}P").replace("102.000000", f"102.000000{'P':>20}")
    )
    assert np.flatnonzero(contents.clocks.predicted).tolist() == [4]
    assert np.flatnonzero(contents.orbits.predicted).tolist() == [5]
    assert read(TEXT.replace("FIT", "EXT"))[0].orbits.predicted.all()


@pytest.mark.parametrize("grade", ["final", "rapid", "ultra-rapid"])
def test_the_grade_comes_from_the_comments(grade):
    assert read(TEXT.replace("Invented", f"{grade.upper()} ORBIT"))[0].grade == grade


@pytest.mark.parametrize(
    ("scale", "ahead_s"), [("UTC", 18), ("GLO", 18), ("TAI", -19), ("BDT", 14)]
)
def test_other_time_systems_are_converted(scale, ahead_s):
    assert read(TEXT.replace("GPS", scale))[0].orbits.time_s[0] == START_S + ahead_s


@pytest.mark.parametrize("name", ["L09", "G09", "  9"])
def test_a_low_orbit_is_a_receivers_whatever_its_name(name):
    text = sp3.write(orbit_samples(codes("L09"), [0, 30])).decode().replace("L09", name)
    contents, _ = read(text)
    assert satellite_names(contents.orbits.satellite).tolist() == ["L09"] * 2
    assert contents.clocks is None


def test_without_eof_a_last_epoch_may_omit_a_satellite_or_its_sigmas():
    text = TEXT.replace("EOF\n", "")
    omitted = text[: text.rindex("PG01")] + text[text.rindex("PG02") :]
    with_sigmas = text.replace("-12.500000", "-12.500000  9  9  9 120")
    for variant, count in (omitted, 5), (with_sigmas, 6):
        contents, warnings = read(variant)
        assert (len(contents.orbits), warnings) == (count, [])


@pytest.mark.parametrize("lost", [6, 19, 40, 66, 140, 158])
def test_a_file_cut_short_keeps_its_whole_epochs(lost):
    contents, warnings = read(TEXT[:-lost])
    assert (contents.orbits.time_s - START_S).tolist() == [0, 900] * 2
    assert len(warnings) == 1
    assert "cut short" in warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "line", "left"),
    [
        ("-11100.0", "-11x00.0", 11, 5),
        ("-11100.0", "-1100.0", 11, 5),
        ("101.000000", "1011.000000", 11, 5),
        ("PG02 -11100", "PG72 -11100", 11, 5),
        ("PG02 -11100", "PR02 -11100", 11, 5),
        ("PG02 -11100", "?G02 -11100", 11, 5),
        ("PG02 -11100", "PG01 -11100", 10, 4),
        ("6 25  0 15", "6 31  0 15", 9, 4),
        ("6 25  0 15", "6 25  7 15", 9, 2),
    ],
)
def test_damage_is_named_and_left_out(old, new, line, left):
    contents, warnings = read(TEXT.replace(old, new))
    assert len(contents.orbits) == left
    assert warnings[0].startswith(f"test, line {line}:")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace("IGS14", "J2000"), "inertial"),
        (TEXT.replace("GPS", "XYZ"), "line 4: unknown time system"),
        (TEXT[:200], "no epoch"),
        (TEXT[: TEXT.index("PG02")], "cut short"),
    ],
    ids=range(4),
)
def test_unusable_files_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(st.integers(1, 120), st.sampled_from([0.5, 30, 900]), st.integers(0, 2**32))
def test_what_is_written_is_read(count, step_s, seed):
    random = np.random.default_rng(seed)
    satellites = codes(*[f"{system}{number:02d}" for system in "CEGR" for number in range(1, 31)])
    tables = [
        make(satellites[:count], np.arange(4) * step_s) for make in (orbit_samples, clock_samples)
    ]
    orbits, clocks = (
        replace(table, predicted=random.random(len(table)) < 0.5).take(
            np.append(True, random.random(len(table) - 1) < 0.8)
        )
        for table in tables
    )
    data = sp3.write(orbits, clocks, comments=["Invented"])
    contents, warnings = read(data)
    assert_same(contents.orbits, orbits)
    assert_same(contents.clocks, clocks)
    assert (data[1:2], warnings) == (
        b"d" if len({*orbits.satellite, *clocks.satellite}) > 85 else b"c",
        [],
    )


def test_rtklib_reads_what_is_written(tmp_path):
    rtk = pytest.importorskip("pyrtklib")
    satellites = codes("E11", "G01", "R05")
    orbits, clocks = orbit_samples(satellites, [0, 900]), clock_samples(satellites, [0, 900], True)
    (tmp_path / "a.sp3").write_bytes(sp3.write(orbits, clocks, comments=["word " * 70]))
    nav = rtk.nav_t()
    rtk.readsp3(str(tmp_path / "a.sp3"), nav, 0)
    rows = [(rtk.satid2no(name) - 1, epoch) for name in ("E11", "G01", "R05") for epoch in (0, 1)]
    found = np.array([[nav.peph[epoch].pos[row, i] for i in range(4)] for row, epoch in rows])
    assert_allclose(found[:, :3], orbits.position_m, rtol=0, atol=1e-3)
    assert_allclose(found[:, 3] * 1e9, clocks.offset_ns, rtol=0, atol=1e-3)
    assert_array_equal([nav.peph[0].time.time - 315_964_800], [START_S])
