"""Days with several segments or signal pairs, against the same simulated day untouched."""

import csv
import io
import json
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

from processing.columns import rms
from processing.formats import rinex_obs
from processing.formats.catalog import load, scan_bytes
from processing.formats.contents import SIMULATED_MARK, Role
from processing.gnss.hardware import Device, Setup
from processing.gnss.merge import merge_observations
from processing.gnss.signals import pair_names
from processing.tec import day as chain
from processing.tec.arcs import code_jumps
from processing.tec.dcb.adoption import adopt
from processing.tec.links.inputs import read_inputs
from processing.tec.links.places import with_true_places
from processing.tec.plan import plan_days
from processing.tec.products import FORMATS
from processing.tec.products.dcb_series import dcb_series_csv
from processing.tec.products.netcdf import from_netcdf, to_stored
from processing.tec.products.stations import bias_sinex_files
from processing.tec.products.tables import read_table
from processing.tec.results.summary import DaySummary
from processing.tec.settings import TecSettings
from tests.altered_days import BREAKS, GPS_TECU_PER_M, with_civil_signal, with_step
from tests.simulated_days import (
    LEO,
    STATION,
    having,
    run,
    simulated,
    with_receiver,
    with_values,
    without,
)

BOTH = pytest.mark.parametrize("scenario", [LEO, STATION], ids=["orbit", "ground"])
STEP_TECU = -3 * GPS_TECU_PER_M  # The second code is 3 m longer.
CHOSEN, CIVIL = "C1W-C2W", "C1W-C2L"


def middle_s(scenario):
    return scenario.start_s + 0.6 * scenario.hours * 3600


def observations_of(scenario):
    return load(having(simulated(scenario)[1], Role.OBSERVATIONS)[0]).observations


def entries_with(scenario, *files, version=3.04):
    written = (rinex_obs.write(file, version, [SIMULATED_MARK]) for file in files)
    scanned = [scan_bytes(f"{n}.rnx", data).entries[0] for n, data in enumerate(written)]
    return [*without(simulated(scenario)[1], Role.OBSERVATIONS), *scanned]


@cache
def untouched(scenario):
    return run(simulated(scenario)[1], systems="G")


def halves(observations, time_s):
    return merge_observations([observations], end_s=time_s), merge_observations(
        [observations], time_s
    )


@cache
def swapped(scenario, step_tecu=STEP_TECU):
    """Two files whose headers name two receivers."""
    time_s = middle_s(scenario)
    files = halves(with_step(observations_of(scenario), time_s, step_tecu, 600), time_s)
    named = [
        replace(
            with_receiver(file, receiver_type=model),
            setups=(Setup(0, np.inf, Device(model), Device()),),
        )
        for file, model in zip(files, ("OLD MODEL", "NEW MODEL"), strict=True)
    ]
    return run(entries_with(scenario, *named))


@cache
def mixed(scenario, by_satellite, **values):
    def chosen(satellite, time_s):
        return satellite % 4 == 0 if by_satellite else time_s >= middle_s(scenario)

    civil = with_civil_signal(observations_of(scenario), chosen, longer_m=3.0)
    return run(entries_with(scenario, civil), **values)


def assert_untouched_tec(result, scenario, dcbs_tecu):
    """Within a good day's error, and with DCBs that differ from the untouched one by these."""
    right, limit_tecu = untouched(scenario), 1.0
    keys = (one.links.time_s * 10_000 + one.links.satellite for one in (result, right))
    _, ours, theirs = np.intersect1d(*keys, return_indices=True)
    assert len(ours) > 0.9 * len(right.links)
    assert rms(result.links.stec_tecu[ours] - right.links.stec_tecu[theirs]) < limit_tecu
    adoptions = sorted(result.summary.adoptions, key=lambda a: (a.segment, a.signals != CHOSEN))
    found_tecu = [one.tecu - right.summary.adoptions[0].tecu for one in adoptions]
    assert found_tecu == pytest.approx(dcbs_tecu, abs=limit_tecu)
    links, summary = result.links, result.summary
    for column in links.segment, links.signal_pair:
        assert not np.any((np.diff(column) != 0) & (np.diff(links.arc) == 0))
    assert summary.observations == summary.links + sum(summary.removed.values())
    assert summary.systems["G"].links == summary.links


@BOTH
def test_a_receiver_swap_gives_each_segment_its_dcb(scenario):
    result = swapped(scenario)
    assert_untouched_tec(result, scenario, [0, STEP_TECU])
    report = result.summary.report()
    (adopted,) = (row for row in report["dcb"] if row["adopted"])
    first, second = report["segments"]
    assert adopted["tecu"] == first["dcb"][0]["tecu"]
    assert second["announced"]
    assert "NEW MODEL" in second["cause"]


@BOTH
@pytest.mark.parametrize("form", ["in lock", "lock lost", "10 min gap"])
def test_a_step_that_nothing_announces_is_found(scenario, form):
    time_s, gap_s = middle_s(scenario), BREAKS[form]
    result = run(entries_with(scenario, with_step(observations_of(scenario), time_s, 10, gap_s)))
    assert_untouched_tec(result, scenario, [0, 10])
    second = result.summary.segments[1]
    assert not second.announced
    assert second.span_s[0] == time_s + (gap_s or 0)


def test_in_orbit_the_adjustment_confirms_a_step_that_the_wander_hides(monkeypatch):
    monkeypatch.setattr(code_jumps, "_WANDER_FACTOR", 1000.0)
    result = run(entries_with(LEO, with_step(observations_of(LEO), middle_s(LEO), 6)))
    assert_untouched_tec(result, LEO, [0, 6])
    assert result.summary.segments[1].span_s[0] == middle_s(LEO)


def test_a_jump_that_the_adjustment_denies_splits_nothing(monkeypatch):
    def doubting(links, part):
        return [code_jumps.Jump(part.pair, middle_s(LEO), 3.0, 1.0)]

    monkeypatch.setattr(code_jumps, "_jumps_of", doubting)
    assert run(simulated(LEO)[1], systems="G").summary.segments == ()


@BOTH
def test_several_steps_are_found_and_the_files_are_read_once(scenario, monkeypatch):
    reads = []
    monkeypatch.setattr(chain, "read_inputs", lambda plan: reads.append(1) or read_inputs(plan))
    first_s, second_s = scenario.start_s + 3600 * scenario.hours * np.array([0.25, 0.625])
    stepped = with_step(with_step(observations_of(scenario), first_s, 12), second_s, -30, 600)
    result = run(entries_with(scenario, stepped))
    assert len(reads) == 1
    assert [one.span_s[0] for one in result.summary.segments[1:]] == [first_s, second_s + 600]
    assert_untouched_tec(result, scenario, [0, 12, -18])


@BOTH
@pytest.mark.parametrize("gap_s", [0, 600])
def test_a_restart_without_a_step_does_not_split_the_day(scenario, gap_s):
    restarted = with_step(observations_of(scenario), middle_s(scenario), 0, gap_s)
    assert run(entries_with(scenario, restarted)).summary.segments == ()


@BOTH
@pytest.mark.parametrize("by_satellite", [True, False], ids=["satellites", "hours"])
def test_links_without_the_chosen_pair_use_their_next_best(scenario, by_satellite):
    result = mixed(scenario, by_satellite)
    assert_untouched_tec(result, scenario, [0, STEP_TECU])
    summary = result.summary
    assert [row["signals"] for row in summary.dcb_rows() if row["adopted"]] == [CHOSEN, CIVIL]
    assert (summary.systems["G"].signals, summary.segments) == (CHOSEN, ())
    civil = pair_names(result.links.signal_pair) == CIVIL
    later = result.links.time_s >= middle_s(scenario)
    assert np.array_equal(civil, result.links.satellite % 4 == 0 if by_satellite else later)
    assert summary.assessment == untouched(scenario).summary.assessment


@pytest.mark.parametrize("values", [{"satellite_dcbs": "published"}, {"dcb_method": "joint"}])
def test_the_other_ways_to_calibrate_in_orbit_take_several_pairs(values):
    result, truth = mixed(LEO, True, **values), simulated(LEO)[2]
    links = result.links
    true_tecu = truth.stec_tecu(result.summary.day, links.satellite, links.time_s)
    assert rms(links.stec_tecu - true_tecu) < 1.5


def test_a_stations_tec_runs_on_where_the_pair_changes():
    links, right = mixed(STATION, False).links, untouched(STATION).links
    rows = np.flatnonzero((np.diff(links.signal_pair) != 0) & (np.diff(links.time_s) == 60))
    keys, right_keys = (one.satellite * 1e10 + one.time_s for one in (links, right))
    off_tecu = links.stec_tecu - right.stec_tecu[np.searchsorted(right_keys, keys)]
    assert len(rows) >= 4
    assert abs(np.mean(off_tecu[rows + 1] - off_tecu[rows])) < 0.5


def test_stray_epochs_make_no_pair():
    civil = with_civil_signal(observations_of(STATION), lambda _, time_s: time_s % 1800 == 0, 3.0)
    summary = run(entries_with(STATION, civil)).summary
    assert [one.signals for one in summary.adoptions] == [CHOSEN]
    assert not any("Left out" in warning for warning in summary.warnings)


def test_what_is_still_dropped_is_named():
    seen = np.unique(untouched(STATION).links.satellite)
    lost = [f"G{number % 100:02d}" for number in seen if number % 4 == 0]
    by_satellite, by_hour = (
        " ".join(mixed(STATION, which, signals=f"G:{CHOSEN}").summary.warnings)
        for which in (True, False)
    )
    assert lost
    assert all(name in by_satellite for name in lost)
    assert "GPS observations between 04:50 and 07:59" in by_hour


def test_a_change_starts_a_new_history():
    """Three days are averaged, so a value of other hardware would show."""
    first, second = sorted(swapped(LEO, 0.0).summary.dcb_days, key=lambda record: record.segment)
    settings = TecSettings().dcb

    def on_day(days, record, tecu, **fields):
        estimate = replace(record.estimate, tecu=tecu)
        fields |= {"estimate": estimate, "quality_limits_tecu": (), "segment": 1}
        return replace(record, day=record.day + timedelta(days), after_change=False, **fields)

    def notes(*records):
        return [adoption.note for adoption in adopt(records, [], [], settings)]

    own, averaged = "The day's value.", "The average of 2 days."
    before, after = on_day(-1, first, first.estimate.tecu), on_day(1, second, second.estimate.tecu)
    assert notes(before, first, second, after) == [own, averaged, own, averaged]
    assert notes(first, after) == [own, own]
    assert notes(first, replace(after, hardware=first.hardware)) == [own, averaged]


@pytest.mark.parametrize("name", ["csv", "parquet", "cdf"])
def test_products_tell_each_links_pair_and_segment(name):
    for result in mixed(STATION, False), swapped(STATION):
        table, _ = read_table(name, FORMATS[name].render(result))
        order = np.lexsort((table["gps_time"], table["satellite"]))
        assert list(table["signal_pair"][order]) == list(pair_names(result.links.signal_pair))
        assert np.array_equal(table["segment"][order], result.links.segment)


def test_a_split_day_is_stored_and_listed_whole():
    result = swapped(STATION)
    summary = result.summary
    assert DaySummary.from_json(json.loads(json.dumps(summary.to_json()))) == summary
    assert np.array_equal(from_netcdf(to_stored(result)).links.segment, result.links.segment)
    rows = csv.DictReader(io.StringIO(dcb_series_csv([summary]).decode()))
    used = [(row["segment"], row["adopted"], row["start"][11:16]) for row in rows if row["origin"]]
    assert used == [("1", "true", "00:00"), ("2", "false", "04:58")]
    ((name, data),) = bias_sinex_files([summary])
    biases = load(scan_bytes(name, data).entries[0]).biases
    assert sorted(biases.start_s - STATION.start_s) == [0, 4 * 3600 + 58 * 60]
    header = FORMATS["dat"].render(result).decode()
    assert "segment 2 from 04:58 to 24:00" in header


@BOTH
def test_exchanged_codes_are_put_back(scenario):
    def exchange(values):
        return values | {"C1W": values["C2W"], "C2W": values["C1W"]}

    gps = with_step(observations_of(scenario), 0, 0)
    result = run(entries_with(scenario, with_values(gps, exchange)))
    np.testing.assert_allclose(
        result.links.stec_tecu, untouched(scenario).links.stec_tecu, atol=0.01
    )
    assert "C1W and C2W show each other's" in " ".join(result.summary.warnings)


def test_a_wrong_header_position_makes_no_second_receiver():
    first, second = halves(observations_of(STATION), middle_s(STATION))
    wrong_m = tuple(np.add(first.receiver.position_m, 5000.0))
    entries = entries_with(STATION, first, with_receiver(second, position_m=wrong_m))
    assert len(plan_days(entries)) == 2
    assert [plan.receiver for plan in plan_days(with_true_places(entries))] == ["SIMG"]
