"""Slips and multipath on real days."""

from dataclasses import replace

import numpy as np
import pytest

from processing.columns import rms
from processing.formats.catalog import load, scan
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.tec.arcs.splitting import ArcSettings
from processing.tec.levelling import LevellingSettings, level_to_code
from processing.tec.links.forming import read_links
from processing.tec.multipath import MultipathSettings, combine_skies, estimate_multipath
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings
from processing.tec.slips import RepairSettings
from processing.tec.slips.study import InjectionSettings, run_study
from tests.processing.tec.made_links import make_links
from tests.reference.real_links import mended, real_links


def default_rates(links, trials):
    injection = InjectionSettings(trials, "two_sided")
    return run_study(links, ArcSettings(), RepairSettings(), injection).rates("two_sided")


def test_grace_slips(reference_data):
    rates = default_rates(real_links(reference_data, "GRACE B"), 20)
    assert rates["found_percent"] >= 99.9
    assert rates["found_equal_percent"] >= 99
    assert rates["right_percent"] >= 95
    assert rates["wrong_percent"] <= 0.1
    assert rates["all_alarm_percent"] <= 0.1


def test_grace_multipath_gains_on_arcs_that_it_never_saw(reference_data):
    arcs, _ = mended(real_links(reference_data, "GRACE B"))
    sky = estimate_multipath(arcs, MultipathSettings())["G"]
    assert len(arcs) >= 44_000
    assert sky.rms_before_tecu == pytest.approx(1.07, abs=0.01)
    assert sky.rms_left_out_tecu <= 0.91

    # The same with the choice of smoothing, too, made without the arcs it is judged on.
    residuals = []
    for fold in range(7):
        out = arcs.arc % 7 == fold
        others = estimate_multipath(arcs.keep(~out, "left_out"), MultipathSettings())
        plain = LevellingSettings(levelling_weighted=False)
        relative = level_to_code(arcs.keep(out, "used"), others, plain)
        residuals.append(relative.code_tecu - relative.tec_tecu)
    assert rms(np.concatenate(residuals)) == pytest.approx(sky.rms_left_out_tecu, abs=0.01)


@pytest.mark.parametrize("station", ["GRAS", "BELE", "NYA1"])
def test_low_and_disturbed_ground_arcs_stay_whole(reference_data, station):
    links = real_links(reference_data, station, systems="G", elevation_limit=10)
    assert len(mended(links)[0]) > 0.97 * len(links)
    rates = default_rates(links, 5)
    assert rates["found_percent"] > 99.5
    assert rates["wrong_percent"] < 0.2
    assert rates["clean_alarm_percent"] < 0.1


def test_the_map_of_gras_is_without_svn49(reference_data):
    """G01 was SVN49 then, whose L1 code is known to grow by about 2 m towards the zenith."""
    folder = reference_data / "ground/2010-001-005-gras-ptbb-onsa"
    plans = [plan for plan in plan_days(scan([folder]).entries) if plan.receiver == "GRAS"]
    days = [mended(read_links(plan, TecSettings().links))[0] for plan in plans]
    sky = combine_skies(estimate_multipath(arcs, MultipathSettings()) for arcs in days)["G"]
    assert (sky.days, sky.satellites_left_out) == (5, "G01")
    assert sky.links <= sum(arcs.in_day.sum() for arcs in days)
    assert np.nanmax(np.abs(sky.on_grid().code1_m)) < 0.25


def test_correlated_code_at_one_hertz(reference_data):
    """There is no orbit for this file, so its measurements go into made-up passes."""
    path = reference_data / "formats/obs/GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz"
    values = load(scan([path]).entries[0]).observations.systems["G"].values
    made, _ = make_links(10, 900, 1, alone=True)
    links = replace(
        made,
        code1_m=values["C1C"],
        code2_m=values["C2W"],
        phase1_m=values["L1C"] * SPEED_OF_LIGHT_M_S / made.frequency1_hz,
        phase2_m=values["L2W"] * SPEED_OF_LIGHT_M_S / made.frequency2_hz,
    )
    rates = default_rates(links, 5)
    assert rates["found_percent"] >= 99.9
    assert rates["wrong_percent"] == rates["all_alarm_percent"] == 0


def test_the_coasting_codes_of_kourou_give_no_tec(field_data):
    folder = field_data / "ground/2003-301-306-storm"
    [plan] = plan_days(scan([folder / "kour3010.03o.gz", folder / "brdc3010.03n.gz"]).entries)
    arcs, _ = mended(read_links(plan, TecSettings().links))
    relative_tecu = level_to_code(arcs, None, LevellingSettings()).tec_tecu
    assert 0 < relative_tecu.min() < relative_tecu.max() < 300
    assert 100 < arcs.removed["no_usable_code"] < 200
