from datetime import date

import pytest
from hypothesis import given

from processing.errors import InputError
from processing.formats import code_dcb
from processing.gnss.time import day_of, day_start_s
from tests.processing.formats.bias_files import dcb_table
from tests.processing.formats.made_biases import DAY_SPAN_S, biases, listed, read_with
from tests.processing.formats.samples import read

TITLE = "CODE'S MONTHLY GNSS P1-P2 DCB SOLUTION, YEAR 2019, MONTH 12      02-JAN-20 01:00"
TEXT = f"""{TITLE}
{"-" * 80}

DIFFERENTIAL (P1-P2) CODE BIASES FOR SATELLITES AND RECEIVERS:

PRN / STATION NAME        VALUE (NS)  RMS (NS)
***   ****************    *****.***   *****.***
G01                         -11.250       0.010
R07                           2.500       0.020
G     abcd 12345M001         14.125       0.030
"""
JUNE_S = day_start_s(date(2020, 6, 1)), day_start_s(date(2020, 7, 1))


def test_satellites_and_stations():
    contents, warnings = read_with(code_dcb, TEXT)
    assert [row[:6] for row in listed(contents.biases)] == [
        (7100, "ABCD", "C1W", "C2W", 14.125, 0.03),
        (7101, "", "C1W", "C2W", -11.25, 0.01),
        (8207, "", "C1P", "C2P", 2.5, 0.02),
    ]
    assert not warnings


@pytest.mark.parametrize(
    ("pair", "gps", "glonass"), [("P1-C1", "C1C", "C1C"), ("P2-C2", "C2L", "C2C")]
)
def test_pairs_within_a_band(pair, gps, glonass):
    table = read_with(code_dcb, TEXT.replace("P1-P2", pair))[0].biases
    assert table.second.tolist() == [gps, glonass, gps]


@pytest.mark.parametrize(
    ("title", "first", "last"),
    [
        (TITLE, date(2019, 12, 1), date(2019, 12, 31)),
        ("MONTHLY SOLUTION, YEAR-MONTH 04-02", date(2004, 2, 1), date(2004, 2, 29)),
        ("30-DAY SOLUTION, ENDING DAY 019, 2016", date(2015, 12, 21), date(2016, 1, 19)),
        ("30-DAY SOLUTION, ENDING D030, 2007", date(2007, 1, 1), date(2007, 1, 30)),
        ("DCB RESULTS FOR YEAR-DAY 10-208", date(2010, 7, 27), date(2010, 7, 27)),
        ("30-DAY SOLUTION    31-JAN-07 06:45", date(2007, 1, 1), date(2007, 1, 30)),
        ("#SAT:  3 #STA:  1 RMS:  1.5 31-JAN-07 06:45", date(2007, 1, 1), date(2007, 1, 30)),
        ("DAILY SOLUTION    31-JAN-07 06:45", date(2007, 1, 30), date(2007, 1, 30)),
    ],
)
def test_the_title_gives_the_span(title, first, last):
    table = read_with(code_dcb, TEXT.replace(TITLE, title))[0].biases
    assert (day_of(table.start_s[0]), day_of(table.end_s[0] - 1)) == (first, last)


def test_a_table_without_a_date_is_refused():
    with pytest.raises(InputError, match="line 1: the title names no month"):
        read_with(code_dcb, TEXT.replace(TITLE, "SOME BIASES"))


@pytest.mark.parametrize(
    "text", [TEXT[:-15], TEXT.replace("14.1", "4.1"), TEXT.replace("14.1", "1?.1")], ids=range(3)
)
def test_a_cut_or_damaged_record_is_named_and_left_out(text):
    contents, warnings = read_with(code_dcb, text)
    assert contents.biases.value_ns.tolist() == [-11.25, 2.5]
    assert [warning[:13] for warning in warnings] == ["test, line 10"]


@pytest.mark.parametrize(("name", "left"), [("G01", [14.125]), ("R 0", [-11.25, 14.125])])
def test_a_satellite_under_a_wrong_name_is_not_guessed_at(name, left):
    contents, warnings = read_with(code_dcb, TEXT.replace("R07", name))
    assert contents.biases.value_ns.tolist() == left
    assert warnings[-1].startswith("test, line 9")


@given(
    biases([("G", "C1W", "C2W"), ("G", "C1W", "C1C"), ("R", "C1P", "C2P")], [DAY_SPAN_S, JUNE_S])
)
def test_what_is_written_is_read(table):
    contents, warnings = read_with(code_dcb, dcb_table(table, ["Invented"]))
    assert (listed(contents.biases), warnings) == (listed(table), [])


def short_table(heading="PRN    ", pair="P1-C1"):
    return f"""CODE'S MONTHLY GPS {pair} DCB SOLUTION, YEAR-MONTH 05-11          03-DEC-05 10:00
{heading} VALUE (NS)  RMS (NS)
G01   -10.500       0.010
G02     1.250       0.020
G03     0.125       0.030
"""


@pytest.mark.parametrize("heading", ["PRN    ", "PRN /  "])
def test_a_short_header_has_its_pair_in_the_title(heading):
    contents, warnings = read(short_table(heading))
    assert [row[:5] for row in listed(contents.biases)] == [
        (7100 + prn, "", "C1W", "C1C", ns) for prn, ns in enumerate([-10.5, 1.25, 0.125], 1)
    ]
    assert (day_of(contents.biases.start_s[0]), warnings) == (date(2005, 11, 1), [])


def test_a_short_record_that_lost_a_digit_is_left_out():
    contents, warnings = read(short_table().replace("-10.5", "-1.5"))
    assert contents.biases.value_ns.tolist() == [1.25, 0.125]
    assert "line 3" in warnings[0]


def test_a_pair_is_never_guessed():
    with pytest.raises(InputError, match="line 3: neither the title nor a heading names the pair"):
        read(short_table(pair=""))


def test_a_span_from_the_date_of_writing_is_stated():
    _, (warning,) = read(TEXT.replace(TITLE, "#SAT:  2    02-JAN-20 01:00"))
    assert warning.endswith("taken for 2019-12-03 to 2020-01-01")
