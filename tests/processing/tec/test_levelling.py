from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from processing.columns import rms
from processing.tec.arcs.splitting import ArcSettings, split_arcs
from processing.tec.levelling import LevellingSettings, level_to_code
from tests.processing.tec.made_links import PAIRS, make_links, with_added


def level(links, **values):
    return level_to_code(links, None, LevellingSettings(**values))


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("method", ["mean", "median"])
def test_levelling_recovers_the_tec(pair, method):
    links, tec = make_links(pair=pair, code_m=0.01)
    relative = level(links, levelling_method=method)
    assert np.abs(relative.tec_tecu - tec).max() < 0.1
    assert rms(relative.code_tecu - tec) < 0.3


def test_a_code_bias_stays_in_with_the_sign_of_a_dcb():
    links, tec = make_links(code_m=0.01)
    one_ns = with_added(links, slice(None), code1_m=0.299792458)
    assert np.mean(level(one_ns).tec_tecu - tec) == pytest.approx(-2.854, abs=0.03)


@pytest.mark.parametrize("method", ["mean", "median"])
def test_code_outliers_do_not_move_the_level(method):
    links, _ = make_links()
    spoilt = split_arcs(with_added(links, [10, 50, 51], code2_m=40.0), ArcSettings())
    moved = level(spoilt, levelling_method=method).tec_tecu
    assert np.abs(moved - level(links, levelling_method=method).tec_tecu).max() < 0.1


@pytest.mark.parametrize("with_strength", [True, False])
def test_weights_follow_strength_or_else_elevation(with_strength):
    links, tec = make_links(400, 60)
    if with_strength:
        links = replace(links, elevation_deg=np.full(len(links), 45.0))
    else:
        unknown = np.full(len(links), np.nan)
        links = replace(links, strength1_dbhz=unknown, strength2_dbhz=unknown)
    plain = level(links, levelling_weighted=False)
    assert rms(level(links).tec_tecu - tec) < 0.95 * rms(plain.tec_tecu - tec)


@pytest.mark.parametrize(
    ("interval_s", "length", "correlation_s"),
    [(10, 120, 0), (10, 120, 60), (1, 900, 60), (30, 40, 90)],
)
@pytest.mark.parametrize("method", ["mean", "median"])
def test_the_stated_sigma_fits_the_errors(interval_s, length, correlation_s, method):
    links, tec = make_links(200, length, interval_s, code_m=0.3, correlation_s=correlation_s)
    relative = level(links, levelling_method=method)
    assert 0.65 < rms((relative.tec_tecu - tec) / relative.sigma_tecu) < 1.2


def test_the_lag_of_smoothed_codes_does_not_move_the_level():
    links, tec = make_links(30, 400, 30, code_m=0.05, roughness_tecu=0.05)
    codes, gain = {}, 30 / 130  # A time constant of 100 s.
    for band in "12":
        phase_m = getattr(links, f"phase{band}_m").reshape(30, -1)
        apart_m = getattr(links, f"code{band}_m").reshape(30, -1) - phase_m
        smoothed_m = lfilter([gain], [1, gain - 1], apart_m - apart_m[:, :1]) + apart_m[:, :1]
        codes[f"code{band}_m"] = (phase_m + smoothed_m).ravel()
    # Only the setting halves, over which TEC rises.
    kept = np.arange(len(links)) % 400 >= 200
    relative = level(replace(links, **codes).take(kept))
    assert np.mean(relative.code_tecu - tec[kept]) < -0.4
    assert abs(np.mean(relative.tec_tecu - tec[kept])) < 0.1


def test_a_drifting_bias_widens_the_sigma():
    links, _ = make_links(30, 480, 30, alone=True)
    drifting = with_added(
        links, slice(None), code2_m=0.2 * np.sin(links.time_s / 86_400 * 2 * np.pi)
    )
    assert np.median(level(drifting).sigma_tecu) > 2 * np.median(level(links).sigma_tecu)


def test_a_noisy_arc_gets_a_larger_sigma():
    links, _ = make_links(60)
    noisy = with_added(links, slice(120), code1_m=np.random.default_rng(1).normal(0, 0.6, 120))
    assert level(noisy).sigma_tecu[0] > 2 * level(links).sigma_tecu[0]
