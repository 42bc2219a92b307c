from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from processing.errors import InputError
from processing.formats import ionex
from tests.processing.formats.bias_files import ionex_with_biases
from tests.processing.formats.made_biases import BIASES, DAY_SPAN_S, MAPS, biases, listed, read_with

TEXT = ionex_with_biases(MAPS, BIASES).decode()


def read(*changes, text=TEXT):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return read_with(ionex, text)


def line_of(piece):
    return TEXT[: TEXT.index(piece)].count("\n") + 1


@given(
    arrays(int, MAPS.vtec_tecu.shape, elements=st.integers(-9999, 99_999)),
    biases([("G", "C1W", "C2W"), ("G", "C1W", "C1C"), ("R", "C1P", "C2P")]),
)
def test_what_is_written_is_read_even_where_five_digit_values_touch(tenths, table):
    maps = replace(MAPS, vtec_tecu=np.where(tenths == 9999, np.nan, tenths / 10))
    contents, warnings = read_with(ionex, ionex_with_biases(maps, table, comments=["word " * 30]))
    for name, expected in vars(maps).items():
        assert_allclose(getattr(contents.maps, name), expected, rtol=1e-15)
    assert (listed(contents.biases), warnings) == (listed(table), [])


@pytest.mark.parametrize(
    "changes",
    [
        [("   G01", "    01"), ("   G  ABCD", "      ABCD")],
        [("ABCD          ", "abcd 12345M001")],
        [("    26     0     0     0", "    25    24     0     0")],
        [("     0     0     0      ", "     0     0  0.00      ")],
        [("   \n", "\n"), ("END OF FILE", "")],
    ],
    ids=["no system letter", "lower case", "hour 24", "decimal seconds", "no end"],
)
def test_variants_give_the_same_values(changes):
    contents, warnings = read(*changes)
    assert_array_equal(contents.maps.time_s, MAPS.time_s)
    assert_allclose(contents.maps.vtec_tecu, MAPS.vtec_tecu)
    assert (listed(contents.biases), warnings) == (listed(BIASES), [])


def test_biases_hold_all_day_when_the_maps_start_at_one():
    maps = replace(MAPS, time_s=MAPS.time_s[0] + 3600 * np.array([1, 12, 23]))
    contents, _ = read_with(ionex, ionex_with_biases(maps, BIASES))
    assert_array_equal(contents.maps.time_s, maps.time_s)
    assert {row[-2:] for row in listed(contents.biases)} == {DAY_SPAN_S}


def test_comments_may_name_the_reference_codes():
    comment = f"{'Reference observables for ABCD 12345M001 (G): C1C-C2W':60}COMMENT\n"
    end = f"{'':60}END OF HEADER"
    table = read((end, comment + end))[0].biases
    assert table.first.tolist() == ["C1W", "C1P", "C1C", "C1W"]


def test_the_exponent_can_change_and_rms_maps_are_passed_over():
    last_map = TEXT[TEXT.index(f"{3:6d}{'':54}START") : TEXT.index(f"{'':60}END OF FILE")]
    lines = last_map.splitlines(keepends=True)
    changed = "".join([*lines[:2], f"{-2:6d}{'':54}EXPONENT\n", *lines[2:]])
    contents, warnings = read((last_map, changed + last_map.replace("TEC MAP", "RMS MAP")))
    assert_allclose(contents.maps.vtec_tecu, MAPS.vtec_tecu * np.array([1, 1, 0.1])[:, None, None])
    assert not warnings


@pytest.mark.parametrize("new", ["-1" + " " * 4, "   G01  x"])
def test_a_malformed_bias_line_is_named_and_left_out(new):
    contents, warnings = read(("   G01", new))
    assert listed(contents.biases) == [row for row in listed(BIASES) if row.satellite != 7101]
    assert warnings == [f"test, line {line_of('   G01')}: unreadable bias record; left out"]


def test_a_bias_with_a_damaged_label_is_not_lost_in_silence():
    _, warnings = read(text=TEXT.replace("PRN / BIAS", "PRN / BI?S", 1))
    assert warnings == [f"test, line {line_of('PRN / BIAS')}: unreadable bias record; left out"]


@pytest.mark.parametrize("new", ["  2?5", "  25", "  2455"])
def test_a_damaged_row_of_a_map_is_named_and_left_out(new):
    contents, warnings = read(("  245", new))
    expected = MAPS.vtec_tecu.copy()
    expected[1, 0] = np.nan
    assert_allclose(contents.maps.vtec_tecu, expected)
    assert warnings == [f"test, line {line_of('  245')}: damaged row of a map; left out"]


def test_a_file_cut_short_keeps_its_whole_maps():
    contents, warnings = read(text=TEXT[:-300])
    assert_allclose(contents.maps.vtec_tecu, MAPS.vtec_tecu[:2])
    assert "cut short after 2 of 3 maps" in warnings[0]
    with pytest.raises(InputError, match="cut short"):
        read(text=TEXT[:500])


@pytest.mark.parametrize(("south_deg", "west_deg", "step"), [(0, 0, 1), (60, 120, -1)])
def test_rtklib_reads_a_regional_map_and_so_do_we(tmp_path, south_deg, west_deg, step):
    rtk = pytest.importorskip("pyrtklib")
    maps = replace(
        MAPS,
        latitude_deg=MAPS.latitude_deg - south_deg,
        longitude_deg=MAPS.longitude_deg - west_deg,
    )
    (tmp_path / "a.20i").write_bytes(data := ionex.write(maps))
    assert_allclose(read_with(ionex, data)[0].maps.vtec_tecu, maps.vtec_tecu)
    nav = rtk.nav_t()
    rtk.readtec(str(tmp_path / "a.20i"), nav, 0)
    assert nav.nt == 3
    theirs = [nav.tec[1].data[index] for index in range(40)]
    assert_allclose(theirs, maps.vtec_tecu[1, ::step, ::step].T.ravel())
