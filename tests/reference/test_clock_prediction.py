"""The default predictor on real products, against the IGS and independently measured baselines."""

import numpy as np
import pyrtklib as rtk
import pytest

from processing.formats import catalog
from tests.benchmarks.clocks import grouped, hindcast, medians_ns, share_of_best_fit

# Of the IGS's error at 3, 6, 12 and 24 h, rounded up.
RELEASE_1_SHARES = (0.82, 0.81, 0.81, 0.82)
# The best of three other predictors at each horizon, in ns.
BASELINES = {
    "IGS 2010": {"GPS": (0.35, 0.47, 0.79, 1.35)},
    "GFZ 2016": {
        "GPS": (0.22, 0.26, 0.35, 0.51),
        "GLONASS": (0.89, 1.16, 1.57, 2.37),
        "Galileo": (0.22, 0.22, 0.33, 0.55),
        "BeiDou": (0.91, 1.32, 1.98, 3.23),
    },
}


@pytest.mark.parametrize(("history_days", "shares"), [(7, RELEASE_1_SHARES), (2, 1.0)])
def test_better_than_the_igs_ultra_rapid(reference_data, history_days, shares):
    found = grouped(hindcast("IGS ultra-rapid 2018", history_days))["GPS"]
    ours, igs = found["adaptive"], found["IGS ultra-rapid"]
    assert ours[24].satellite_days == igs[24].satellite_days == 279
    assert medians_ns(igs) == pytest.approx([0.25, 0.33, 0.47, 0.79], abs=0.005)
    assert (medians_ns(ours) / medians_ns(igs) <= shares).all()
    assert ours[24].strict_p95_ns <= 1.05 * igs[24].strict_p95_ns
    assert all(0.90 <= row.in_band <= 0.98 for row in ours.values())


@pytest.mark.parametrize("name", BASELINES)
def test_never_far_behind_the_best_baseline(reference_data, name):
    found = grouped(hindcast(name))
    for system, baseline_ns in BASELINES[name].items():
        assert (medians_ns(found[system]["adaptive"]) <= 1.05 * np.array(baseline_ns)).all(), system
    rows = [predictors["adaptive"][24] for predictors in found.values()]
    weights = [row.satellite_days for row in rows]
    assert 0.90 <= np.average([row.in_band for row in rows], weights=weights) <= 0.98


@pytest.mark.parametrize("history_days", [1, 2])
def test_a_short_history_keeps_up_with_the_plain_fits(field_data, history_days):
    for system, predictors in grouped(hindcast("CODE 2026", history_days)).items():
        # GLONASS has too few satellite-days with two days for a median good to 5 %.
        if predictors["adaptive"][24].satellite_days >= 50:
            assert (share_of_best_fit(predictors) <= 1.05).all(), system


@pytest.mark.parametrize("history_days", [1, 2])
@pytest.mark.parametrize("name", ["GFZ 2016", "GFZ 2024"])
def test_beidous_band_holds_on_a_short_history(reference_data, name, history_days):
    rows = grouped(hindcast(name, history_days, "C"))["BeiDou"]["adaptive"]
    assert all(0.90 <= row.in_band <= 0.99 for row in rows.values())


def test_every_clock_file_reads_without_loss(reference_data):
    found = catalog.scan([reference_data / "formats/clock", reference_data / "clocks/clk-esa2009"])
    assert (len(found.entries), found.rejected, found.skipped) == (10, [], [])
    for entry in found.entries:
        assert len(catalog.load(entry).clocks) == catalog.text(entry).data.count(b"\nAS ")
        assert entry.summary.warnings == ()


def test_clock_rinex_values_equal_rtklibs(reference_data, tmp_path):
    (entry,) = catalog.scan([reference_data / "clocks/clk-esa2009/esa15504.clk.gz"]).entries
    (tmp_path / "a.clk").write_bytes(catalog.text(entry).data)
    nav, clocks = rtk.nav_t(), catalog.load(entry).clocks
    rtk.readrnxc(str(tmp_path / "a.clk"), nav)
    theirs_ns = [nav.pclk[epoch].clk[1, 0] * 1e9 for epoch in range(nav.nc)]
    np.testing.assert_allclose(clocks.offset_ns[clocks.satellite == 7102], theirs_ns, rtol=1e-13)
