from datetime import date, timedelta

import pytest

from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import FileSummary, Role
from processing.gnss.missions import mission_of
from processing.gnss.time import day_start_s
from processing.tec.plan import plan_days, require_days

DAY = date(2012, 5, 20)


def entry(name, role, first_day=0, days=1.0, **fields):
    start_s = day_start_s(DAY) + first_day * 86400
    summary = FileSummary(name[-3:], (role,), start_s, start_s + days * 86400 - 30, 1, (), **fields)
    return Entry(name, name, 1, summary, bytes)


def observed(name, first_day=0, days=1.0, receiver="AAAA", **fields):
    return entry(name, Role.OBSERVATIONS, first_day, days, receiver=receiver, **fields)


def names(plan):
    return {entry.name for entry in plan.entries}


def test_a_day_takes_its_neighbours_and_no_other_receiver():
    files = [observed(f"{n}.obs", n) for n in range(-2, 3)] + [observed("b.obs", receiver="BBBB")]
    mine, other = plan_days(files, DAY, DAY)
    assert names(mine) == {"-1.obs", "0.obs", "1.obs"}
    assert (other.receiver, names(other)) == ("BBBB", {"b.obs"})


def test_a_few_epochs_past_midnight_make_no_day_but_an_hour_does():
    assert [plan.day for plan in plan_days([observed("a.obs", days=1.001)])] == [DAY]
    assert len(plan_days([observed("a.obs", days=1.05)])) == 2
    assert len(plan_days([observed("brief.obs", days=0.001)])) == 1


def test_the_orbit_of_the_day_before_is_no_orbit():
    (plan,) = plan_days([observed("a.obs"), entry("a.sp3", Role.GNSS_ORBITS, -1, 1.001)])
    assert "no GNSS orbit covers 2012-05-20" in plan.missing[0]
    assert not plan_days([observed("a.obs"), entry("a.nav", Role.BROADCAST)])[0].missing


def test_of_daily_biases_only_the_nearest_within_30_days_is_read():
    biases = [entry(f"{n}.bia", Role.BIASES, n) for n in (-40, -9, 5)]
    monthly = entry("april.dcb", Role.BIASES, -49, 30)
    assert names(plan_days([observed("a.obs"), *biases, monthly])[0]) == {
        *("a.obs", "5.bia", "april.dcb")
    }
    assert "no satellite biases" in plan_days([observed("a.obs"), biases[0]])[0].notes[0]


def test_simulated_orbits_never_serve_real_observations():
    assert plan_days([observed("a.obs"), entry("a.sp3", Role.GNSS_ORBITS, simulated=True)])[
        0
    ].missing


def test_an_empty_range_says_which_days_there_are():
    with pytest.raises(InputError, match="observations run from 2012-05-20 to 2012-05-20"):
        require_days([observed("a.obs")], DAY + timedelta(1))


@pytest.mark.parametrize(
    ("receiver", "mission"),
    [
        ("CHAMP", ("champ", "")),
        ("GRACE B", ("grace", "B")),
        ("GRACE C", ("grace-fo", "C")),
        ("SWARM A", ("swarm", "A")),
        *[(station, ("", "")) for station in ("GRAS", "GRAC", "CHAM", "GRAB", "SWAS", "CHMP")],
    ],
)
def test_missions_are_known_by_name_and_stations_are_not_taken_for_them(receiver, mission):
    assert mission_of(receiver) == mission
