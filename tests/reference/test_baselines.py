"""Real pairs and networks against published vectors, and against their own whole days."""

import numpy as np
import pytest

from processing.baselines.day import solve_day
from tests.baseline_truth import errors_m, planned, sessions, solve

WETTZELL_M = -1.1166, -0.6843, 0.9111  # From the IGS's SINEX, five months later.


def error_m(day, reference_m):
    (baseline,) = day.baselines
    assert baseline.adjustment.fix.count >= 0.8 * baseline.resolution.ambiguities
    return np.linalg.norm(baseline.vector_m - reference_m)


def removed_percent(day, ionosphere="model"):
    cases = {(one.combination, one.ionosphere): one for one in day.study.scales}
    return cases["L1", ionosphere].removed_percent


def test_wettzell_is_fixed_on_both_systems_and_within_10_mm(field_data):
    """One hour supports no tighter limit: its L1 is 7 mm low, in RTKLIB too."""
    wettzell = solve(field_data / "pairs/wtzr-wtzz-2m")
    assert (wettzell.fixed_station, wettzell.datum.source) == ("WTZR", "sinex")
    assert set(wettzell.baselines[0].line.signals) == {"G", "E"}
    assert error_m(wettzell, WETTZELL_M) < 0.01


def test_3_km_in_japan_are_within_10_mm_of_rtklib(field_data):
    paths = field_data / "pairs/0759-3040-3km", field_data / "pairs/igs05_1627.atx.gz"
    assert error_m(solve(*paths, fixed_station="3040"), (2022.7698, -468.6280, 2610.2895)) < 0.01


def test_22_km_in_the_pyrenees_and_their_scale(field_data):
    day = solve(field_data / "pairs/pasa-scoa-22km", fixed_station="SCOA")
    assert error_m(day, (4968.5574, -20420.1255, -5929.3442)) < 0.03
    assert removed_percent(day) > 200 / 3


@pytest.mark.parametrize("folder", ["2021-001-netherlands", "2008-148-iberia"])
def test_networks_lose_their_scale_and_their_hours_repeat_as_stated(field_data, folder):
    (plan,), settings = planned([field_data / "ground" / folder])
    day = solve_day(plan, settings)
    assert [baseline.adjustment.fix.count > 30 for baseline in day.baselines] == [True] * 4
    assert removed_percent(day) > 200 / 3
    hours = [
        np.divide(*errors_m(own, whole.vector_m))
        for whole in day.baselines
        for own in sessions(plan, settings, whole, 3600, 3 * 3600)
    ]
    assert 0.5 < np.sqrt(np.mean(np.square(hours))) < 2


def test_a_map_serves_a_line_of_900_km(reference_data):
    folder = reference_data / "ground/2010-001-005-gras-ptbb-onsa"
    names = "gras0030.10o.gz", "ptbb0030.10o.gz", "igs15650.sp3.gz", "igsg0030.10i.gz"
    assert removed_percent(solve(*(folder / name for name in names)), "map") > 50
