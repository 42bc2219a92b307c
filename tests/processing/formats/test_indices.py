import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.formats import indices
from processing.formats.contents import Contents
from processing.gnss.samples import SpaceWeather
from tests.processing.formats.samples import (
    START_S,
    assert_same,
    celestrak_csv,
    celestrak_text,
    gfz,
    read,
    wdc,
)


def test_wdc_fields_touch_and_its_flux_is_brought_from_1_au():
    days = read(wdc())[0].space_weather
    assert (days.time_s - START_S).tolist() == [0, 86_400, 172_800]
    assert (days.kp[0] * 3).round().tolist() == [3, 7, 8, 4, 6, 4, 5, 1]
    # The Sun is 0.9917 AU away in early March.
    np.testing.assert_allclose(days.f107_sfu, [111.2 / 0.9917**2, 75.8, np.nan], atol=0.06)


def test_gfz_marks_missing_values():
    days = read(gfz())[0].space_weather
    np.testing.assert_equal(days.f107_sfu, [81.3, np.nan])
    np.testing.assert_allclose(days.kp[:, :2], [[1 / 3, 5 / 3], [9, np.nan]])


@pytest.mark.parametrize("make", [celestrak_text, celestrak_csv])
def test_celestrak_predictions_are_left_out(make):
    days = read(make())[0].space_weather
    assert (days.time_s - START_S).tolist() == [0, 86_400]
    assert days.f107_sfu.tolist() == [81.3, 81.3]
    np.testing.assert_allclose(days.kp[:, 0], [5 / 3, 13 / 3])


def test_celestrak_through_a_spreadsheet():
    saved = celestrak_csv().replace(b",", b";").replace(b"81.3", b"81,3").replace(b"0.0", b"0,0")
    assert_same(read(re.sub(rb"2021-03-(..)", rb"3/\1/21", saved))[0], read(celestrak_csv())[0])


@pytest.mark.parametrize(
    ("make", "sound", "damaged", "number"),
    [
        (wdc, b"074.6", b"07x.6", 2),
        (wdc, b"210305", b"21035", 2),
        (gfz, b"2021 03 05", b"2021 03 15", 3),
        (gfz, b"  9.000", b" 19.000", 3),
        (celestrak_csv, b"2021-03-05", b"Total", 3),
        (celestrak_text, b"19 43", b"1943", 5),
    ],
)
def test_a_damaged_day_is_skipped_with_its_line(make, sound, damaged, number):
    contents, warnings = read(make().replace(sound, damaged))
    assert START_S + 86_400 not in contents.space_weather.time_s
    assert warnings == [f"sample, line {number}: damaged record; the day is skipped"]


@given(st.integers(0, 25_000), st.integers(0, 27), st.integers(600, 4000))
def test_write_then_read(day, thirds, tenths):
    kp = np.array([[thirds / 3] * 7 + [np.nan]] * 2)
    days = SpaceWeather(np.array([day, day + 1]) * 86_400.0, np.array([tenths / 10, np.nan]), kp)
    assert_same(read(indices.write(days, ["A remark"]))[0], Contents(space_weather=days))
