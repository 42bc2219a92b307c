import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.formats import rinex_obs
from processing.formats.contents import Contents
from processing.gnss.observations import Observations, ReceiverInfo, SystemObservations
from processing.gnss.signals import satellite_code, satellite_names
from tests.processing.formats.samples import (
    START_S,
    assert_same,
    epoch2,
    epoch3,
    field,
    header,
    line,
    read,
    rinex2,
    rinex3,
    types2,
    types3,
)

BOTH = pytest.mark.parametrize("make", [rinex2, rinex3])


def system(data, key="G"):
    contents, warnings = read(data)
    assert warnings == []
    return contents.observations.systems[key]


def first_values(data, key="G"):
    return {name: column[0] for name, column in system(data, key).values.items()}


def one_record2(names, satellite="G01", *lines, **details):
    values = range(1, len(names.split()) + 1)
    return header("2.11", types2(names), *lines, **details) + epoch2(0, {satellite: values})


@BOTH
def test_values_are_sorted_by_satellite_and_time(make):
    gps = system(make())
    assert satellite_names(gps.satellite).tolist() == ["G03"] * 6 + ["G07"] * 6 + ["G12"] * 6
    assert (gps.time_s[:6] - START_S).tolist() == [0, 30, 60, 90, 120, 150]
    assert {name: column[7] for name, column in gps.values.items()} == {
        **{"C1C": 20_700_091.5, "L1C": 100_000_487.25, "C2W": 20_700_091.75},
        **{"L2W": -79_999_618.875, "S1C": 45.25, "S2W": 31.5},
    }
    assert np.flatnonzero(gps.lost_lock["L1C"]).tolist() == [2, 8, 14]


@pytest.mark.parametrize("version", ["2", "2.00", "2.01", "2.10", "2.12", "2.20", "3.00", "4.02"])
def test_versions(version):
    make, own = (rinex2, b"2.11") if version < "3" else (rinex3, b"3.04")
    assert_same(read(make().replace(own, version.ljust(4).encode(), 1))[0], read(make())[0])


def test_spellings_of_a_satellite_and_a_long_list():
    records = {"G 1": [1], "  2": [2], " 03": [3]} | {f"G{n:02d}": [n] for n in range(28, 3, -1)}
    gps = system(header("2.11", types2("C1")) + epoch2(0, records))
    assert (gps.satellite % 100).tolist() == gps.values["C1C"].tolist() == [*range(1, 29)]


def test_bare_number_belongs_to_the_system_of_the_file():
    assert first_values(one_record2("C1", "  5", system="R"), "R") == {"C1C": 1}


def test_zero_padded_date_of_the_last_century():
    text = one_record2("C1").replace(" 21  3  4  0  0  0.0", " 80 01 07 00 00 00.0")
    assert system(text).time_s.tolist() == [86_400]


def test_22_types_on_five_lines():
    names = "L1 L2 C1 C2 P1 P2 D1 D2 S1 S2 L5 C5 D5 S5 L7 C7 D7 S7 L8 C8 D8 S8"
    assert first_values(one_record2(names, "E11"), "E")["S8X"] == 22


@pytest.mark.parametrize(
    ("satellite", "names", "expected"),
    [
        ("G01", "C1 P1 P2 C2 L1 L2 C5", "C1C C1W C2W C2X L1C L2W C5X"),
        ("G01", "P1 P2 L1 L2", "C1W C2W L1W L2W"),
        ("G01", "C1 C2 L1 L2", "C1C C2X L1C L2X"),
        ("G01", "L1 L2 C1 P1 P2 LA SA S1 S2", "L1W L2W C1C C1W C2W L1C S1C S1W S2W"),
        ("G01", "L1 L2 C1 P1 P2 LP1 SA S1", "L1C L2W C1C C1W C2W L1W S1C S1W"),
        ("R01", "C1 P1 C2 P2 L1 L2", "C1C C1P C2C C2P L1C L2P"),
        ("C06", "C1 L1 C7 C6", "C2I L2I C7I C6I"),
        ("C26", "C1 C2 L2", "C1X C2I L2I"),
    ],
)
def test_version_2_types_get_version_3_names(satellite, names, expected):
    values = first_values(one_record2(names, satellite), satellite[0])
    assert values == {name: n + 1 for n, name in enumerate(expected.split())}


@pytest.mark.parametrize(("version", "name"), [("3.02", "C2X"), ("3.04", "C1X")])
def test_beidou_band_1(version, name):
    text = header(version, types3("C", "C1I C1X")) + epoch3(0, {"C06": [5, 6]})
    assert first_values(text, "C") == {"C2I": 5, name: 6}


def test_blank_zero_and_absent_fields_are_missing_and_an_empty_type_is_not_listed():
    records = {"G01": [None, None, 0.0], "G02": [1, None], "G03": ["         -.250  ", None, 3]}
    values = system(header("3.04", types3("G", "D1C C1W C2W")) + epoch3(0, records)).values
    np.testing.assert_equal(dict(values), {"D1C": [np.nan, 1, -0.25], "C2W": [np.nan, np.nan, 3]})


def test_only_bit_0_and_a_power_failure_lose_the_lock():
    epochs = [epoch2(n, {"G01": [field(9, f"{digit}8")]}) for n, digit in enumerate("0145 26")]
    gps = system(header("2.20", types2("L1")) + "".join(epochs) + epoch2(9, {"G01": [9]}, flag=1))
    assert np.flatnonzero(gps.lost_lock["L1C"]).tolist() == [1, 3, 7]
    assert (gps.values["L1C"] == 9).all()


def test_events_of_version_2():
    text = header("2.11", types2("C1 P2")) + epoch2(0, {"G01": [1, 2]})
    text += f"{'':28}4  2\n" + line(" 21  3  4  0  0  5.0000000  0  1G01", "COMMENT") * 2
    text += " 21  3  4  0  0  7.0000000  5  0\n" + epoch2(8, {"G01": [77, 77]}, flag=6)
    text += f"{'':28}4  1\n" + types2("P2 L1 L2 S1 S2 C1") + epoch2(30, {"G01": [3, 4, 5, 6, 7, 8]})
    values = system(text).values
    np.testing.assert_equal(
        [values[n] for n in ("C1C", "C2W", "L1C")], [[1, 8], [2, 3], [np.nan, 4]]
    )


def test_events_of_version_3():
    text = header("3.04", types3("G", "C1C C2W")) + epoch3(0, {"G01": [1, 2]})
    text += f">{'':30}4  2\n" + line("> a remark", "COMMENT") + types3("G", "C2W C1C")
    text += epoch3(30, {"G01": [3, 4]}) + epoch3(30, {"G01": [9, 9]}, flag=6) + "END OF FILE\n"
    assert system(text).values["C1C"].tolist() == [1, 4]


def test_a_moved_antenna_is_reported():
    moved = rinex3().replace(
        b"> 2021 03 04 00 01  0", f">{'':30}3  0\n> 2021 03 04 00 01  0".encode()
    )
    assert read(moved)[1] == ["sample, line 13: the antenna moves or changes its site here"]


@pytest.mark.parametrize("count", [4, 7, 11])
def test_the_list_of_types_beats_their_count(count):
    for data, written in ((rinex2(), b"     6    C1"), (rinex3(), b"G    6 C1C")):
        contents, warnings = read(data.replace(written, written.replace(b" 6", b"%2d" % count)))
        assert_same(contents, read(data)[0])
        assert f"line 3: {count} observation types" in warnings[0]


@BOTH
def test_a_gap_in_the_list_of_types_does_not_shift_the_columns(make):
    with pytest.raises(InputError, match=r"line 3: 6 observation types.*the list has a gap"):
        read(make().replace(b" L1C", b"    ").replace(b"  L1", b"    "))


@pytest.mark.parametrize(("name", "cause"), [(b"X2W", "not known"), (b"S1C", "listed twice")])
def test_a_type_that_cannot_be_used_is_named(name, cause):
    contents, warnings = read(rinex3().replace(b"S2W", name))
    assert contents.observations.systems["G"].values["S1C"][0] == 45
    assert len(warnings) == 1 and "line 3: the type" in warnings[0] and cause in warnings[0]


def test_slips_of_the_hand_in_the_header():
    first = line("  2O21     3     4     0     0    0.0000000     BDS", "TIME OF FIRST OBS")
    contents, warnings = read(rinex3([0], first).replace(b"TEST" + b" " * 9, b"ELSE"))
    assert (contents.observations.receiver.name, warnings) == ("ELSE", [])
    assert contents.observations.systems["G"].time_s[0] == START_S + 14


@BOTH
def test_blank_lines_between_epochs(make):
    data = make(range(3)) + b"\n \n" + make().removeprefix(make(range(3)))
    assert len(system(data).time_s) == 18


def test_a_blank_line_that_may_have_shifted_the_records_costs_the_epoch():
    epochs = [epoch2(n, {"G01": [1, 2, 3, 4, 5, None]}) for n in range(3)]
    epochs[1] = epochs[1].replace("\n", "\n\n", 1)
    contents, warnings = read(header("2.11", types2("C1 L1 P2 L2 S1 S2")) + "".join(epochs))
    assert (contents.observations.systems["G"].time_s - START_S).tolist() == [0, 2]
    assert "line 8: the epoch has more or fewer lines" in warnings[0]


def test_scale_factors():
    scaled = line("G   10   1 L1C", "SYS / SCALE FACTOR") + line("E  100", "SYS / SCALE FACTOR")
    text = header("3.04", types3("G", "C1C L1C"), types3("E", "C1X"), scaled)
    text += epoch3(0, {"G01": [5, 15], "E01": [250]})
    assert first_values(text) | first_values(text, "E") == {"C1C": 5, "L1C": 1.5, "C1X": 2.5}
    old = one_record2("C1 L1", "G01", line("    10     1    L1", "OBS SCALE FACTOR"))
    assert first_values(old) == {"C1C": 1, "L1C": 0.2}


def test_half_cycle_phases_keep_their_values():
    contents, warnings = read(rinex2(range(6), line("     1     2", "WAVELENGTH FACT L1/2")))
    assert_same(contents, read(rinex2())[0])
    assert "half cycles" in warnings[0]


@pytest.mark.parametrize(("scale", "ahead_s"), [("GPS", 0), ("GLO", 18), ("BDT", 14), ("GAL", 0)])
def test_time_scales(scale, ahead_s):
    first = line(f"  2021     3     4     0     0    0.0000000     {scale}", "TIME OF FIRST OBS")
    leap = line("    18    18  1929     7", "LEAP SECONDS")
    assert system(rinex3([0], first, leap)).time_s[0] == START_S + ahead_s


def test_a_glonass_file_keeps_utc_unless_it_says_otherwise():
    assert system(one_record2("C1", "R01", system="R"), "R").time_s[0] == START_S + 18


def test_clock_offsets_and_millisecond_jumps_leave_tags_and_values_alone():
    text = header("3.04", types3("G", "C1C")) + epoch3(29.999, {"G01": [2e7]})
    gps = system(text.replace("  0  1\n", "  0  1      -0.001000000000\n"))
    assert (gps.time_s[0], gps.values["C1C"][0]) == (START_S + 29.999, 2e7)


def receiver(*lines, marker="TEST"):
    return read(one_record2("C1 SA", "G01", *lines, marker=marker))[0].observations.receiver


@pytest.mark.parametrize(
    ("marker", "name"),
    [
        *(("bele", "BELE"), ("BELE00BRA", "BELE"), ("ZIMM 14001M004", "ZIMM"), ("", "UNNAMED")),
        *(("Grace-B", "GRACE B"), ("GRACE-FO 1", "GRACE C"), ("SwarmA", "SWARM A")),
        *(("DELFT-16", "DELFT-16"), ("../../x", "______X")),
    ],
)
def test_receiver_names(marker, name):
    assert receiver(marker=marker).name == name


def test_place_of_the_receiver():
    def position(x):
        return line(f"{x:14.4f}{0:14.4f}{0:14.4f}", "APPROX POSITION XYZ")

    assert receiver(position(-6_378_000)).position_m == (-6_378_000, 0, 0)
    assert receiver(position(0)) == ReceiverInfo("TEST")
    assert receiver(position(6_800_000)).spaceborne
    assert receiver(line("SPACEBORNE", "MARKER TYPE")).spaceborne
    assert receiver(marker="GRACE A").strength_in_dbhz is False


@pytest.mark.parametrize(("rate_m_s", "spaceborne"), [(700, False), (5000, True)])
def test_range_rates_tell_an_orbit_where_the_header_does_not(rate_m_s, spaceborne):
    body = (epoch3(n, {"G01": [2e7 + rate_m_s * n], "G02": [2e7 - rate_m_s * n]}) for n in range(9))
    contents, _ = read(header("3.00", types3("G", "C1C")) + "".join(body))
    assert contents.observations.receiver.spaceborne == spaceborne


@BOTH
@pytest.mark.parametrize(
    "damaged",
    [
        b"2070x091.500",
        b"2070 091.500",
        b"207-0091.500",
        b"2070091.500",
        b"120700091.500",
        b"*" * 12,
    ],
)
def test_a_damaged_record_is_skipped_with_its_line(make, damaged):
    data = make()
    contents, warnings = read(data.replace(b"20700091.500", damaged))
    number = data[: data.index(b"20700091.500")].count(b"\n") + 1
    assert len(warnings) == 1 and f"sample, line {number}: damaged observation" in warnings[0]
    whole = system(data).values["L1C"]
    assert contents.observations.systems["G"].values["L1C"].tolist() == np.delete(whole, 7).tolist()


@BOTH
@pytest.mark.parametrize("fault", ["line lost", "line doubled", "month 13", "wrong minute"])
def test_a_damaged_epoch_is_skipped_with_its_line(make, fault):
    lines = make().splitlines(keepends=True)
    at = make(range(2)).count(b"\n")
    if fault.startswith("line"):
        lines[at + 2] *= 2 * (fault == "line doubled")
    else:
        column = (4 if fault == "month 13" else 13) + 3 * (make is rinex3)
        lines[at] = lines[at][:column] + b"13" + lines[at][column + 2 :]
    contents, warnings = read(b"".join(lines))
    assert_same(contents, read(make([0, 1, 3, 4, 5]))[0])
    assert len(warnings) == 1 and f"line {at + 1}:" in warnings[0]


def test_a_time_that_repeats_with_other_values_is_not_guessed_at():
    contents, warnings = read(rinex3().replace(b"00 01  0.0", b"00 01 30.0"))
    assert_same(contents, read(rinex3([0, 1, 4, 5]))[0])
    assert "line 18: the satellite appears twice" in warnings[0]


def test_a_wrong_year_in_the_first_epoch():
    contents, warnings = read(rinex3().replace(b"> 2021", b"> 2011", 1))
    assert_same(contents, read(rinex3(range(1, 6)))[0])
    assert "line 5: the time is out of sequence" in warnings[0]


def test_a_satellite_named_twice_is_not_guessed_at():
    contents, warnings = read(rinex3().replace(b"G07", b"G03", 1))
    assert len(contents.observations.systems["G"].time_s) == 16
    assert "line 8: the satellite appears twice" in warnings[0]


@BOTH
def test_a_file_cut_anywhere_in_its_last_epoch_gives_the_whole_ones(make):
    data, shorter = make(), make(range(5))
    expected = read(shorter)[0]
    for size in range(len(shorter) + 2, len(data.rstrip()), 3):
        contents, warnings = read(data[:size])
        assert_same(contents, expected)
        assert len(warnings) == 1 and "cut short" in warnings[0], size


def test_a_cut_between_epochs_shows_against_the_header():
    last = line("  2021     3     4    23    59   30.0000000     GPS", "TIME OF LAST OBS")
    assert "may be cut short" in read(rinex3(range(6), last))[1][0]


def test_an_empty_last_line_may_be_stripped():
    body = "".join(epoch2(n, {"G01": [1, 2, 3, 4, 5, None]}) for n in range(2))
    assert len(system((header("2.11", types2("C1 L1 P2 L2 S1 S2")) + body).rstrip()).time_s) == 2


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (rinex3()[:200], "no END OF HEADER"),
        (rinex3() + rinex3().replace(b"TEST", b"ELSE"), "two receivers"),
        (rinex3([]), "holds no observations"),
        (rinex3().replace(b"SYS / # / OBS TYPES", b"COMMENT"), "no observation types"),
        (rinex3().replace(b"C1C L1C", b"C1C L?C"), "line 3: SYS / # / OBS TYPES is not understood"),
        (rinex3().replace(b".", b",").replace(b"3,04", b"3.04"), "line 5: damaged epoch line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@BOTH
def test_files_joined_end_to_end(make):
    like_an_event = line(f"{'':28}4  1", "COMMENT")
    contents, warnings = read(make(range(4)) + b"\n" + make(range(2, 6), like_an_event))
    assert_same(contents, read(make())[0])
    assert warnings == []


@given(
    version=st.sampled_from([2.11, 2.2, 3.02, 3.04, 4.0]),
    seed=st.integers(0, 2**32),
    extreme=st.integers(-(10**12) + 1, 10**13 - 1).filter(bool),
)
def test_write_then_read(version, seed, extreme):
    random = np.random.default_rng(seed)
    systems = {}
    types = {"G": "C1C C1W C2W L1C L2W S1C", "R": "C1C C2P L1C L2P", "C": "C2I L2I C6I L7I"}
    for key, names in types.items():
        slot = np.sort(random.choice(100, 40, replace=False))
        values = {}
        for name in names.split():
            thousandths = random.integers(1, 10 ** random.integers(1, 13), 40)
            thousandths *= random.choice([1, -1], 40)
            values[name] = np.where(random.random(40) < 0.2, np.nan, thousandths / 1000)
            values[name][0] = extreme / 1000
        lost = {name: random.random(40) < 0.2 for name in values if name[0] == "L"}
        satellite = satellite_code(f"{key}01") + slot // 5
        systems[key] = SystemObservations(satellite, START_S + slot % 5 * 40.5, values, lost)
    info = ReceiverInfo("ABCD", "RX 1", "CHOKE RING", False, (6.1e6, -1.5e6, 1.2e6), True)
    channels = {satellite_code(f"R{n:02d}"): n - 7 for n in range(1, 12)} if version >= 3 else {}
    written = Observations(info, systems, channels)
    contents, warnings = read(rinex_obs.write(written, version, ["A remark. " * 9]))
    assert_same(contents, Contents(observations=written))
    observations = contents.observations
    assert (observations.receiver, observations.glonass_channels, warnings) == (info, channels, [])
