from dataclasses import replace
from functools import cache

import pytest

from processing.errors import InputError
from processing.formats import rinex_obs
from processing.formats.catalog import load, scan_bytes, summary_from_json, summary_to_json
from processing.formats.contents import Role
from processing.formats.identity import name_receivers, rename_receivers
from processing.gnss.merge import merge_observations
from tests.simulated_days import LEO, STATION, having, simulated

HERE, THERE = (4581696.0, 556116.0, 4389366.0), (3844060.0, 709661.0, 5023129.0)


@cache
def text(scenario=STATION, hours=(0, 1), later_s=0, version=3.04, **receiver):
    """With `later_s` the same hours show another sky, as to a receiver elsewhere."""
    whole = load(having(simulated(scenario)[1], Role.OBSERVATIONS)[0]).observations
    part = merge_observations([whole], *(scenario.start_s + 3600 * h + later_s for h in hours))
    gps = replace(part.systems["G"], time_s=part.systems["G"].time_s - later_s)
    info = replace(part.receiver, **{"name": "", "position_m": HERE} | receiver)
    return rinex_obs.write(replace(part, receiver=info, systems={"G": gps}), version)


def entry(data, name="a.rnx"):
    return scan_bytes(name, data).entries[0]


def names(*texts):
    entries = [entry(data) for data in texts]
    found = [e.summary.receiver for e in name_receivers(entries)]
    assert [e.summary.receiver for e in name_receivers(entries[::-1])] == found[::-1]
    return found


@pytest.mark.parametrize("hours", [(0, 1), (1, 2)])
def test_files_of_two_places_are_two_receivers(hours):
    other = {"hours": hours, "later_s": 7200, "position_m": THERE}
    assert names(text(), text(**other)) == ["UNNAMED 44N007E", "UNNAMED 52N010E"]
    long_ids = text(name="SITE00FRA"), text(name="SITE00DEU", **other)
    assert names(*long_ids) == ["SITE00FRA", "SITE00DEU"]


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["orbit", "ground"])
def test_the_codes_tell_receivers_apart_whose_headers_are_equal(scenario):
    first, second = (text(scenario, later_s=s, position_m=None) for s in (0, 7200))
    assert len(set(names(first, second))) == 2


def test_a_swap_is_one_receiver_but_hardware_at_the_same_time_is_two():
    old, new = text(name="ABCD", receiver_type="OLD"), {"name": "ABCD", "receiver_type": "NEW"}
    swapped = text(hours=(1, 2), **new)
    assert names(old, swapped) == ["ABCD", "ABCD"]
    changes = merge_observations([load(entry(t)).observations for t in (swapped, old)]).changes
    assert [(c.time_s - STATION.start_s, str(c)) for c in changes] == [
        (3600, "the receiver changes from OLD to NEW")
    ]
    beside = text(later_s=7200, **new)
    assert names(old, swapped, beside) == ["ABCD OLD", "ABCD NEW", "ABCD NEW"]


def test_the_same_observations_under_two_headers_are_one_receiver_without_a_change():
    twins = text(receiver_type="OLD"), text(receiver_type="NEW", position_m=THERE, version=2.11)
    assert names(*twins) == ["UNNAMED", "UNNAMED"]
    assert not merge_observations([load(entry(t)).observations for t in twins]).changes


def test_a_rough_or_missing_position_splits_nothing():
    rough = text(hours=(1, 2), position_m=(HERE[0] + 100, *HERE[1:]))
    assert set(names(text(), rough, text(hours=(2, 3), position_m=None))) == {"UNNAMED"}


@pytest.mark.parametrize(
    ("version", "start"), [(2.11, " " * 28), (3.04, ">" + " " * 30)], ids=["2", "3"]
)
def test_an_event_announces_changes(version, start):
    hardware = {"receiver_type": "OLD", "antenna_type": "RING            NONE", "version": version}
    later = text(hours=(1, 2), **hardware).partition(b"END OF HEADER\n")[2]
    event = (
        f"{start}4  2\n{'7':20}{'NEW':20}{'1.0':20}REC # / TYPE / VERS\n"
        f"{'':20}{'RING            DOME':40}ANT # / TYPE\n"
    )
    changes = load(entry(text(**hardware) + event.encode() + later)).observations.changes
    assert [(c.time_s - STATION.start_s, c.part, c.after) for c in changes] == [
        (3600, "receiver", "NEW 1.0 no. 7"),
        (3600, "radome", "DOME"),
    ]


def test_joined_files_of_two_places_are_refused():
    (error,) = scan_bytes("a.rnx", text() + text(hours=(1, 2), position_m=THERE)).rejected
    assert "two receivers are joined" in str(error)


@pytest.mark.parametrize("position_m", [HERE, None])
def test_a_station_with_a_missions_marker_stays_on_the_ground(position_m):
    summary = entry(text(name="CHAMP", position_m=position_m)).summary
    assert (summary.receiver, summary.spaceborne) == ("CHAMP STATION", False)
    assert summary_from_json(summary_to_json(summary)) == summary


def test_the_user_names_receivers():
    files = [entry(text(), "a.rnx"), entry(text(later_s=7200, position_m=THERE), "b.rnx")]

    def renamed(*rules):
        return [e.summary.receiver for e in name_receivers(rename_receivers(files, rules))]

    assert renamed("unnamed 44n007e=Grasse", "b.*=PTBB") == ["GRASSE", "PTBB"]
    assert renamed("*=ONE") == ["ONE", "ONE"]
    for rule, words in ("X", "several receivers"), ("c*=X", "neither"), ("a*=", "cannot name"):
        with pytest.raises(InputError, match=words):
            renamed(rule)


@pytest.mark.parametrize(
    ("version", "written", "others", "name"),
    [
        (3.03, "C1P", (), "C1P"),
        (3.02, "L1D", (), "L1D"),
        (3.04, "C1I", (), "C2I"),
        (3.02, "C1X", (), "C2X"),
        (3.03, "C1X", ("C2I",), "C1X"),
        (3.04, "C1X", (), "C1X"),
    ],
)
def test_a_beidou_signals_name_beats_the_version(version, written, others, name):
    assert rinex_obs.names.from_version_3("C", written, version, (written, *others)) == name
