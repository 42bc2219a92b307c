from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.gnss import time


@pytest.mark.parametrize(
    "text", ["2010-07-27", "20100727", "2010/7/27", "2010-208", "2010208", "1594-2", "15942"]
)
def test_spellings_of_one_day(text):
    assert time.parse_day(text) == date(2010, 7, 27)


@pytest.mark.parametrize("text", ["2010", "2010-366", "2010-02-30", "1594-7", "07/08/2010", ""])
def test_what_is_no_day_is_refused(text):
    with pytest.raises(InputError, match="is not a day"):
        time.parse_day(text)


@pytest.mark.parametrize(
    ("utc", "behind_s"),
    [
        (datetime(1980, 2, 1), 0),
        (datetime(2010, 7, 27), 15),
        (datetime(2016, 12, 31, 23, 59, 59), 17),
        (datetime(2017, 1, 1), 18),
    ],
)
def test_leap_seconds(utc, behind_s):
    utc_s = time.from_datetime(utc)
    assert time.to_gps_s(utc_s, "UTC") - utc_s == behind_s
    assert time.to_utc_s(utc_s + behind_s) == utc_s


@given(st.datetimes(datetime(1980, 1, 6), datetime(2079, 1, 1)))
def test_calendar_fields_agree_with_the_standard_library(moment):
    moment = moment.replace(microsecond=0)
    assert time.to_datetime(time.calendar_s(*moment.timetuple()[:6])) == moment
