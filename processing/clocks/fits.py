"""Plain least-squares predictors.

    linear      c + b t, moved to pass through the newest value
    quadratic   c + b t + a t²
    periodic    c + b t + a t² + A sin(ω t + φ), with the orbit's ω

The last two are Bröderbauer (2010), 8.3.2, eqs. 8.1 and 8.2.

Rank defect: on less than about one orbit the sinusoid repeats the polynomial, and is left out.
"""

from dataclasses import dataclass

import numpy as np

from processing.clocks.series import HOUR_S, ClockGrid
from processing.columns import Floats

# A fit reaches further back than its hours to get this many.
_FEWEST_VALUES = 8
_FEWEST_FOR_AMPLITUDE = 12


@dataclass(frozen=True)
class Fit:
    degree: int
    hours: float
    periodic: bool = False
    anchored: bool = False


FITS = {
    "linear": Fit(1, 24, anchored=True),
    "quadratic": Fit(2, 48),
    "periodic": Fit(2, 48, periodic=True),
}


def predict_fit(fit: Fit, clocks: ClockGrid, period_s: Floats, time_s: Floats) -> Floats:
    predicted_ns = []
    for offset_ns, period in zip(clocks.offset_ns, period_s, strict=True):
        known_s, known_ns = _newest(fit, clocks.time_s, offset_ns)
        coefficients = _coefficients(fit, known_s, known_ns, period)
        fitted_ns = _design(fit, np.append(known_s[-1], time_s), known_s, period) @ coefficients
        predicted_ns.append(known_ns[-1] + fitted_ns[1:] - fit.anchored * fitted_ns[0])
    return np.array(predicted_ns)


def orbital_amplitudes_ns(clocks: ClockGrid, period_s: Floats) -> Floats:
    """A of each clock's periodic fit; NaN on less than one and a half orbits."""
    fit, amplitude_ns = FITS["periodic"], np.full(len(period_s), np.nan)
    for row, period in enumerate(period_s):
        known_s, known_ns = _newest(fit, clocks.time_s, clocks.offset_ns[row])
        if len(known_s) >= _FEWEST_FOR_AMPLITUDE and np.ptp(known_s) >= 1.5 * period:
            amplitude_ns[row] = np.hypot(*_coefficients(fit, known_s, known_ns, period)[-2:])
    return amplitude_ns


def _newest(fit: Fit, time_s: Floats, offset_ns: Floats) -> tuple[Floats, Floats]:
    """The values of the fit's hours up to the clock's newest."""
    time_s, offset_ns = time_s[np.isfinite(offset_ns)], offset_ns[np.isfinite(offset_ns)]
    count = max(int(np.sum(time_s > time_s[-1:] - fit.hours * HOUR_S)), _FEWEST_VALUES)
    return time_s[-count:], offset_ns[-count:]


def _coefficients(fit: Fit, known_s: Floats, known_ns: Floats, period_s: float) -> Floats:
    """Of the offsets less the newest one."""
    return np.linalg.lstsq(_design(fit, known_s, known_s, period_s), known_ns - known_ns[-1])[0]


def _design(fit: Fit, time_s: Floats, known_s: Floats, period_s: float) -> Floats:
    """Time counts in spans of the known values, which keeps the equations well conditioned."""
    age_s, span_s = time_s - known_s[-1], max(known_s[-1] - known_s[0], 1.0)
    design = np.vander(age_s / span_s, fit.degree + 1)
    if fit.periodic and span_s > 1.2 * period_s:
        angle = 2 * np.pi * age_s / period_s
        return np.column_stack([design, np.cos(angle), np.sin(angle)])
    return design
