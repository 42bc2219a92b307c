import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.gnss.signals import satellite_code
from processing.tec.dcb import DcbSettings
from processing.tec.dcb.adoption import Adoption, DailyDcb, adopt
from processing.tec.dcb.record import Estimate
from processing.tec.links.tables import Flag


def on(n):
    return date(2010, 1, 1) + timedelta(days=n)


def record(n, tecu, method="topside", system="G", spaceborne=True, **fields):
    found = None if tecu is None else Estimate(system, "A-B", method, tecu, tecu / 2, 0.5, 5)
    return DailyDcb(on(n), system, "A-B", 2.0, spaceborne, method, found, **fields)


def records(values, **fields):
    return [record(n, tecu, **fields) for n, tecu in enumerate(values)]


def adopted(days, history=(), changes=(), **values):
    return adopt(days, history, changes, DcbSettings(**values))


def tecu(adoptions):
    return pytest.approx([adoption.tecu for adoption in adoptions])


def test_the_last_three_days_are_averaged_and_the_raw_value_is_kept():
    found = adopted(records([1.0, 1.6, 1.3, 1.9]))
    assert tecu(found) == [1.0, 1.3, 1.3, 1.6]
    last = found[-1]
    assert (last.origin, last.raw_tecu, last.raw_ns, last.quality) == ("average", 1.9, 0.95, 5)
    assert last.ns == pytest.approx(0.8)
    assert last.sigma_tecu > 0.5


def test_the_model_method_takes_the_median_of_five():
    assert adopted(records([9.0, 1.0, 1.1, 1.2, 2.0, 1.9], method="model"))[-1].tecu == 1.2


@pytest.mark.parametrize("fields", [{"spaceborne": False}, {"method": "joint"}])
def test_stations_and_joint_values_are_smoothed_only_on_request(fields):
    days = records([1.0, 2.0], **fields)
    assert tecu(adopted(days)) == [1.0, 2.0]
    assert tecu(adopted(days, dcb_smoothing="average")) == [1.0, 1.5]


def test_the_average_reaches_neither_over_a_gap_nor_to_another_method():
    assert adopted([record(0, 1.0), record(3, 2.0)])[-1].tecu == 2.0
    assert adopted([record(0, 1.0, "paired"), record(1, 2.0)])[-1].tecu == 2.0


@pytest.mark.parametrize("jump_tecu", [2.0, -2.0, 8.0, -40.0])
def test_a_lasting_jump_is_followed_at_once(jump_tecu):
    values = [0.0] * 12 + [jump_tecu] * 12
    assert tecu(adopted(records(values))) == values


def test_smoothing_turns_no_link_negative():
    days = [record(0, 0.0), record(1, 1.0, quality_limits_tecu=(0.8, 0.6, 0.4, 0.2))]
    last = adopted(days)[-1]
    assert (last.tecu, last.quality) == (0.8, 5)
    assert "raised" in last.note


def test_quality_is_that_of_the_adopted_value():
    today = record(1, 0.0, quality_limits_tecu=(0.8, 0.4, 0.3, 0.2))
    assert adopted([record(0, 1.0), today])[-1].quality == 4


def test_an_outlier_is_replaced_by_the_line_and_leaves_no_trace():
    values = [0.1 * n for n in range(14)]
    values[11] = 9.0
    found = adopted(records(values), dcb_smoothing="none")
    assert tecu(found) == [0.1 * n for n in range(14)]
    assert (found[11].origin, found[11].quality, found[11].raw_tecu) == ("extrapolated", 0, 9.0)


def test_two_bad_days_in_a_row_are_no_step():
    assert tecu(adopted(records([0.0] * 10 + [5.0, 5.0, 0.0]))) == [0.0] * 13


def test_the_fail_safe_waits_for_ten_days_and_leaves_stations_alone():
    assert adopted(records([0.0] * 9 + [5.0]))[-1].tecu == 5.0
    assert adopted(records([0.0] * 10 + [5.0]))[-1].tecu == 0.0
    assert adopted(records([0.0] * 10 + [5.0], spaceborne=False))[-1].tecu == 5.0
    assert adopted(records([0.0] * 10 + [5.0]), dcb_fail_safe="none")[-1].tecu == 5.0


def test_the_fail_safe_does_not_go_below_the_floor():
    assert adopted([*records([0.0] * 10), record(10, 6.0, floor_tecu=4.0)])[-1].tecu == 4.0


def test_days_without_an_estimate_are_bridged_for_five_days():
    found = adopted(records([None, 2.0, *[None] * 6], note="Too few pairs."))
    assert [one.tecu for one in found] == [None, *[2.0] * 6, None]
    assert [one.quality for one in found] == [0, 5, *[0] * 6]
    assert found[6].sigma_tecu > found[2].sigma_tecu > found[1].sigma_tecu
    assert all(one.note.startswith("Too few pairs.") for one in (found[0], found[2]))


def test_a_hardware_change_starts_a_new_history():
    found = adopted(records([0.0] * 12 + [None, 1.0]), changes=[on(12)])
    assert [one.tecu for one in found[-3:]] == [0.0, None, 1.0]


def in_datum(n, tecu, mean_tecu, own=False, first=1):
    """A day whose satellites' DCBs have this mean, which its receiver's DCB then lacks."""
    satellites = {f"G{k:02d}": k - 5 + mean_tecu for k in range(first, first + 9)}
    day = record(n, None if tecu is None else tecu - mean_tecu, datum_tecu=satellites)
    return replace(day, estimate=replace(day.estimate, datum="own")) if own else day


def test_a_day_in_its_own_datum_neither_takes_a_value_from_published_ones_nor_gives_one():
    days = [in_datum(n, 10.0, 0.0) for n in range(12)]
    days += [in_datum(12, 13.7, 0.0, own=True), in_datum(13, None, 0.0)]
    *_, own, after = adopted(days)
    assert (own.tecu, own.origin) == (13.7, "daily")
    assert (after.tecu, after.origin) == (10.0, "extrapolated")


def test_a_joint_day_of_format_1_is_known_by_its_method():
    stored = record(10, 3.7, "joint").to_json()
    del stored["estimate"]["datum"], stored["datum_tecu"], stored["satellites_adjusted"]
    joint = DailyDcb.from_json(stored)
    assert (stored["version"], joint.estimate.datum) == (1, "own")
    assert adopted([*records([0.0] * 10), joint])[-1].tecu == 3.7
    assert adopted([joint, in_datum(11, None, 0.0)])[-1].origin == "none"


@pytest.mark.parametrize("own", [False, True])
def test_values_are_carried_into_the_datum_of_the_day_that_they_serve(own):
    means_tecu = [0.0] * 10 + [1.0, 5.0, -0.5]
    days = [in_datum(n, 10.0, mean, own, first=1 + n % 2) for n, mean in enumerate(means_tecu)]
    found = adopted(days, dcb_smoothing="average")
    assert tecu(found) == [10.0 - mean for mean in means_tecu]
    assert [one.origin for one in found[-3:]] == ["average"] * 3


def test_a_day_without_satellite_dcbs_borrows_no_value():
    assert adopted([in_datum(0, 1.0, 0.0), record(1, None, datum_tecu={})])[-1].origin == "none"


def test_adjusted_satellites_keep_their_own_offsets_on_an_extrapolated_day():
    outlier = record(10, 9.0, satellites_adjusted=True)
    own = replace(outlier.estimate, satellite_offsets_tecu={"G02": 0.5})
    last = adopted([*records([0.0] * 10), replace(outlier, estimate=own)])[-1]
    assert (last.tecu, last.satellite_offsets_tecu) == (0.0, {"G02": 0.5})


def test_days_long_before_or_after_change_nothing():
    late = [record(100, 1.0), record(101, 5.0)]
    assert adopted([*records([0.0] * 10), *late])[-2:] == adopted(late)
    early = records([0.0] * 10 + [5.0])
    assert adopted([*early, record(50, 5.0), record(51, 5.0)])[:-2] == adopted(early)


def test_systems_are_separate_and_the_order_is_kept():
    days = [record(1, 2.0), record(0, 1.5, system="E"), record(0, 1.0)]
    assert tecu(adopted(days)) == [1.5, 1.5, 1.0]


def test_a_day_processed_again_replaces_its_history():
    assert tecu(adopted([record(1, 2.0)], history=records([1.0, 0.5]))) == [1.5]


@given(st.lists(st.none() | st.floats(-5, 5), min_size=1, max_size=30), st.integers(0, 29))
def test_continuing_a_history_equals_one_long_run(values, cut):
    days = records(values)
    assert adopted(days[cut:], history=days[:cut]) == adopted(days)[cut:]


def test_offsets_reach_the_links_even_on_an_extrapolated_day():
    first = record(0, 10.0, system="R")
    details = {"forward_offset_tecu": -1.0, "backward_offset_tecu": 1.0}
    found = replace(first.estimate, details=details, satellite_offsets_tecu={"R02": 0.5})
    satellite = np.array([satellite_code(name) for name in ("G01", "R01", "R01", "R02")])
    flags = np.array([0, 0, Flag.BACKWARD_LOOKING, Flag.SLIP_REPAIRED], np.uint8)
    for one in adopted([replace(first, estimate=found), record(1, None, system="R")]):
        np.testing.assert_equal(one.receiver_dcb_tecu(satellite, flags), [np.nan, 9, 11, 9.5])


def test_records_survive_json_and_a_later_format_is_refused():
    days = records([None, 1.0])
    for one in (*days, *adopted(days)):
        assert type(one).from_json(json.loads(json.dumps(one.to_json(), allow_nan=False))) == one
    with pytest.raises(InputError, match="format version 3"):
        Adoption.from_json(one.to_json() | {"version": 3})
