from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.tec.arcs.splitting import ArcSettings, split_arcs
from processing.tec.links.tables import Flag
from processing.tec.slips import SlipSettings, repair_slips
from processing.tec.slips.observables import free_change_m
from tests.processing.tec.made_links import PAIRS, make_links, with_added, with_slip, without

HARD_PAIRS = [(1, 1), (-1, -1), (4, 3), (5, 4), (9, 7), (77, 60), (154, 115), (0, 1), (-(10**8), 3)]
cycles = st.tuples(st.integers(-10, 10), st.integers(-10, 10)).filter(any)


def mend(links, **values):
    return repair_slips(split_arcs(links, ArcSettings()), SlipSettings(**values))


def listed(slips):
    return list(zip(slips.cycles1, slips.cycles2, slips.repaired, strict=True))


def assert_phases_true(mended, truth):
    """Inside each arc, the phases differ from the true ones by a constant."""
    key = truth.satellite * 1e7 + truth.time_s
    rows = np.searchsorted(key, mended.satellite * 1e7 + mended.time_s)
    for name in ("phase1_m", "phase2_m"):
        change_m = np.diff(getattr(mended, name) - getattr(truth, name)[rows])
        assert np.abs(change_m[np.diff(mended.arc) == 0]).max() < 1e-5


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("alone", [False, True])
def test_hard_slips_are_repaired_on_any_frequencies(pair, alone):
    links, _ = make_links(len(HARD_PAIRS), pair=pair, alone=alone)
    slipped = links
    for arc, slip in enumerate(HARD_PAIRS):
        slipped = with_slip(slipped, 120 * arc + 30 + 5 * arc, *slip)
    mended, slips = mend(slipped)
    assert listed(slips) == [(*slip, True) for slip in HARD_PAIRS]
    assert np.array_equal(mended.arc, links.arc)
    assert np.array_equal(mended.time_s[mended.flags == Flag.SLIP_REPAIRED], slips.time_s)
    assert_phases_true(mended, links)


@given(
    slips=st.dictionaries(st.integers(1, 39), cycles, min_size=1, max_size=3),
    pair=st.sampled_from(list(PAIRS)),
    interval_s=st.sampled_from([1, 10, 30]),
    seed=st.integers(0, 999),
)
def test_no_slip_survives_inside_an_arc(slips, pair, interval_s, seed):
    links, _ = make_links(6, 40, interval_s, pair, seed=seed)
    slipped = links
    for row, slip in slips.items():
        slipped = with_slip(slipped, row, *slip)
    mended, _ = mend(slipped)
    assert_phases_true(mended, links)
    assert mended.arc[-1] - links.arc[-1] <= len(slips)


@pytest.mark.parametrize("rows", [[1], [119], [60, 61], [60, 61, 62], [60, 63]])
def test_slips_at_the_ends_and_in_a_row_are_repaired(rows):
    slipped = links = make_links(code_m=0.05)[0]
    for row, slip in zip(rows, [(3, 1), (2, 2), (-5, 4)], strict=False):
        slipped = with_slip(slipped, row, *slip)
    mended, slips = mend(slipped)
    assert slips.repaired.tolist() == [True] * len(rows)
    assert_phases_true(mended, links)


@pytest.mark.parametrize(("interval_s", "missing"), [(1, 15), (10, 2), (30, 1)])
@pytest.mark.parametrize("slip", [(0, 0), (1, 1), (12, -3)])
def test_short_gaps_are_bridged(interval_s, missing, slip):
    links, _ = make_links(6, 300, interval_s, roughness_tecu=0.0005 * interval_s)
    mended, slips = mend(without(with_slip(links, 150, *slip), range(150, 150 + missing)))
    assert listed(slips) == [(*slip, True)] * any(slip)
    assert mended.arc[-1] == 5
    assert_phases_true(mended, links)


def test_a_rough_ionosphere_neither_alarms_nor_hides_the_smallest_slip():
    links, _ = make_links(30, 200, 30, roughness_tecu=1.0)
    slipped = links
    for arc in range(10):
        slipped = with_slip(slipped, 205 * arc + 50, 1, 1)
    mended, slips = mend(slipped)
    assert len(slips) == 10
    assert slips.repaired.sum() >= 7
    assert_phases_true(mended, links)


def test_without_the_clock_a_rough_ionosphere_splits_instead_of_guessing():
    links, _ = make_links(roughness_tecu=1.0, alone=True)
    mended, slips = mend(with_slip(links, 60, 7, 2))
    assert slips.repaired.tolist() == [False]
    assert mended.flags[60] == Flag.AFTER_UNREPAIRED_SLIP
    assert mended.arc[60] == 1
    assert mend(with_slip(links, 60, 7, 2), slip_repair="round")[1].repaired.all()


def test_repair_can_be_turned_off():
    mended, slips = mend(with_slip(make_links()[0], 60, 7, 2), slip_repair="never")
    assert listed(slips) == [(7, 2, False)]
    assert mended.arc[-1] == 6


@pytest.mark.parametrize("slip", [(0.5, 0), (0, 0.5), (0.5, 0.5), (3.3, 1.7)])
def test_a_jump_of_broken_cycles_splits(slip):
    _, slips = mend(with_slip(make_links()[0], 60, *slip))
    assert slips.repaired.tolist() == [False]


def test_wandering_code_at_one_hertz_raises_no_alarm():
    links, _ = make_links(
        8, 1500, 1, code_m=0.4, correlation_s=60, roughness_tecu=0.002, alone=True
    )
    assert not len(mend(links)[1])


def test_a_lost_lock_without_a_slip_keeps_the_arc():
    mended, slips = mend(with_added(make_links()[0], [20, 50, 51], lost_lock=True))
    assert not len(slips)
    assert mended.arc[-1] == 5


def test_a_receiver_that_flags_every_epoch_keeps_its_arcs():
    links, _ = make_links()
    mended, slips = mend(with_slip(replace(links, lost_lock=~links.lost_lock), 60, 2, 5))
    assert listed(slips) == [(2, 5, True)]
    assert mended.arc[-1] == 5


def test_the_same_slip_on_all_satellites_is_not_taken_for_the_clock():
    slipped = links = make_links()[0]
    for arc in range(6):
        slipped = with_slip(slipped, 120 * arc + 60, 2, 2)
    mended, slips = mend(slipped)
    assert len(slips) == 6
    assert_phases_true(mended, links)


def test_a_change_of_ephemeris_is_no_slip():
    links, _ = make_links(roughness_tecu=0.5)
    jumped = with_added(links, slice(60, 120), satellite_position_m=[0.107, 0.2, 0.0])
    assert np.flatnonzero(np.isnan(free_change_m(jumped))[:120]).tolist() == [0, 1, 60]
    assert not len(mend(jumped)[1])


def test_a_jump_of_a_satellite_clock_is_no_slip():
    amounts = dict.fromkeys(["code1_m", "code2_m", "phase1_m", "phase2_m"], 0.75)
    assert not len(mend(with_added(make_links()[0], slice(60, 120), **amounts))[1])


def test_a_day_of_two_sampling_rates_is_not_shredded():
    links, _ = make_links(6, 900, 1, roughness_tecu=0.001)
    mixed = links.take((links.epoch < 300) | (links.epoch % 10 == 0))
    mended, slips = mend(with_slip(mixed, 330, 3, 1))
    assert listed(slips) == [(3, 1, True)]
    assert mended.arc[-1] == 5
