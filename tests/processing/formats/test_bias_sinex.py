import pytest
from hypothesis import given

from processing.errors import InputError
from processing.formats import bias_sinex
from tests.processing.formats.made_biases import DAY_SPAN_S, biases, listed, read_with

SPAN = "2020:177:00000 2020:178:00000"
TEXT = f"""\
%=BIA 1.00 ABC 2020:180:00000 ABC {SPAN} R 00000099
+BIAS/SOLUTION
* A comment
 DSB  G063 G01           C1C  C2W  {SPAN} ns                 -7.1250      0.0100
 OSB  E210 E01           C5Q       {SPAN} ns                  2.5000      0.0200
 ISB  E    E   ABCD00XYZ C1C  C5Q  {SPAN} ns                 99.0000      0.0300
 OSB  E210 E01           L5Q       {SPAN} cyc                 0.2500      0.0000
 DSB  C    C   abcd      C2I  C6I  {SPAN} ns                 41.0000      0.0400
-BIAS/SOLUTION
%=ENDBIA
"""
EXPECTED = [
    (6700, "ABCD", "C2I", "C6I", 41.0, 0.04, *DAY_SPAN_S),
    (6901, "", "C5Q", "", 2.5, 0.02, *DAY_SPAN_S),
    (7101, "", "C1C", "C2W", -7.125, 0.01, *DAY_SPAN_S),
]
SHORT_SPAN = "20:177:00000 20:178:00000"
VARIANTS = {
    "plain, with a wrong count": TEXT,
    "second 86399": TEXT.replace("2020:178:00000", "2020:177:86399"),
    "short years": TEXT.replace(SPAN, SHORT_SPAN),
    "short years, right": TEXT.replace(SPAN, "  20:177:00000   20:178:00000"),
    "short years, left": TEXT.replace(SPAN, "20:177:00000   20:178:00000  "),
    "draft": "\n".join(
        f"{line[:19].replace('DSB', 'DCB')} 12345M001{line[24:]}" if line.startswith(" ") else line
        for line in TEXT.replace(SPAN, SHORT_SPAN).split("\n")
    ),
    "open dates": TEXT.replace(f"{SPAN} ns", "0000:000:00000 0000:000:00000 ns"),
    "wide exponents": TEXT.replace(
        "              -7.1250      0.0100", "-7.125000000000000E+000 1.000000E-002"
    ),
    "wide sigma": TEXT.replace(
        "               2.5000      0.0200", "2.500000000000000E+00 2.000000E-02"
    ),
    "system as SVN": TEXT.replace(" C    C   abcd", " C        abcd"),
    "blank lines": TEXT.replace("\n", "   \n\n"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_code_biases_and_nothing_else(variant):
    contents, warnings = read_with(bias_sinex, VARIANTS[variant])
    assert (listed(contents.biases), contents.agency, warnings) == (EXPECTED, "ABC", [])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("41.0", "4?.0"),
        ("41.0", "4.0"),
        ("C6I  2020:177", "C6I  2020:777"),
        ("C2I", "   "),
        (" DSB  C", " D?B  C"),
    ],
)
def test_a_damaged_record_is_named_and_left_out(old, new):
    contents, warnings = read_with(bias_sinex, TEXT.replace(old, new))
    assert listed(contents.biases) == EXPECTED[1:]
    assert [warning[:13] for warning in warnings] == ["test, line 8:"]


def test_a_file_cut_short_keeps_its_whole_records():
    contents, warnings = read_with(bias_sinex, TEXT[: TEXT.index("1.0000      0.04")])
    assert listed(contents.biases) == EXPECTED[1:]
    assert warnings[0].startswith("test, line 8: the file is cut short")
    with pytest.raises(InputError, match="no code bias"):
        read_with(bias_sinex, TEXT[:60])


@given(biases([("G", "C1C", "C2W"), ("E", "C5Q", ""), ("C", "C2I", "C6I")]))
def test_what_is_written_is_read(table):
    contents, warnings = read_with(bias_sinex, bias_sinex.write(table, comments=["Invented"]))
    assert (listed(contents.biases), warnings) == (listed(table), [])
