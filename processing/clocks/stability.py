"""Frequency stability and the spectrum of evenly sampled clock offsets, with NaN for gaps."""

import numpy as np

from processing.clocks.series import HOUR_S
from processing.columns import Floats, Ints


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
    count = np.isfinite(offset).sum(axis=-1)
    mean = np.nansum(offset**2, axis=-1) / np.where(count > 0, count, np.nan)
    return mean / (divisor * (span * interval) ** 2), count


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
