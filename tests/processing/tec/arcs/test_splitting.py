from dataclasses import replace

import numpy as np
import pytest

from processing.tec.arcs.splitting import ArcSettings, drop_short_arcs, good_code, split_arcs
from processing.tec.links.combinations import multipath_m
from processing.tec.slips import SlipSettings, repair_slips
from tests.processing.tec.made_links import make_links, with_added, with_slip, without

MILLISECOND_M = 299_792.458


@pytest.fixture
def links():
    return make_links()[0]


def test_only_long_gaps_split_an_arc(links):
    gappy = without(links, [*range(30, 42), *range(150, 163)])
    assert np.bincount(split_arcs(gappy, ArcSettings()).arc).tolist()[:3] == [108, 30, 77]
    assert split_arcs(gappy, ArcSettings(max_gap_s=0)).arc[-1] == 7


def test_jitter_of_time_tags_is_no_gap(links):
    jitter_s = np.random.default_rng(0).uniform(-0.002, 0.002, len(links))
    shaky = replace(links, time_s=links.time_s + 100 + jitter_s)
    arcs = split_arcs(shaky, ArcSettings(max_gap_s=0, max_gaps=0))
    assert np.array_equal(arcs.arc, links.arc)


def test_each_filter_counts_what_it_drops(links):
    def removed(table, **values):
        arcs = split_arcs(table, ArcSettings(**values))
        assert len(arcs) + sum(arcs.removed.values()) == len(table)
        return arcs.removed

    north = np.count_nonzero(links.track.latitude_deg[links.epoch] > 50)
    assert removed(links, max_latitude=50) == {"outside_latitudes": north}
    assert removed(links, min_latitude=50) == {"outside_latitudes": len(links) - north}
    assert removed(links, min_strength=45) == {"weak_signal": np.sum(links.strength1_dbhz < 45)}
    faint = with_added(links, slice(120), strength2_dbhz=-20)
    assert removed(faint, min_peak_strength=35) == {"weak_arc": 120}
    assert removed(without(links, [10, 20, 130]), max_gaps=1) == {"too_many_gaps": 118}


def test_strength_filters_pass_a_receiver_that_reports_none(links):
    unknown = np.full(len(links), np.nan)
    mute = replace(links, strength1_dbhz=unknown, strength2_dbhz=unknown)
    assert len(split_arcs(mute, ArcSettings(min_strength=30, min_peak_strength=40))) == len(links)


def test_short_arcs_go_by_links_and_by_duration(links):
    arcs = split_arcs(without(links, range(19, 40)), ArcSettings())
    assert drop_short_arcs(arcs, ArcSettings()).removed == {"short_arc": 19}
    assert not len(drop_short_arcs(make_links(interval_s=1)[0], ArcSettings()))


@pytest.mark.parametrize("rows", [[0], [119], [60], [60, 61, 62]])
@pytest.mark.parametrize("codes", [["code1_m"], ["code2_m"], ["code1_m", "code2_m"]])
def test_code_outliers_cost_neither_the_phase_nor_the_arc(links, rows, codes):
    arcs = split_arcs(with_added(links, rows, **dict.fromkeys(codes, 25.0)), ArcSettings())
    repaired, slips = repair_slips(arcs, SlipSettings())
    assert np.flatnonzero(~good_code(repaired)).tolist() == rows
    assert not len(slips)
    assert np.array_equal(repaired.phase1_m, links.phase1_m)


def test_a_phase_spike_is_dropped_and_hands_on_its_lost_lock(links):
    spiky = with_added(links, [50], phase2_m=0.3, lost_lock=True)
    arcs = split_arcs(spiky, ArcSettings())
    assert arcs.removed == {"phase_outlier": 1}
    assert np.flatnonzero(arcs.lost_lock).tolist() == [50]
    assert arcs.time_s[50] == links.time_s[51]
    assert not len(repair_slips(arcs, SlipSettings())[1])


def test_a_slip_is_no_outlier(links):
    arcs = split_arcs(with_slip(links, 50, 40, -7), ArcSettings())
    assert len(arcs) == len(links)
    assert good_code(arcs).all()


@pytest.mark.parametrize("kinds", [["code"], ["phase"], ["code", "phase"]])
def test_millisecond_clock_jumps_leave_no_trace(links, kinds):
    jumps_m = MILLISECOND_M * (1.0 * (links.epoch >= 40) - 2 * (links.epoch >= 90))
    amounts = {f"{kind}{band}_m": jumps_m for kind in kinds for band in "12"}
    arcs = split_arcs(with_added(links, slice(None), **amounts), ArcSettings())
    arcs, slips = repair_slips(arcs, SlipSettings())
    assert not len(slips)
    np.testing.assert_allclose(multipath_m(arcs), multipath_m(links), atol=1e-5, rtol=0)


@pytest.mark.parametrize("size", [0, 1, 2, 5, 8])
def test_a_handful_of_links_passes_through(links, size):
    arcs, slips = repair_slips(split_arcs(links.take(slice(size)), ArcSettings()), SlipSettings())
    assert (len(arcs), len(slips)) == (size, 0)
    assert not len(drop_short_arcs(arcs, ArcSettings()))
