"""Simulated days whose files claim something untrue."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.formats import rinex_obs, sp3
from processing.formats.catalog import load, scan_bytes
from processing.formats.contents import SIMULATED_MARK, Role
from processing.formats.identity import rename_receivers
from processing.gnss.merge import merge_observations
from processing.gnss.signals import frequency_hz, in_system
from processing.gnss.time import WEEK_S
from processing.settings import build
from processing.tec.arcs.splitting import ArcSettings, keep_long_arcs, split_arcs
from processing.tec.links.forming import form_links
from processing.tec.links.inputs import read_inputs
from processing.tec.links.labels import check_labels
from processing.tec.links.settings import LinkSettings
from processing.tec.plan import plan_days
from tests.simulated_days import (
    LEO,
    STATION,
    having,
    simulated,
    with_observations,
    with_receiver,
    with_values,
    without,
)

BOTH = pytest.mark.parametrize("scenario", [LEO, STATION], ids=["orbit", "ground"])
COLUMNS = ("satellite", "time_s", "code1_m", "code2_m", "phase1_m", "phase2_m", "elevation_deg")


def observations_of(scenario):
    return load(having(simulated(scenario)[1], Role.OBSERVATIONS)[0]).observations


def formed(entries, **values):
    links, sources = form_links(read_inputs(plan_days(entries)[0]), build(LinkSettings, values))
    return links, " ".join(sources.notes)


def assert_untouched(scenario, change, *words, version=3.04, lacking=None):
    entries = without(simulated(scenario)[1], lacking)
    right, notes = formed(entries, systems="G")
    assert "corrected" not in notes
    changed = change(observations_of(scenario))
    changed = replace(changed, systems={"G": changed.systems["G"]})
    file = scan_bytes("changed.rnx", rinex_obs.write(changed, version, [SIMULATED_MARK]))
    links, notes = formed([*without(entries, Role.OBSERVATIONS), *file.entries])
    for name in COLUMNS:
        np.testing.assert_allclose(getattr(links, name), getattr(right, name), rtol=0, atol=2e-3)
    for word in ("changed.rnx", *words):
        assert word in notes


def retimed(observations, change):
    systems = {k: replace(s, time_s=change(s.time_s)) for k, s in observations.systems.items()}
    return replace(observations, systems=systems)


def phases(change):
    def changed(values):
        return {name: change(name, x) if name[0] == "L" else x for name, x in values.items()}

    return lambda observations: with_values(observations, changed)


def exchanged(kinds):
    def changed(values):
        for kind in kinds if "C2W" in values else ():
            first, second = sorted(name for name in values if name[0] == kind)[-2:]
            values[first], values[second] = values[second], values[first]
        return values

    return lambda observations: with_values(observations, changed)


@BOTH
@pytest.mark.parametrize("version", [2.11, 3.04])
def test_phases_that_run_against_their_codes_are_reversed(scenario, version):
    assert_untouched(scenario, phases(lambda name, x: -x), "sign was reversed", version=version)


def test_one_phase_of_one_satellite_is_reversed_alone():
    gps = observations_of(LEO).systems["G"]
    sign = np.where(gps.satellite == gps.satellite[0], -1, 1)
    assert_untouched(LEO, phases(lambda name, x: x * sign if name[1] == "2" else x), "L2W of G")


def test_phases_in_metres_are_converted():
    in_metres = phases(lambda name, x: x * 299_792_458 / frequency_hz("G", name[1]))
    assert_untouched(LEO, in_metres, "in metres")


@BOTH
@pytest.mark.parametrize("kinds", ["L", "LC"])
def test_exchanged_phases_go_back_and_their_codes_only_if_they_were_exchanged_too(scenario, kinds):
    assert_untouched(scenario, exchanged(kinds), "taken as band 1", "taken as band 2")


def test_a_signal_under_the_wrong_band_gets_its_own():
    right = observations_of(STATION)
    wrong = with_values(right, lambda v: {name.replace("5", "6"): x for name, x in v.items()})
    galileo = check_labels(wrong)[0].systems["E"].values
    assert {name[:2] for name in galileo} == {name[:2] for name in right.systems["E"].values}
    np.testing.assert_array_equal(galileo["C5Q"], right.systems["E"].values["C5Q"])


def test_a_phase_on_no_carrier_is_left_out_and_named_as_the_cause():
    entries = with_observations(
        simulated(LEO)[1], phases(lambda name, x: x / 2 if name[1] == "2" else x)
    )
    with pytest.raises(InputError, match=r"L2W changes 0.5000 times as fast .* left out"):
        formed(entries)


@BOTH
@pytest.mark.parametrize(
    ("late_s", "words"), [(1, "1 s late"), (-18, "18 s early, as if they were UTC")]
)
def test_time_tags_that_are_whole_seconds_off_are_corrected(scenario, late_s, words):
    assert_untouched(scenario, lambda o: retimed(o, lambda t: t + late_s), words)


def test_late_tags_are_found_without_the_receivers_orbit():
    late = lambda o: retimed(o, lambda t: t + 2)  # noqa: E731
    assert_untouched(LEO, late, "2 s late", lacking=Role.RECEIVER_ORBIT)


def test_local_time_is_found():
    assert_untouched(STATION, lambda o: retimed(o, lambda t: t + 3 * 3600), "10800 s late")


@BOTH
def test_tags_that_go_wrong_in_mid_file_are_corrected_from_there(scenario):
    from_s = scenario.start_s + 2.5 * 3600
    late = lambda o: retimed(o, lambda t: t + (t >= from_s))  # noqa: E731
    assert_untouched(scenario, late, "from 2020-03-01T02:30:01")


def test_a_fraction_of_a_second_is_named():
    entries = with_observations(simulated(STATION)[1], lambda o: retimed(o, lambda t: t + 0.5))
    assert "0.5 s late" in read_inputs(plan_days(entries)[0]).findings[0]


def test_a_week_roll_over_is_named():
    early = lambda o: retimed(o, lambda t: t - 1024 * WEEK_S)  # noqa: E731
    entries = with_observations(simulated(STATION)[1], early)
    for given in entries, having(entries, Role.OBSERVATIONS):  # Galileo did not fly in 2000.
        assert "2020-03-01, 1024 weeks away: this is a GPS week" in plan_days(given)[0].missing[0]


@BOTH
def test_codes_of_another_day_do_not_blame_the_position(scenario):
    def renumbered(observations):
        gps = observations.systems["G"]
        other = replace(gps, satellite=7101 + (gps.satellite - 7100) % 30)
        return replace(observations, systems={"G": other})

    with pytest.raises(InputError, match=r"at no place.* roll-over.* 2039-10-16"):
        formed(with_observations(simulated(scenario)[1], renumbered))


@pytest.mark.parametrize(
    ("scenario", "mission", "words"),
    [(STATION, "champ", "on the ground"), (LEO, "station", "in orbit")],
)
def test_a_preset_that_contradicts_the_data_is_the_cause(scenario, mission, words):
    with pytest.raises(InputError, match=f"preset or setting mission={mission} .* is {words}"):
        formed(simulated(scenario)[1], mission=mission)


def test_another_missions_preset_is_a_warning():
    entries = with_observations(simulated(LEO)[1], lambda o: with_receiver(o, name="Swarm-A"))
    assert "mission=champ contradicts the files" in formed(entries, mission="champ")[1]


def test_without_clocks_an_orbit_is_matched_by_its_id():
    entries = with_observations(simulated(LEO)[1], lambda o: with_receiver(o, name="Swarm-B"))
    own = load(having(entries, Role.RECEIVER_ORBIT)[0]).orbits
    files = {f"{n}.sp3": load(e).orbits for n, e in enumerate(having(entries, Role.GNSS_ORBITS))}
    for name, number, sign in ("a.sp3", 47, -1), ("b.sp3", 48, 1):
        satellite = np.full(len(own), ord("L") * 100 + number)
        files[name] = replace(own, satellite=satellite, position_m=own.position_m * sign)
    given = having(entries, Role.OBSERVATIONS)
    for name, orbits in files.items():
        given += scan_bytes(name, sp3.write(orbits, comments=[SIMULATED_MARK])).entries
    inputs = read_inputs(plan_days(given)[0])
    assert form_links(inputs, LinkSettings())[1].position_source == "b.sp3"


def test_the_cause_of_lost_links_is_given():
    entries = simulated(LEO)[1]
    with pytest.raises(InputError, match=r"^the satellites stay below elevation_limit"):
        formed(entries, elevation_limit=90)
    links = formed(entries)[0]
    strict, sparse = ArcSettings(min_arc_s=20_000), ArcSettings(min_arc_links=170)
    with pytest.raises(InputError, match=r"^the observations last 14400 s"):
        keep_long_arcs(split_arcs(links, strict), strict)
    arcs = split_arcs(links, ArcSettings())
    assert "at one epoch in 10 s, min_arc_links=170" in keep_long_arcs(arcs, sparse)[1][0]
    assert keep_long_arcs(arcs, ArcSettings())[1] == []
    broken = replace(arcs, arc=np.arange(len(arcs)) // 3, lost_lock=np.ones(len(arcs), bool))
    with pytest.raises(InputError, match=r"^the receiver reports a loss of lock"):
        keep_long_arcs(broken, ArcSettings())


def test_exchanged_bands_keep_their_tracking_modes():
    right = observations_of(LEO)
    other = str.maketrans("12", "21")
    wrong = with_values(right, lambda v: {name.translate(other): x for name, x in v.items()})
    mended = check_labels(wrong)[0].systems["G"].values
    for name, values in right.systems["G"].values.items():
        np.testing.assert_array_equal(mended[name], values)


def test_one_name_for_two_places_is_obeyed_with_a_warning():
    def elsewhere(observations):
        moved = with_receiver(observations, position_m=(6_378_137.0, 0.0, 0.0))
        return retimed(moved, lambda t: t + 8 * 3600)

    entries = simulated(STATION)[1]
    entries = [*entries, with_observations(entries, elsewhere)[-1]]
    assert len(plan_days(entries)) == 2
    (plan,) = plan_days(rename_receivers(entries, ["*=ONE"]))
    assert "seem to be of different receivers" in read_inputs(plan).findings[-1]


def test_a_system_that_loses_every_arc_is_named():
    arcs = split_arcs(formed(simulated(STATION)[1])[0], ArcSettings())
    arcs = replace(
        arcs, arc=np.cumsum(np.diff(arcs.arc, prepend=0) | in_system(arcs.satellite, "R"))
    )
    assert keep_long_arcs(arcs, ArcSettings())[1] == [
        "Left out: every GLONASS arc is too short to level."
    ]


def test_a_second_station_that_the_headers_hide_is_not_computed_at_the_first():
    other = replace(STATION, systems="G", hours=2, latitude_deg=50)
    entries = with_observations(
        simulated(STATION)[1], lambda o: merge_observations([o], STATION.start_s + 2 * 3600)
    )
    hidden = with_observations(simulated(other)[1], lambda o: with_receiver(o, position_m=None))
    with pytest.raises(InputError, match=r"places 33\d km apart, so these are two receivers"):
        formed([*entries, hidden[-1]])


@BOTH
@pytest.mark.parametrize(("kind", "scale"), [("C", 1), ("L", 60 / 77)])
def test_a_copy_of_another_band_is_left_out_for_as_long_as_it_lasts(scenario, kind, scale):
    right = observations_of(scenario)
    gps = right.systems["G"]
    original, copy = min(name for name in gps.values if name[:2] == f"{kind}1"), f"{kind}2W"
    late = gps.time_s >= scenario.start_s + 2 * 3600
    filled = np.where(late, np.round(gps.values[original] * scale + 7, 3), gps.values[copy])
    wrong = replace(gps, values={**gps.values, copy: filled})
    checked, notes = check_labels(replace(right, systems={"G": wrong}))
    left = checked.systems["G"].values[copy]
    np.testing.assert_array_equal(left[~late], gps.values[copy][~late])
    assert np.isfinite(left[late]).mean() < 0.05  # Passes of under ten minutes cannot tell.
    assert f"{original} and {copy} are copies" in notes[0]
    assert check_labels(right)[1] == []
