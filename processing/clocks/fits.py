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
from processing.gnss.time import DAY_S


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
    rows = zip(clocks.offset_ns, period_s, strict=True)
    return np.array([_extrapolate(fit, clocks.time_s, *row, time_s) for row in rows])


def orbital_amplitude_ns(time_s: Floats, offset_ns: Floats, period_s: float) -> float:
    """A of the periodic fit; NaN on less than one and a half orbits."""
    age_s, values_ns = _window(FITS["periodic"], time_s, offset_ns)
    if len(age_s) < 12 or np.ptp(age_s) < 1.5 * period_s:
        return np.nan
    return float(np.hypot(*np.linalg.lstsq(_design(age_s, 2, period_s), values_ns)[0][-2:]))


def _window(fit: Fit, time_s: Floats, offset_ns: Floats) -> tuple[Floats, Floats]:
    """The values that a fit uses, with their times from the newest one."""
    present = np.isfinite(offset_ns)
    age_s = time_s[present] - time_s[present].max(initial=0)
    used = age_s > -fit.hours * HOUR_S
    used[-8:] = True
    return age_s[used], offset_ns[present][used]


def _design(age_s: Floats, degree: int, period_s: float | None) -> Floats:
    powers = np.vander(age_s / DAY_S, degree + 1)
    if period_s is None:
        return powers
    angle = 2 * np.pi * age_s / period_s
    return np.column_stack([powers, np.cos(angle), np.sin(angle)])


def _extrapolate(
    fit: Fit, known_s: Floats, offset_ns: Floats, period_s: float, time_s: Floats
) -> Floats:
    age_s, values_ns = _window(fit, known_s, offset_ns)
    wave_s = period_s if fit.periodic and np.ptp(age_s) > 1.2 * period_s else None
    design = _design(age_s, fit.degree, wave_s)
    coefficients = np.linalg.lstsq(design, values_ns - values_ns[-1])[0]
    level_ns = values_ns[-1] - (design[-1] @ coefficients if fit.anchored else 0.0)
    ahead_s = time_s - known_s[np.isfinite(offset_ns)][-1]
    return level_ns + _design(ahead_s, fit.degree, wave_s) @ coefficients
