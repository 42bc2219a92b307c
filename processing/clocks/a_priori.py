"""The errors that a clock's noise alone lets one expect, before any predictor is chosen.

Bröderbauer (2010), 8.1, shows such curves and names the Allan variance as a way to them, but gives
no formula. With the Allan deviation σ_y:

    prediction over τ                                τ σ_y(τ)
    interpolation at t between values T apart        σ_y(T) √(t (T − t))

Both are exact for white frequency noise, whose phase is a random walk with variance τ² σ_y²(τ).
"""

import numpy as np

from processing.clocks.stability import deviations
from processing.columns import Floats

_FEWEST_VALUES = 16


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
