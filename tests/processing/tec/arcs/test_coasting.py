from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from processing.tec.arcs.splitting import ArcSettings, drop_short_arcs, good_code, split_arcs
from tests.processing.tec.made_links import PAIRS, make_links, with_slip


def coasting(links, rows, bands):
    codes = {f"code{band}_m": getattr(links, f"code{band}_m").copy() for band in bands}
    for band, code_m in zip(bands, codes.values(), strict=True):
        phase_m = getattr(links, f"phase{band}_m")
        code_m[rows] = phase_m[rows] + (code_m - phase_m)[rows][0] - 70 * int(band)
    return replace(links, **codes)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("bands", ["1", "2", "12"])
def test_an_arc_whose_code_coasts_is_dropped(pair, bands):
    links = coasting(make_links(pair=pair)[0], slice(120, 240), bands)
    arcs = drop_short_arcs(split_arcs(links, ArcSettings()), ArcSettings())
    assert arcs.removed["no_usable_code"] == 120
    assert links.satellite[120] not in arcs.satellite


def test_only_the_coasting_stretch_is_flagged():
    arcs = split_arcs(coasting(make_links()[0], slice(60, 120), "12"), ArcSettings())
    assert not good_code(arcs)[60:120].any()
    assert good_code(arcs)[:57].all()


@pytest.mark.parametrize(("interval_s", "window_s"), [(1, 100), (10, 100), (10, 600)])
def test_smoothed_codes_do_not_pass_for_coasting(interval_s, window_s):
    links, _ = make_links(length=1200 // interval_s, interval_s=interval_s, code_m=0.02)
    codes, gain = {}, interval_s / window_s
    for band in "12":
        phase_m = getattr(links, f"phase{band}_m").reshape(6, -1)
        apart_m = getattr(links, f"code{band}_m").reshape(6, -1) - phase_m
        smoothed_m = lfilter([gain], [1, gain - 1], apart_m - apart_m[:, :1]) + apart_m[:, :1]
        codes[f"code{band}_m"] = (phase_m + smoothed_m).ravel()
    slipped = with_slip(replace(links, **codes), 50, 0, 7)
    assert np.mean(good_code(split_arcs(slipped, ArcSettings()))) > 0.95
