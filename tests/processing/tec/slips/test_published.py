from dataclasses import replace

import numpy as np
import pytest

from processing.tec.slips import DETECTORS, SlipSettings, repair_slips
from processing.tec.slips.observables import observables_of
from tests.processing.tec.made_links import make_links, with_added, with_slip, without


def alarms(name, links, sigmas=4.0):
    return np.flatnonzero(DETECTORS[name](observables_of(links), sigmas)).tolist()


@pytest.mark.parametrize(
    ("name", "sees_equal", "sees_77_60"),
    [
        ("wide_lane_mean", False, True),
        ("wide_lane_rate", False, True),
        ("tec_rate", True, False),
        ("tec_rate_residual", True, False),
        ("hybrid", True, True),
    ],
)
def test_each_detector_has_the_blind_spot_of_its_combination(name, sees_equal, sees_77_60):
    links, _ = make_links()
    assert 60 in alarms(name, with_slip(links, 60, 5, -2))
    assert (60 in alarms(name, with_slip(links, 60, 3, 3))) == sees_equal
    assert (60 in alarms(name, with_slip(links, 60, 77, 60))) == sees_77_60


def test_the_residual_does_not_report_a_slip_three_times():
    found = alarms("tec_rate_residual", with_slip(make_links()[0], 60, 5, -2))
    assert [row for row in found if 55 < row < 65] == [60]


def test_the_tec_rate_has_an_absolute_limit_from_the_first_link_on():
    links, _ = make_links()
    assert 1 in alarms("tec_rate", with_slip(links, 1, 40, 40))
    assert 1 not in alarms("tec_rate", with_slip(links, 1, 30, 30))


def running_mean_slips(wide, sigmas):
    """Kriegel's equations (26) and (27), link by link."""
    slips, kept, squares = [], [wide[0]], 0.0
    for row in range(1, len(wide)):
        sigma = 0.5 if len(kept) < 5 else np.sqrt(squares / len(kept))
        if abs(wide[row] - np.mean(kept)) <= max(sigmas * sigma, 0.75):
            kept.append(wide[row])
            squares += (wide[row] - np.mean(kept)) ** 2
        elif row + 1 < len(wide) and abs(wide[row + 1] - wide[row]) < 1:
            slips.append(row)
            kept, squares = [wide[row]], 0.0
    return slips


@pytest.mark.parametrize(("code_m", "sigmas"), [(0.05, 4), (0.5, 2), (0.5, 4)])
def test_the_running_mean_equals_its_plain_form(code_m, sigmas):
    links, _ = make_links(3, 700, code_m=code_m)
    links = with_added(with_slip(with_slip(links, 400, 9, 1), 410, -4, 2), [900], code1_m=20)
    wide = observables_of(links).wide_cycles.reshape(3, -1)
    expected = [
        700 * arc + row for arc in range(3) for row in running_mean_slips(wide[arc], sigmas)
    ]
    assert expected
    assert alarms("wide_lane_mean", links, sigmas) == expected


def test_strength_and_lost_lock_report_only_what_the_receiver_says():
    links = with_added(with_slip(make_links()[0], 60, 5, -2), [0, 70], lost_lock=True)
    strength = links.strength2_dbhz.copy()
    strength[30] = 0
    assert alarms("lost_lock", links) == [70]
    assert alarms("signal_strength", without(replace(links, strength2_dbhz=strength), 90)) == [
        31,
        90,
    ]


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("size", [1, 3, 4])
def test_every_detector_takes_a_tiny_arc(name, size):
    _, slips = repair_slips(make_links()[0].take(slice(size)), SlipSettings(slip_detector=name))
    assert not len(slips)
