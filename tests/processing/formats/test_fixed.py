import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.formats.fixed import Lines, checked_time_s, integers, numbers, strings


def chars(*texts):
    return np.array([list(text.encode()) for text in texts], np.uint8)


@given(st.lists(st.text("ab 1", max_size=9), min_size=1), st.integers(0, 9), st.integers(1, 12))
def test_a_field_is_a_slice_filled_with_blanks(texts, column, width):
    lines = Lines("\n".join(texts).encode())
    found = strings(lines.field(np.arange(len(texts) + 1), column, width)).tolist()
    assert found == [text[column : column + width].ljust(width).encode() for text in [*texts, ""]]


def test_numbers():
    values, damaged = numbers(chars("-.5D+1", "  12  ", "      ", "   nan", "  1_00", "1 2   "))
    np.testing.assert_equal(values, [-5, 12, np.nan, np.nan, np.nan, np.nan])
    assert damaged.tolist() == [False, False, False, True, True, True]


def test_integers():
    assert integers(chars("007", " 12", "   ", "1 2", "12 ", " -1")).tolist() == [7, 12, *[-1] * 4]


def test_only_real_dates_have_a_time():
    year, month, day = np.array([[1980, 1, 7], [2023, 2, 29], [2024, 2, 29], [2024, 13, 1]]).T
    time_s = checked_time_s(year, month, day, 24)
    assert time_s[0] == 2 * 86_400 and np.isnan(time_s).tolist() == [False, True, False, True]
