import allantools
import numpy as np
import pytest

from processing.clocks.densify import METHODS, densify, densifying_errors_ns
from processing.clocks.series import ClockGrid
from processing.clocks.stability import amplitude_spectrum, deviations

ONE = np.array([7101])
WALK_NS = np.random.default_rng(3).normal(0, 0.02, 2880).cumsum()
TIME_S = np.arange(2880) * 30.0


def test_deviations_equal_those_of_allantools():
    offset_ns = WALK_NS + 1e-8 * TIME_S**2
    tau_s, allan, hadamard = deviations(offset_ns, 30.0)
    for ours, theirs in ((allan, allantools.oadev), (hadamard, allantools.ohdev)):
        taus, expected, *_ = theirs(offset_ns * 1e-9, rate=1 / 30, taus=tau_s)
        np.testing.assert_allclose(taus, tau_s)
        np.testing.assert_allclose(ours, expected, rtol=1e-7)


def test_a_gap_only_takes_terms_away():
    gappy_ns = np.where((TIME_S > 3e4) & (TIME_S < 4e4), np.nan, WALK_NS)
    assert deviations(gappy_ns, 30.0)[1][0] == pytest.approx(0.02e-9 / 30, rel=0.05, abs=0)


def test_the_spectrum_gives_period_and_amplitude_despite_drift_and_a_gap():
    hours = np.arange(7 * 96) / 4
    offset_ns = 1e5 + 0.01 * hours**2 + 0.8 * np.sin(2 * np.pi * hours / 11.26)
    offset_ns[100:104] = np.nan
    period_h, amplitude_ns = amplitude_spectrum(offset_ns, 900.0)
    assert period_h[amplitude_ns.argmax()] == pytest.approx(11.26, abs=0.1)
    assert amplitude_ns.max() == pytest.approx(0.8, rel=0.02)


@pytest.mark.parametrize(
    ("method", "expected"), [("linear", 0.5), ("quadratic", 0.75), ("approximating", 0.5625)]
)
def test_halfway_after_a_single_spike(method, expected):
    coarse = ClockGrid(ONE, np.arange(6) * 300.0, np.array([[0.0, 0, 1, 0, 0, 0]]))
    assert densify(coarse, method).at(ONE, np.array([450.0])) == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_densifying_keeps_a_line_and_does_not_bridge_a_gap(method):
    time_s = np.delete(np.arange(10) * 300.0, 5)
    dense = densify(ClockGrid(ONE, time_s, time_s[None] / 7), method)
    in_gap = (dense.time_s > 1200) & (dense.time_s < 1800)
    assert len(dense.time_s) == 91
    np.testing.assert_allclose(
        dense.offset_ns[0], np.where(in_gap, np.nan, dense.time_s / 7), atol=1e-9
    )


def test_the_error_of_a_line_is_that_of_a_brownian_bridge():
    errors = densifying_errors_ns(ClockGrid(ONE, TIME_S, WALK_NS[None]))
    assert errors["linear"] == pytest.approx(0.02 * np.sqrt(11 / 6), rel=0.06)
    assert errors["linear"] < errors["quadratic"] < errors["approximating"]
