from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from processing.errors import InputError
from processing.gnss.signals import satellite_code, satellite_names
from tests.processing.formats import made_navigation as nav
from tests.processing.formats.made_navigation import NOON, NOON_S, glonass, kepler, read, text

THREE = [kepler("G01"), kepler("G02"), kepler("G03")]
SPELLINGS = {
    "D": lambda value: f"{value:19.12E}".replace("E", "D"),
    "lower case": "{:19.12e}".format,
    "no leading digit": lambda value: f"{value / 1e4:15.12f}D+04".replace(" 0.", "  .").replace(
        "-0.", " -."
    ),
    "three-digit exponent": lambda value: f"{value:18.11E}".replace("E+", "E+0").replace(
        "E-", "E-0"
    ),
}


def names(contents):
    return satellite_names(contents.broadcast.satellite).tolist()


def delays_ns(contents, pair):
    biases = contents.biases
    return biases.value_ns[np.char.add(biases.first, biases.second) == pair.replace("-", "")]


@pytest.mark.parametrize("version", [2.11, 3.04, 4.0])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_versions_and_spellings_of_numbers(version, spelling):
    message = kepler("G09", changes={nav.NODE: -2.5, nav.TOE: 0})
    message = "G09", datetime(2020, 6, 21), *message[2:]
    contents, warnings = read(text([message], version, spell=SPELLINGS[spelling]))
    records = contents.broadcast.records["G"]
    assert (names(contents), warnings) == (["G09"], [])
    assert_allclose([records.node, records.axis_m], [[-2.5], [5153.5**2]])


@given(
    st.lists(st.floats(-0.999, 0.999), min_size=4, max_size=4), st.sampled_from([2.1, 3.05, 4.0])
)
def test_written_numbers_come_back(numbers, version):
    message = kepler("G01", changes=zip((nav.CLOCK, 6, 19, 20), np.round(numbers, 60), strict=True))
    records = read(text([message], version))[0].broadcast.records["G"]
    found = [records.clock[:, 0], records.extra_motion, records.node_rate, records.inclination_rate]
    assert_allclose(np.ravel(found), numbers, rtol=1e-12, atol=1e-60)


def test_a_merged_file_with_every_system_and_record_length():
    sbas = "S23", NOON, np.ones(16), "SBAS"
    messages = [
        kepler("C11"),
        kepler("E04"),
        kepler("I02"),
        kepler("J01"),
        glonass("R01"),
        glonass("R02", lines=5),
        sbas,
        kepler("G01"),
    ]
    galileo = f"{'GAL    2.5250e+01  2.3438e-02  1.0742e-02':60}IONOSPHERIC CORR"
    contents, warnings = read(text(messages, 3.05, header=[galileo]))
    assert (names(contents), warnings) == ([message[0] for message in messages], [])
    assert (contents.broadcast.time_s - NOON_S).tolist() == [14, 0, 0, 0, 18, 18, 0, 0]
    assert list(contents.broadcast.records) == list("CEGIJRS")


def test_version_4_passes_over_other_records_and_unknown_messages():
    ion = "> ION G01 LNAV\n    2020 06 25 12 00 00 1.0e-08\n     1.0e-08\n"
    content = text([kepler("G01"), kepler("R03", kind="L1OC"), kepler("C30", kind="CNV1")], 4.02)
    contents, warnings = read(content.replace("> EPH R03", ion + "> EPH R03"))
    assert (names(contents), warnings) == (["G01", "C30"], [])


def test_version_2_glonass_and_its_channels():
    messages = [glonass("R01", channel=channel) for channel in (1, 3, 1)] + [
        glonass("R02", channel=252)
    ]
    broadcast = read(text(messages, 2.01, kind="G"))[0].broadcast
    assert broadcast.glonass_channels == {satellite_code("R01"): 1, satellite_code("R02"): -4}


def test_blank_spares_short_lines_and_blank_lines():
    spares = dict.fromkeys([21, 23, 27, 29, 30, 31], np.nan)
    lines = text([kepler("G01", changes=spares), kepler("G02", changes=spares)]).split("\n")
    lines = [line.rstrip() for line in lines]
    contents, warnings = read("\n".join([*lines[:10], "", " " * 80, *lines[10:]]).rstrip())
    assert (names(contents), warnings) == (["G01", "G02"], [])


def test_the_orbits_epoch_may_lie_in_the_next_week():
    message = kepler(
        "G01", datetime(2020, 6, 27, 23, 59, 44), {nav.TOE: 0, nav.MEAN_ANOMALY: 0, 2: 1e-9}
    )
    broadcast = read(text([message]))[0].broadcast
    assert broadcast.records["G"].time_s - broadcast.time_s == [16]
    assert broadcast.records["G"].clock[0, 0] == pytest.approx(1e-4 + 16e-9, rel=1e-12)


def test_tgd_becomes_the_days_median_dcb_centred_on_the_healthy():
    messages = [
        kepler("G01", NOON + timedelta(hours=hour), {nav.DELAY: ns * 1e-9})
        for hour, ns in ((0, -10), (2, 55), (4, -10), (12, -10))
    ]
    messages += [kepler("G02", changes={nav.DELAY: -6e-9})] * 3
    messages += [kepler("G03", changes={nav.DELAY: 2e-9, nav.HEALTH: 63})]
    messages += [kepler("G04", NOON - timedelta(days=300), {nav.DELAY: 9e-9, nav.MEAN_ANOMALY: 0})]
    contents, _ = read(text(messages))
    assert_allclose(delays_ns(contents, "C1W-C2W"), -0.646944 * np.array([-2, 2, 10]), rtol=1e-5)
    assert set(contents.biases.start_s) == {NOON_S - 43_200}
    assert set(contents.biases.end_s) == {NOON_S + 43_200}


@pytest.mark.parametrize(
    ("name", "kind", "changes", "pair", "factor"),
    [
        ("E0", "FNAV", {nav.DELAY: 2e-9}, "C1C-C5Q", -0.79327),
        ("E0", "INAV", {nav.SECOND_DELAY: 2e-9, nav.SOURCE: 517}, "C1C-C7Q", -0.70325),
        ("C0", "D1", {nav.DELAY: 2e-9}, "C2I-C6I", 1),
        ("C0", "D1", {nav.SECOND_DELAY: 2e-9}, "C7I-C6I", 1),
        ("C2", "CNV1", {31: 2e-9}, "C5P-C6I", 1),
        ("J0", "LNAV", {nav.DELAY: 2e-9}, "C1C-C2L", -0.64694),
        ("G0", "CNAV", {28: 2e-9}, "C1W-C1C", 1),
    ],
)
def test_group_delays_of_each_system(name, kind, changes, pair, factor):
    messages = [kepler(f"{name}1", changes=changes, kind=kind)]
    messages.append(kepler(f"{name}2", changes={nav.SOURCE: changes.get(nav.SOURCE, 0)}, kind=kind))
    assert_allclose(delays_ns(read(text(messages, 4.0))[0], pair), [factor, -factor], rtol=1e-4)


def test_delays_left_at_zero_are_no_biases():
    assert read(text(THREE))[0].biases is None


def test_a_cut_in_a_line_that_is_not_used_is_still_reported():
    contents, warnings = read(text(THREE).rstrip()[:-5])
    assert names(contents) == ["G01", "G02", "G03"]
    assert warnings == ["test.rnx, line 26: the file is cut short inside this line"]


@pytest.mark.parametrize("lost", [100, 300, 630])
def test_a_file_cut_short_keeps_its_whole_messages(lost):
    contents, warnings = read(text(THREE)[:-lost])
    assert names(contents) == ["G01", "G02"]
    assert len(warnings) == 1
    assert "line 19" in warnings[0]


@pytest.mark.parametrize(
    ("row", "old", "new", "line"),
    [
        (12, "5.1535", "5.1x35", 13),
        (12, "5.1535", "5.135", 13),
        (12, "5.1535", "5.15535", 13),
        (12, "5.1535", "0.0535", 11),
        (10, "2020 06", "2020 16", 11),
        (13, "\n", "", 11),
    ],
)
def test_a_damaged_message_is_named_and_left_out(row, old, new, line):
    lines = text(THREE).splitlines(keepends=True)
    lines[row] = lines[row].replace(old, new)
    contents, warnings = read("".join(lines))
    assert names(contents) == ["G01", "G03"]
    assert [warning.partition(":")[0] for warning in warnings] == [f"test.rnx, line {line}"]


@pytest.mark.parametrize("content", [text([]), text(THREE)[:100], text(THREE, 5.0)])
def test_unusable_files_are_refused(content):
    with pytest.raises(InputError, match=r"test\.rnx"):
        read(content)
