"""Frequency stability and the spectrum of evenly sampled clock offsets, with NaN for gaps.

The Allan deviation σ_y also gives the errors to expect before any predictor is chosen. Bröderbauer
(2010), 8.1, shows such curves and names the Allan variance as a way to them, but gives no formula:

    prediction over τ                                τ σ_y(τ)
    interpolation at t between values T apart        σ_y(T) √(t (T − t))

Both are exact for white frequency noise, whose phase is a random walk with variance τ² σ_y²(τ).
"""

import numpy as np

from processing.clocks.series import HOUR_S, nan_mean
from processing.columns import Floats, Ints

_FEWEST_VALUES = 16


def allan_variance(offset: Floats, interval: float, span: int) -> tuple[Floats, Ints]:
    """Overlapping, over `span` intervals, along the last axis; and the number of terms.

    Bröderbauer (2010), 1.6, eq. 1.26, estimated as in eqs. 1.27–1.30.
    """
    return _variance(offset, interval, span, order=2, divisor=2)


def hadamard_variance(offset: Floats, interval: float, span: int) -> tuple[Floats, Ints]:
    """As `allan_variance`, but blind to a steady frequency drift."""
    return _variance(offset, interval, span, order=3, divisor=6)


def _variance(
    offset: Floats, interval: float, span: int, order: int, divisor: int
) -> tuple[Floats, Ints]:
    for _ in range(order):
        offset = offset[..., span:] - offset[..., :-span]
    return nan_mean(offset**2) / (divisor * (span * interval) ** 2), np.isfinite(offset).sum(-1)


def deviations(offset_ns: Floats, interval_s: float) -> tuple[Floats, Floats, Floats]:
    """Averaging times (s), and the Allan and Hadamard deviation (s/s) at each, on the last axis.

    There are two times to the octave, up to a quarter of the series.
    """
    longest = max(offset_ns.shape[-1] // 4, 1)
    spans = np.unique(np.round(2 ** np.arange(0, np.log2(longest) + 1e-9, 0.5)).astype(int))
    allan, hadamard = (
        np.sqrt(np.stack([variance(offset_ns, interval_s, span)[0] for span in spans], axis=-1))
        for variance in (allan_variance, hadamard_variance)
    )
    return spans * interval_s, allan * 1e-9, hadamard * 1e-9


def amplitude_spectrum(offset_ns: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """Periods (h), and the amplitude (ns) of the sinusoid at each, for one clock.

    A quadratic is removed first. A Hann window keeps slow wander from covering the orbital lines,
    and fourfold padding finds a line's height between two frequencies. Gaps are bridged by lines.
    """
    present = np.flatnonzero(np.isfinite(offset_ns))
    if len(present) < 8:
        return np.zeros(0), np.zeros(0)
    index = np.arange(present[0], present[-1] + 1)
    trend = np.polynomial.Polynomial.fit(present, offset_ns[present], 2)
    values_ns = np.interp(index, present, offset_ns[present] - trend(present))
    window = np.hanning(len(index))
    spectrum = np.fft.rfft(values_ns * window, 4 * len(index))
    frequency_hz = np.fft.rfftfreq(4 * len(index), interval_s)
    # The window's own width hides anything slower than two cycles in the series.
    return 1 / frequency_hz[8:] / HOUR_S, 2 * np.abs(spectrum[8:]) / window.sum()


def prediction_error_ns(offset_ns: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """Times ahead (s) and the error at each, a row per evenly sampled clock; NaN if unknown.

    A predictor can follow a steady drift, so each clock's parabola is taken out first.
    """
    steady_ns = np.full(offset_ns.shape, np.nan)
    for row, values_ns in zip(steady_ns, offset_ns, strict=True):
        present = np.flatnonzero(np.isfinite(values_ns))
        if len(present) >= _FEWEST_VALUES:
            parabola = np.polynomial.Polynomial.fit(present, values_ns[present], 2)
            row[present] = values_ns[present] - parabola(present)
    ahead_s, allan, _ = deviations(steady_ns, interval_s)
    return ahead_s, ahead_s * allan * 1e9


def white_noise_error_ns(error_ns: float, at_s: float, ahead_s: Floats) -> Floats:
    """One prediction error, carried to times shorter than the sampling."""
    return error_ns * np.sqrt(ahead_s / at_s)


def interpolation_error_ns(
    error_ns: float, at_s: float, spacing_s: float, since_s: Floats
) -> Floats:
    """That of a line between two values, from one prediction error."""
    return white_noise_error_ns(error_ns, at_s, since_s * (1 - since_s / spacing_s))
