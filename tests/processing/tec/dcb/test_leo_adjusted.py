"""Satellite DCBs and arc levels as unknowns of the adjustment in orbit."""

from dataclasses import replace

import numpy as np
import pytest

from processing.columns import rms
from processing.tec.arcs.splitting import cut_at_breaks
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb
from processing.tec.links.tables import Break
from tests.processing.tec.dcb import solved
from tests.processing.tec.dcb.leo_days import RECEIVER_TECU, leo_day


def solve(inputs, sigma_tecu=0.25, **values):
    """The chosen solution and its slant TEC."""
    widths = dict.fromkeys(np.unique(inputs.relative.links.satellite).tolist(), sigma_tecu)
    found = solved.solve(replace(inputs, satellite_sigma_tecu=widths), **values)
    return found, found.slant_tecu


@pytest.fixture(scope="module")
def day():
    return leo_day(hours=12)


@pytest.fixture(scope="module")
def clean(day):
    return solve(day.inputs)


def with_errors(day, errors_tecu):
    """Errors of the published DCBs, one for each of the 24 satellites."""
    return day.with_biases(
        day.inputs.satellite_dcb_tecu + errors_tecu[day.links.satellite % 100 - 1]
    )


def test_good_biases_and_arcs_stay_nearly_as_they_are(day, clean):
    solution, _ = clean
    first = np.unique(solution.biases.arcs.satellite, return_index=True)[1]
    change_tecu = (solution.biases.satellite_tecu - solution.biases.arcs.published_tecu)[first]
    assert np.abs(change_tecu).max() < 0.25
    assert change_tecu.mean() == pytest.approx(0, abs=0.01)
    assert not (solution.freed or solution.relevelled or solution.withheld)


@pytest.mark.parametrize("sigma_tecu", [0.25, 1.1])
@pytest.mark.parametrize(("count", "error_tecu"), [(1, -10), (1, 10), (1, 300), (7, 10)])
def test_wrong_biases_are_set_free_and_move_nothing(day, clean, sigma_tecu, count, error_tecu):
    solution, slant_tecu = solve(with_errors(day, error_tecu * (np.arange(24) < count)), sigma_tecu)
    assert solution.freed == tuple(range(7101, 7101 + count))
    assert solution.tecu == pytest.approx(clean[0].tecu, abs=0.1)
    assert rms(slant_tecu - clean[1]) < 0.15


@pytest.mark.parametrize("stated_tecu", [0.25, 1.5])
def test_biases_that_all_scatter_move_nothing_and_none_is_blamed(day, clean, stated_tecu):
    errors_tecu = np.random.default_rng(0).normal(0, 1.5, 24)
    solution, slant_tecu = solve(with_errors(day, errors_tecu - errors_tecu.mean()), stated_tecu)
    assert not solution.freed
    assert solution.tecu == pytest.approx(clean[0].tecu, abs=0.25)
    assert rms(slant_tecu - clean[1]) < 0.15


def test_the_datum_is_that_of_the_published_biases(day, clean):
    solution, slant_tecu = solve(with_errors(day, np.full(24, 5.0)))
    assert solution.tecu == pytest.approx(clean[0].tecu - 5, abs=1e-3)
    assert slant_tecu == pytest.approx(clean[1], abs=1e-3)


def test_a_satellite_missing_from_the_file_gets_absolute_tec(day, clean):
    _, slant_tecu = solve(with_errors(day, np.where(np.arange(24) < 20, np.nan, 0)))
    assert rms(slant_tecu - clean[1]) < 0.2


@pytest.mark.parametrize("method", ["topside", "paired", "model", "joint"])
def test_every_method_has_the_adjusted_biases(day, method):
    wrong = with_errors(day, -10.0 * (np.arange(24) == 6))
    assert rms(solve(wrong, dcb_method=method)[1] - solve(day.inputs, dcb_method=method)[1]) < 0.2


@pytest.mark.parametrize("error_tecu", [-1300, -12, 12, 200])
def test_a_rejected_arc_gets_a_new_level_and_an_error_that_fits(day, error_tecu):
    bad = day.links.arc % 40 == 7
    solution, slant_tecu = solve(day.plus(error_tecu * bad))
    assert set(solution.relevelled) == set(day.links.arc[bad].tolist())
    sigma_tecu = solution.slant_sigma_tecu[bad]
    assert np.all(np.abs(slant_tecu - day.stec_tecu)[bad] < 2 * sigma_tecu)
    assert max(sigma_tecu) < 3


def test_levels_that_all_scatter_more_than_stated_widen_the_errors(day):
    errors_tecu = np.random.default_rng(0).normal(0, 1.5, day.links.arc[-1] + 1)
    solution, slant_tecu = solve(day.plus(errors_tecu[day.links.arc]))
    assert np.mean(np.abs(slant_tecu - day.stec_tecu) < 2 * solution.slant_sigma_tecu) > 0.9
    assert solution.tecu == pytest.approx(RECEIVER_TECU["G"], abs=1)


def test_a_plume_that_one_satellite_sees_is_no_bad_level(day):
    arc = np.bincount(day.links.arc).argmax()
    rows = np.flatnonzero(day.links.arc == arc)
    plume_tecu = np.zeros(len(day.links))
    plume_tecu[rows] = 40 * np.sin(np.linspace(0, np.pi, len(rows))) ** 4
    solution, slant_tecu = solve(day.plus(plume_tecu))
    assert arc not in solution.relevelled
    assert np.abs(slant_tecu - day.stec_tecu - plume_tecu).max() < 1.5


@pytest.mark.parametrize("error_tecu", [-100, 300])
def test_an_absurd_arc_that_the_adjustment_does_not_see_is_withheld(day, error_tecu):
    low = day.links.arc == 50
    inputs = day.plus(error_tecu * low)
    links = replace(day.links, elevation_deg=np.where(low, 20.0, day.links.elevation_deg))
    solution, slant_tecu = solve(replace(inputs, relative=replace(inputs.relative, links=links)))
    assert solution.withheld == (50,)
    np.testing.assert_array_equal(np.isnan(slant_tecu), low)


def test_as_published_no_bias_and_no_level_changes(day):
    solution, _ = solve(day.plus(50.0 * (day.links.arc == 50)), satellite_dcbs="published")
    assert np.array_equal(solution.biases.satellite_tecu, solution.biases.arcs.published_tecu)
    assert not solution.biases.level_shift_tecu.any()
    assert not (solution.relevelled or solution.withheld)


@pytest.mark.parametrize("error_tecu", [-100, 300])
def test_as_published_an_arc_that_would_be_withheld_states_its_error(day, error_tecu):
    low = day.links.arc == 50
    inputs = day.plus(error_tecu * low)
    links = replace(day.links, elevation_deg=np.where(low, 20.0, day.links.elevation_deg))
    inputs = replace(inputs, relative=replace(inputs.relative, links=links))
    solution, _ = solve(inputs, satellite_dcbs="published")
    assert solution.slant_sigma_tecu[low] == pytest.approx(abs(error_tecu), rel=0.3)


def test_rays_can_have_different_receiver_biases(day):
    late_s = day.links.day_start_s + 6 * 3600
    inputs = day.plus(-8.0 * (day.links.time_s >= late_s))
    links = cut_at_breaks(day.links, [Break(late_s, "")])
    dcb = estimate_receiver_dcb(
        replace(inputs, relative=replace(inputs.relative, links=links)), DcbSettings()
    )
    early, late = sorted(dcb.records, key=lambda record: record.segment)
    assert early.estimate.tecu == pytest.approx(RECEIVER_TECU["G"], abs=0.6)
    assert late.estimate.tecu - early.estimate.tecu == pytest.approx(8, abs=0.4)


@pytest.mark.parametrize("error_tecu", [-500, 500])
def test_a_gross_arc_costs_its_neighbours_nothing(day, clean, error_tecu):
    for arc in np.argsort(np.bincount(day.links.arc))[[5, 40, -1]]:
        bad = day.links.arc == arc
        solution, slant_tecu = solve(day.plus(error_tecu * bad))
        assert {*solution.relevelled, *solution.withheld} == {arc}
        assert slant_tecu[~bad] == pytest.approx(clean[1][~bad], abs=0.2)
        assert solution.slant_sigma_tecu[~bad] == pytest.approx(
            clean[0].slant_sigma_tecu[~bad], rel=0.2
        )


def test_an_arc_below_the_receiver_keeps_its_level_and_moves_nothing(day, clean):
    dips = day.links.arc == 50
    inputs = day.plus(300.0 * dips)
    links = replace(day.links, elevation_deg=np.where(dips, -8.0, day.links.elevation_deg))
    solution, slant_tecu = solve(replace(inputs, relative=replace(inputs.relative, links=links)))
    assert not (solution.relevelled or solution.withheld)
    assert slant_tecu == pytest.approx(clean[1] + 300 * dips, abs=0.5)
