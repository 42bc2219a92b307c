import json
from dataclasses import replace
from pathlib import Path

import pytest

import tests.stored
from processing.formats import netcdf
from processing.tec.dcb.record import Estimate
from processing.tec.links.parts import part_label
from processing.tec.results.summary import DaySummary
from tests.simulated_days import LEO, result_of

LINKS = 10_000


def day_with(spaceborne=True, others=(), adoption=None, day=None, **system):
    """A flawless whole day, but for what is named."""
    base = result_of(LEO).summary
    own = Estimate("G", base.systems["G"].signals, "topside", 10.0, 3.5, 0.3, 5)
    flawless = {"links": LINKS, "daily_sigma_tecu": 0.4, "mean_vtec_tecu": 5.0, "misfit": 1.0}
    flawless |= dict.fromkeys(("links_without_bias", "relevelled_links", "withheld_links"), 0)
    adopted = {"tecu": 10.0, "sigma_tecu": 0.3} | (adoption or {})
    return replace(
        base,
        spaceborne=spaceborne,
        links=LINKS,
        systems={"G": replace(base.systems["G"], **flawless | system)},
        estimates=(own, *(replace(own, method="other", **other) for other in others)),
        dcb_days=(replace(base.dcb_days[0], estimate=own),),
        adoptions=(replace(base.adoptions[0], **adopted),),
        **{"hours_covered": 24.0, "negative_links": 0} | (day or {}),
    )


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"daily_sigma_tecu": 1.5, "spaceborne": False},
        {"daily_sigma_tecu": 4.0, "mean_vtec_tecu": 50.0},
        {"day": {"hours_covered": 20.0, "negative_links": 5}, "withheld_links": 100},
        {"others": [{"tecu": 15.0, "sigma_tecu": 2.0}, {"tecu": 20.0, "datum": "own"}]},
    ],
)
def test_a_good_day_has_no_reasons(case):
    day = day_with(**case)
    assert (day.assessment, day.reasons) == ("good", [])


@pytest.mark.parametrize(
    ("case", "verdict", "reason"),
    [
        ({"daily_sigma_tecu": 1.02}, "doubtful", "by 1.1 TECU; a good day has at most 1.0."),
        ({"daily_sigma_tecu": 1.5}, "doubtful", "uncertain by 1.5 TECU"),
        ({"daily_sigma_tecu": 9.0, "spaceborne": False}, "bad", "uncertain by 9.0 TECU"),
        ({"adoption": {"origin": "average", "sigma_tecu": 1.5}}, "doubtful", "uncertain by 1.6"),
        ({"adoption": {"origin": "extrapolated"}}, "doubtful", "extrapolated"),
        ({"adoption": {"origin": "none", "tecu": None}}, "bad", "no absolute TEC"),
        ({"day": {"hours_covered": 12.0}}, "doubtful", "12.0 of the 24 hours"),
        ({"day": {"hours_covered": 1.0}}, "bad", "1.0 of the 24 hours"),
        ({"day": {"negative_links": 20}}, "doubtful", "20 links (0.2 %) have negative"),
        ({"day": {"negative_links": 250}}, "bad", "(2.5 %) have negative"),
        ({"misfit": 2.5}, "doubtful", "2.5 times worse"),
        ({"withheld_links": 300, "relevelled_links": 300}, "doubtful", "300 of them are withheld"),
        ({"withheld_links": 3000}, "bad", "30 % of the links"),
        ({"links_without_bias": 1000}, "doubtful", "10 % of the links lack"),
        ({"others": [{"tecu": 6.0}]}, "doubtful", "other by -4.0 TECU"),
    ],
)
def test_each_fault_gives_its_verdict_and_one_reason(case, verdict, reason):
    day = day_with(**case)
    [given] = day.reasons
    assert day.assessment == verdict and reason in given


def test_the_gravest_reason_comes_first():
    day = day_with(misfit=9.0, day={"hours_covered": 12.0})
    assert day.assessment == "bad" and "times worse" in day.reasons[0] and len(day.reasons) == 2


@pytest.mark.parametrize(("links", "verdict"), [(3000, "good"), (8000, "doubtful"), (20000, "bad")])
@pytest.mark.parametrize("tecu", [10.0, None], ids=["noisy", "without a DCB"])
def test_a_poor_system_counts_by_its_share_of_the_links(links, verdict, tecu):
    day = day_with()
    poor = replace(day.systems["G"], links=links, daily_sigma_tecu=9.0)
    day = replace(
        day,
        links=LINKS + links,
        systems=day.systems | {"R": poor},
        adoptions=(*day.adoptions, replace(day.adoptions[0], system="R", tecu=tecu)),
    )
    assert day.assessment == verdict
    assert all(reason.startswith("GLONASS: ") for reason in day.reasons)


def test_a_day_is_bad_if_all_its_systems_are_though_none_has_half_of_the_links():
    day = day_with(daily_sigma_tecu=9.0)
    adoptions = tuple(replace(day.adoptions[0], system=system) for system in "GRE")
    systems = dict.fromkeys("GRE", day.systems["G"])
    assert replace(day, links=3 * LINKS, systems=systems, adoptions=adoptions).assessment == "bad"


def test_the_limit_for_the_error_follows_the_tec_of_all_segments():
    day = day_with(daily_sigma_tecu=2.5, mean_vtec_tecu=10.0)
    night = replace(day.systems["G"], links=LINKS // 2)
    parts = {1: night, 2: replace(night, mean_vtec_tecu=50.0)}
    split = replace(
        day,
        parts={part_label("G", night.signals, n): part for n, part in parts.items()},
        adoptions=tuple(replace(day.adoptions[0], segment=n) for n in parts),
    )
    assert (day.assessment, split.assessment) == ("doubtful", "good")


def test_a_day_of_format_1_is_assessed_and_its_hours_are_estimated():
    path = Path(tests.stored.__path__[0]) / "day-format-1.nc"
    with netcdf.opened(path.read_bytes(), path.name) as dataset:
        stored, time_s = json.loads(dataset.summary_json), dataset["gps_time"][:]
    day = DaySummary.from_json(stored)
    assert day.hours_estimated
    assert day.hours_covered == pytest.approx((time_s.max() - time_s.min()) / 3600, abs=1)
    assert day.assessment != "good" and any("cover about" in reason for reason in day.reasons)
    assert DaySummary.from_json(day.to_json()) == day
