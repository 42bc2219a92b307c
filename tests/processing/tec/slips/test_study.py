import json
from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.tec.arcs.splitting import ArcSettings
from processing.tec.slips import Alarms, SlipSettings
from processing.tec.slips.study import InjectionSettings, Trials, clean_stretches, run_study, score
from processing.tec.slips.tally import Study, percent
from tests.processing.tec.made_links import make_links, with_added, with_slip, without


def study_of(links, detectors="two_sided", repair="certain", trials=1):
    injection = InjectionSettings(trials, detectors)
    return run_study(links, ArcSettings(), SlipSettings(slip_repair=repair), injection)


@pytest.fixture(scope="module")
def study():
    return study_of(make_links(90, 100)[0], "two_sided,wide_lane_mean,lost_lock", trials=2)


def test_every_pair_is_tried_equally_often_and_everywhere(study):
    tally = study.tallies["two_sided"]
    assert np.bincount(tally.grid[..., 0].ravel()).tolist() == [1, 0, 440]
    assert tally.grid[10, 10, 0] == 0
    assert all(counts[:, 0].sum() == 880 for counts in tally.profiles.values())
    assert tally.profiles["from_start"][0, 0] > 0
    assert tally.profiles["to_end"][0, 0] > 0


def test_the_study_shows_what_theory_says(study):
    assert study.rates("two_sided")["found_percent"] == 100
    assert study.rates("two_sided")["right_percent"] > 95
    assert study.rates("lost_lock")["found_percent"] == 0
    assert study.rates("wide_lane_mean")["found_equal_percent"] == 0
    assert percent(study.tallies["wide_lane_mean"].grid)[20, 0] == 100


def test_rounding_in_a_rough_ionosphere_shows_as_wrong_repairs():
    links, _ = make_links(60, 100, roughness_tecu=0.6, alone=True)
    assert study_of(links, repair="round").rates("two_sided")["wrong_percent"] > 10
    careful = study_of(links).rates("two_sided")
    assert careful["wrong_percent"] < 0.5
    assert careful["declined_percent"] > 50


def test_clean_stretches_keep_small_unreported_slips():
    links, _ = make_links(4, 100)
    links = with_slip(with_slip(links, 50, 1, 1), 150, 20, 0)
    links = without(with_added(links, [210], lost_lock=True), [350])
    first, stop = clean_stretches(links, ArcSettings())
    assert first.tolist() == [0, 100, 150, 210, 300, 350]
    assert stop.tolist() == [100, 150, 200, 300, 350, 399]


def test_a_real_slip_in_a_clean_stretch_counts_as_an_alarm():
    links = with_slip(with_slip(make_links(60, 100)[0], 50, 1, 1), 150, 20, 0)
    tally = study_of(links).tallies["two_sided"]
    assert (tally.clean_alarms, tally.all_alarms) == (1, 2)


def test_scoring_is_strict_about_place_and_integers():
    def alarms(*rows):
        return Alarms(*(np.array(column) for column in zip(*rows, strict=True)))

    trials = Trials(np.arange(5) * 100 + 50, np.full(5, 2), np.full(5, 1))
    found = alarms(
        (50, 2, 1, True), (60, 7, 7, True), (150, 2, 1, False), (250, 3, 2, True), (351, 2, 1, True)
    )
    outcome = score(trials, found, alarms((60, 7, 7, True)), np.arange(500) // 100)
    assert outcome.astype(int).tolist() == [[1, 1, 1, 0, 0], [1, 0, 0, 0, 0], [0, 0, 1, 1, 0]]


def test_a_day_without_a_clean_arc_says_so():
    links, _ = make_links()
    with pytest.raises(InputError, match="nowhere to put a slip"):
        study_of(replace(links, lost_lock=links.epoch % 10 == 0))


def test_studies_are_stored_and_added(study):
    stored = json.loads(json.dumps(study.to_json(), allow_nan=False))
    twice = study + Study.from_json(stored)
    assert twice.rates("two_sided") == {**study.rates("two_sided"), "trials": 1760}
    with pytest.raises(InputError, match="newer tecweb"):
        Study.from_json({**stored, "format_version": 2})
