from datetime import date, timedelta

import pytest

from processing.formats.bias_rows import BiasRow, from_rows
from processing.gnss.bias_selection import BiasFile, published_dcbs, satellite_dcbs
from processing.gnss.time import DAY_S, day_start_s

DAY = date(2020, 6, 25)
P1_P2, P1_C1 = [-7.0, 6.0, -3.0, 1.5, 2.5], [1.0, -1.5, 0.5, 0.25, -0.25]
C1_P2 = [-8.0, 7.5, -3.5, 1.25, 2.75]


def rows(pair, values, later=0, days=1, station="", system="G"):
    start_s = day_start_s(DAY + timedelta(later))
    return [
        BiasRow(
            ord(system) * 100 + (0 if station else number),
            station,
            *pair.split("-"),
            ns,
            0.01,
            start_s,
            start_s + days * DAY_S,
        )
        for number, ns in enumerate(values, 1)
        if ns is not None
    ]


def file(name, *tables, kind="bias_sinex", grade=""):
    return BiasFile(name, kind, from_rows([row for table in tables for row in table]), grade=grade)


def values(files, pair="C1W-C2W", system="G"):
    chosen = satellite_dcbs(files, system, *pair.split("-"), DAY)
    return chosen, pytest.approx([ns for _, ns in sorted(chosen.value_ns.items())])


def test_sources_of_the_day_rank_by_kind_and_grade():
    files = [
        file("tgd", rows("C1W-C2W", P1_P2), kind="rinex_nav"),
        file("monthly", rows("C1W-C2W", P1_P2, -24, 30), kind="code_dcb"),
        file("a rapid map", rows("C1W-C2W", P1_P2), kind="ionex", grade="rapid"),
        file("final map", rows("C1W-C2W", P1_P2), kind="ionex", grade="final"),
        file("sinex", rows("C1W-C2W", P1_P2)),
    ]
    stale = file("yesterday", rows("C1W-C2W", P1_P2, -1))
    for count in range(1, 6):
        chosen, _ = values([stale, *files[:count]])
        assert (chosen.source, chosen.age_days, chosen.note) == (files[count - 1].name, 0, "")


@pytest.mark.parametrize(("later", "age"), [(-1, 1), (1, 1), (-30, 30), (30, 30), (-31, None)])
def test_the_nearest_source_counts_for_thirty_days(later, age):
    chosen = satellite_dcbs([file("f", rows("C1W-C2W", P1_P2, later))], "G", "C1W", "C2W", DAY)
    assert (chosen and chosen.age_days) == age


def test_a_file_of_many_days_gives_those_of_the_day():
    days = [rows("C1W-C2W", [ns + later for ns in P1_P2], later) for later in (-1, 0, 1)]
    assert values([file("f", *days)])[1] == P1_P2


def test_dsbs_chain_in_either_direction_and_osbs_subtract():
    assert (
        values([file("f", rows("C1W-C2W", P1_P2), rows("C1W-C1C", P1_C1))], "C1C-C2W")[1] == C1_P2
    )
    assert values([file("f", rows("C1C-C2W", C1_P2), rows("C1W-C1C", P1_C1))])[1] == P1_P2
    single = file("f", rows("C1W-", [ns + 4 for ns in P1_P2]), rows("C2W-", [4.0] * 5))
    assert values([single])[1] == P1_P2


def test_p1_c1_comes_from_another_file_or_is_declared_missing():
    maps = file("map", rows("C1W-C2W", P1_P2), kind="ionex")
    table = file("table", rows("C1W-C1C", P1_C1, -40, 30), kind="code_dcb")
    corrected, corrected_ns = values([maps, table], "C1C-C2W")
    assert (corrected_ns, corrected.source, corrected.note) == (C1_P2, "map + table", "")
    plain, plain_ns = values([maps], "C1C-C2W")
    assert plain_ns == P1_P2
    assert "P1−C1" in plain.note
    assert plain.sigma_ns > 1 > corrected.sigma_ns


def test_a_twin_component_stands_in_before_another_signal_does():
    files = [file("a", rows("C1W-C2W", P1_P2)), file("b", rows("C2W-C2L", [0.5] * 5))]
    chosen, chosen_ns = values(files, "C1W-C2X")
    assert chosen_ns == [ns + 0.5 for ns in P1_P2]
    assert "C2L" in chosen.note


def test_a_second_source_fills_in_only_on_the_datum_of_the_first():
    best = file("best", rows("C1W-C2W", [*P1_P2[:4], None]))
    shifted = [ns + 5.9 for ns in P1_P2]
    chosen, chosen_ns = values([best, file("tgd", rows("C1W-C2W", shifted), kind="rinex_nav")])
    assert (chosen_ns, chosen.source) == (P1_P2, "best")
    assert "G05: from tgd" in chosen.note
    assert values([best, file("old", rows("C1W-C2W", shifted, -9))])[1] == P1_P2[:4]
    assert values([best, file("few", rows("C1W-C2W", [None, None, *shifted[2:]]))])[1] == P1_P2[:4]


def test_osbs_that_zero_both_reference_codes_give_only_differences_within_a_band():
    zeros = rows("C1W-", [0.0] * 5) + rows("C2W-", [0.0] * 5)
    clock_product = file("osb", zeros, rows("C1C-", [-ns for ns in P1_C1]))
    assert satellite_dcbs([clock_product], "G", "C1C", "C2W", DAY) is None
    maps = file("map", rows("C1W-C2W", P1_P2), kind="ionex")
    assert values([clock_product, maps], "C1C-C2W")[1] == C1_P2


def test_other_systems_and_bands_do_not_stand_in():
    files = [file("f", rows("C1W-C2W", P1_P2))]
    assert satellite_dcbs(files, "R", "C1P", "C2P", DAY) is None
    assert satellite_dcbs(files, "G", "C1W", "C5Q", DAY) is None


def test_station_values_are_shown_and_never_used():
    stations = rows("C1W-C2W", [11.0], station="ZIMM00CHE") + rows("C1W-C2W", [3.0], station="GRAC")
    by_satellite = [row._replace(station="ZIMM") for row in rows("C1W-C2W", [50.0] * 6)]
    files = [file("f", rows("C1W-C2W", P1_P2), stations, by_satellite)]
    assert values(files)[1] == P1_P2
    assert satellite_dcbs([file("g", stations, by_satellite)], "G", "C1W", "C2W", DAY) is None
    assert published_dcbs(files, "zimm", "G", "C1W", "C2W", DAY) == [("f", 11.0)]
    assert published_dcbs(files, "ZIMM", "G", "C1C", "C2W", DAY) == [("f (C1W-C2W)", 11.0)]
    assert published_dcbs(files, "GRACE B", "G", "C1W", "C2W", DAY) == []
    assert published_dcbs(files, "ZIMM", "G", "C1W", "C2W", DAY + timedelta(1)) == []
