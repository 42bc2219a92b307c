import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.errors import InputError
from processing.formats import catalog, rinex_clock
from processing.formats.source import Source
from processing.gnss.samples import ClockSamples
from processing.gnss.signals import satellite_names
from processing.gnss.time import calendar_s

START_S = calendar_s(2021, 4, 28)
NAMES = ("G01", "G02", "R03", "E04")
EXPECTED_NS = [4e5, 4e5 + 1, 4e5 + 2, 1e5, 1e5 + 1, 1e5 + 2]


def sample(wide=False, system="GPS", letter="M"):
    """Five header lines, then three epochs of a station line and four satellites."""
    first = (
        f"{'3.04':21}{'C':21}{letter}" if wide else f"{'2.00':>9}{'':11}{'CLOCK DATA':20}{letter}"
    )
    header = [
        (first, "RINEX VERSION / TYPE"),
        ("Zürich rapid clocks", "COMMENT"),
        (f"   {system}", "TIME SYSTEM ID"),
        ("ABC  Some centre", "ANALYSIS CENTER"),
        ("", "END OF HEADER"),
    ]
    lines = [f"{text:{65 if wide else 60}}{label}" for text, label in header]
    width = 9 if wide else 4
    for minute in range(3):
        epoch = f"2021 04 28 00 0{minute}  0.000000  2   "
        lines.append(f"AR {'ASCG00SHN'[:width]} {epoch}-0.100000000000E-06  0.100000000000E-10")
        lines += [
            f"AS {name:{width}} {epoch} 0.{n + 1}0000{minute}000000E-03  0.200000000000E-10"
            for n, name in enumerate(NAMES)
        ]
    return "\n".join(lines) + "\n"


def read(text):
    source = Source("a.clk", text.encode("latin-1"))
    return rinex_clock.read(source).clocks, source.warnings


def assert_as_sample(clocks):
    np.testing.assert_equal(clocks.columns(), read(sample())[0].columns())


@pytest.mark.parametrize("wide", [False, True])
def test_both_layouts_whatever_the_headers_system_letter(wide):
    contents = rinex_clock.read(Source("a", sample(wide, letter="G").encode("latin-1")))
    assert (contents.agency, contents.grade) == ("ABC", "rapid")
    assert satellite_names(contents.clocks.satellite)[::3].tolist() == sorted(NAMES)
    assert contents.clocks.offset_ns[:6] == pytest.approx(EXPECTED_NS, abs=1e-6)
    assert (contents.clocks.time_s[:3] - START_S).tolist() == [0, 60, 120]
    assert not contents.clocks.predicted.any()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("E-03", "D-03"),
        ("E-03", "e-03"),
        ("AS G0", "AS G "),
        ("AS G0", "AS   "),
        ("2021 04 28 00 0", "2021  4 28  0  "),
        ("  0.000000", " 00.000000"),
        ("2    0.", "2     ."),
        ("  2    0.", " 2 0."),
        ("  0.200000000000E-10", ""),
        ("0.200000000000E-10\n", "0.200000000000E-10\n -0.100000000000E-12  0.300000000000E-13\n"),
        ("\nAR", "\n\nAR"),
    ],
)
def test_other_spellings(old, new):
    clocks, warnings = read(sample().replace(old, new))
    assert_as_sample(clocks)
    assert warnings == []


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("latin-1"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.rstrip().encode(),
        lambda text: (text + "\n  \n").encode(),
        lambda text: text.replace("\n", "      \n").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_resaved_under_a_misleading_name(resave, wide):
    (entry,) = catalog.scan_bytes("orbit.sp3", resave(sample(wide))).entries
    assert (entry.summary.kind, entry.summary.warnings) == ("rinex_clock", ())
    assert_as_sample(catalog.load(entry).clocks)


@pytest.mark.parametrize(
    ("system", "ahead_s"), [("UTC", 18), ("GLO", 18), ("BDT", 14), ("TAI", -19)]
)
@pytest.mark.parametrize("wide", [False, True])
def test_time_systems(system, ahead_s, wide):
    assert read(sample(wide, system))[0].time_s[0] == START_S + ahead_s


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sample(system="XYZ"), "line 3: unknown time system"),
        (sample()[:200], "no END OF HEADER"),
        (sample().replace("\nAS", "\nAR"), "no satellite clocks"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.200001", "0.2x0001"),
        ("0.200001", "0.2 0001"),
        ("0.200001", "0.20001"),
        ("0.200001", "0.2000001"),
        ("0.200001000000E-03  0.200000000000E-10", "0.200001000000E-0"),
        ("0.200001000000E-03", "******************"),
        ("G02  2021 04 28 00 01", "G02  2021 04 31 00 01"),
        ("G02  2021 04 28 00 01", "G02  2021 04 28 00 71"),
        ("G02  2021 04 28 00 01", "G?2  2021 04 28 00 01"),
        ("AS G02  2021 04 28 00 01", "#S G02  2021 04 28 00 01"),
    ],
)
def test_a_damaged_record_is_left_out_and_reported_with_its_line(old, new):
    clocks, warnings = read(sample().replace(old, new))
    assert warnings == ["a.clk, line 13: damaged clock record, left out"]
    assert len(clocks) == 11


def test_a_repeated_record_counts_once_and_an_absent_value_not_at_all():
    text = sample()
    clocks, _ = read(text + text[text.index("AR ") :])
    assert_as_sample(clocks)
    assert len(read(text.replace("0.200001000000E-03", "0.999999999999E+00"))[0]) == 11


def test_a_file_cut_anywhere_in_its_last_epoch_gives_the_whole_epochs():
    text = sample()
    for size in range(text.rindex("AS G01") + 1, text.rindex("AS R03")):
        clocks, warnings = read(text[:size])
        assert len(clocks) == 8
        assert "cut short" in warnings[0]
    for size in range(text.rindex("AS E04") + 1, len(text) - 1):
        clocks, warnings = read(text[:size])
        assert len(clocks) in (8, 12)
        assert clocks.offset_ns[0] == pytest.approx(4e5)
        assert "cut short" in warnings[0]


@given(
    st.dictionaries(
        st.tuples(st.sampled_from([6701, 6936, 7101, 8224]), st.integers(0, 4 * 10**6)),
        st.floats(-9e8, 9e8).map(lambda value: round(value, 6)),
        min_size=1,
    ),
    st.booleans(),
)
def test_write_then_read(values, predicted):
    satellite, ticks = np.array(sorted(values)).T
    offset_ns = np.array([values[key] for key in sorted(values)])
    written = ClockSamples(
        satellite, START_S + ticks / 4, offset_ns, np.full(len(ticks), predicted)
    )
    clocks, warnings = read(rinex_clock.write(written, abs(offset_ns)).decode())
    for name, column in written.columns().items():
        np.testing.assert_allclose(getattr(clocks, name), column, rtol=1e-12)
    assert warnings == []


@settings(max_examples=300)
@given(
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 1700), st.integers(0, 9), st.binary(max_size=4))),
)
def test_random_damage_gives_a_result_or_our_own_error(wide, edits):
    data = bytearray(sample(wide).encode("latin-1"))
    for at, length, new in edits:
        data[at : at + length] = new
    with contextlib.suppress(InputError):
        clocks = rinex_clock.read(Source("a", bytes(data))).clocks
        assert np.isfinite(clocks.time_s + clocks.offset_ns).all()
