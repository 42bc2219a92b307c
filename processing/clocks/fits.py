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
from processing.columns import Floats, Ints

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
    solved = _solve(fit, clocks, period_s)
    design = _design(time_s - solved.newest_s[:, None], solved.span_s, fit, period_s)
    return solved.level_ns[:, None] + np.einsum("sk,skt->st", solved.coefficients, design)


def orbital_amplitudes_ns(clocks: ClockGrid, period_s: Floats) -> Floats:
    """A of each clock's periodic fit; NaN on less than one and a half orbits."""
    amplitude_ns = np.full(len(period_s), np.nan)
    rows = np.isfinite(clocks.offset_ns).sum(axis=1) >= _FEWEST_FOR_AMPLITUDE
    if rows.any():
        some = ClockGrid(clocks.satellite[rows], clocks.time_s, clocks.offset_ns[rows])
        solved = _solve(FITS["periodic"], some, period_s[rows])
        enough = (solved.count >= _FEWEST_FOR_AMPLITUDE) & (solved.span_s >= 1.5 * period_s[rows])
        amplitude_ns[rows] = np.where(enough, np.hypot(*solved.coefficients[:, -2:].T), np.nan)
    return amplitude_ns


@dataclass(frozen=True, eq=False)
class _Solved:
    """One fit per clock, over `count` values in the `span_s` up to its newest."""

    newest_s: Floats
    span_s: Floats
    count: Ints
    level_ns: Floats
    coefficients: Floats


def _solve(fit: Fit, clocks: ClockGrid, period_s: Floats) -> _Solved:
    present = np.isfinite(clocks.offset_ns)
    from_end = np.cumsum(present[:, ::-1], axis=1)[:, ::-1]
    newest = np.argmax(present & (from_end == 1), axis=1)
    newest_s, newest_ns = clocks.time_s[newest], clocks.offset_ns[np.arange(len(newest)), newest]
    age_s = clocks.time_s - newest_s[:, None]
    used = present & ((age_s > -fit.hours * HOUR_S) | (from_end <= _FEWEST_VALUES))
    columns = used.any(axis=0)
    age_s, used = age_s[:, columns], used[:, columns]
    span_s = np.maximum(-np.min(age_s * used, axis=1), 1.0)

    design = _design(age_s, span_s, fit, period_s) * used[:, None]
    values_ns = np.where(used, clocks.offset_ns[:, columns] - newest_ns[:, None], 0.0)
    inverse = np.linalg.pinv(design @ design.swapaxes(1, 2), hermitian=True)
    coefficients = (inverse @ (design @ values_ns[..., None]))[..., 0]
    at_newest = _design(np.zeros((len(span_s), 1)), span_s, fit, period_s)[..., 0]
    level_ns = newest_ns - fit.anchored * np.sum(at_newest * coefficients, axis=1)
    return _Solved(newest_s, span_s, used.sum(axis=1), level_ns, coefficients)


def _design(age_s: Floats, span_s: Floats, fit: Fit, period_s: Floats) -> Floats:
    """By clock, coefficient and epoch. Time counts in spans, which keeps the normals sound."""
    columns = [(age_s / span_s[:, None]) ** power for power in range(fit.degree + 1)]
    if fit.periodic:
        angle = 2 * np.pi * age_s / period_s[:, None]
        seen = (span_s > 1.2 * period_s)[:, None]
        columns += [np.cos(angle) * seen, np.sin(angle) * seen]
    return np.stack(columns, axis=1)
