"""A smooth orbit and its velocity from the noisy fixes of a receiver in low orbit.

In each of a row of half-overlapping windows a polynomial is fitted to two kinds of equations:
its value is the fix, and its second derivative is the acceleration of `dynamics`. The latter
leave little more than position and velocity free, so a few fixes carry a window and a bad one
stands out. Without fixes at two times those two are a rank defect, and the window gives nothing.
Where the fixes contradict the forces, as in a manoeuvre, the forces get less weight.
"""

import numpy as np
from numpy.polynomial import chebyshev

from processing.columns import Floats, Ints, Mask
from processing.gnss.dynamics import acceleration_m_s2
from processing.gnss.geometry import norm

_HALF_WINDOW_S = 300.0
_DEGREE = 8
_FEWEST_FIXES = 3
_LONGEST_BRIDGE_S = 120.0
_CODE_SIGMA_M = 1.0
_UNMODELLED_M_S2 = (2e-4, 2e-3, 2e-2, 2e-1)  # The first is the gravity field beyond J2.
_GOOD_MISFIT = 1.5
_CLEAR_GAIN = 0.75  # More freedom always fits noise a little better.
_ROUNDS = 14
_PLAIN_ROUNDS = 4  # Before these, residuals show the unsettled accelerations and not outliers.

_SLOPE = np.vstack([chebyshev.chebder(np.eye(_DEGREE + 1)), np.zeros(_DEGREE + 1)]) / _HALF_WINDOW_S
_AT_NODES = chebyshev.chebvander(np.linspace(-1, 1, 11), _DEGREE)
_CURVATURE = _AT_NODES @ _SLOPE @ _SLOPE


def smooth_orbit(time_s: Floats, fix_m: Floats, dop: Floats) -> tuple[Floats, Floats]:
    """Position and velocity at sorted times; NaN far from any fix. No fix has an infinite DOP."""
    fixed = np.isfinite(dop)
    place = (time_s - time_s[0]) / _HALF_WINDOW_S
    centres = np.unique([np.floor(place[fixed]), np.floor(place[fixed]) + 1])
    rows, inside = _members(place, centres)
    enough = (inside & fixed[rows]).sum(axis=1) >= _FEWEST_FIXES
    if not enough.any():
        return np.full_like(fix_m, np.nan), np.full_like(fix_m, np.nan)
    rows, inside, centres = rows[enough], inside[enough], centres[enough]

    offset = np.where(inside, place[rows] - centres[:, None], 0.0)
    basis = chebyshev.chebvander(offset, _DEGREE)
    sigma_m = np.where(inside, dop[rows] * _CODE_SIGMA_M, np.inf)
    coefficients, trust = _fit(basis, np.where(fixed[:, None], fix_m, 0.0)[rows], sigma_m)

    # Each epoch lies in two windows, and fades from one to the other.
    share = np.where(inside, 1.001 - np.abs(offset), 0.0) * trust[:, None]
    total = np.bincount(rows.ravel(), share.ravel(), len(time_s))
    total = np.where((total > 0) & _near_a_fix(time_s, fixed), total, np.nan)

    def blend(values: Floats) -> Floats:
        shares = (share[..., None] * values).reshape(-1, 3).T
        sums = [np.bincount(rows.ravel(), axis, len(time_s)) for axis in shares]
        return np.stack(sums, axis=-1) / total[:, None]

    return blend(basis @ coefficients), blend(basis @ (_SLOPE @ coefficients))


def _members(place: Floats, centres: Floats) -> tuple[Ints, Mask]:
    """The rows of each window, padded to one length, and which of them are real."""
    first, end = np.searchsorted(place, centres - 1), np.searchsorted(place, centres + 1)
    rows = first[:, None] + np.arange((end - first).max(initial=0))
    return np.minimum(rows, len(place) - 1), rows < end[:, None]


def _fit(basis: Floats, fix_m: Floats, sigma_m: Floats) -> tuple[Floats, Floats]:
    """Coefficients by window, power and axis, and the weight of each window's fixes."""
    coefficients, trust, misfit = _fit_with(basis, fix_m, sigma_m, _UNMODELLED_M_S2[0])
    for unmodelled_m_s2 in _UNMODELLED_M_S2[1:]:
        poor = np.flatnonzero(misfit > _GOOD_MISFIT)
        if not len(poor):
            break
        looser = _fit_with(basis[poor], fix_m[poor], sigma_m[poor], unmodelled_m_s2)
        better = looser[2] < _CLEAR_GAIN * misfit[poor]
        for kept, new in zip((coefficients, trust, misfit), looser, strict=True):
            kept[poor[better]] = new[better]
    return coefficients, trust


def _fit_with(
    basis: Floats, fix_m: Floats, sigma_m: Floats, unmodelled_m_s2: float
) -> tuple[Floats, Floats, Floats]:
    """Coefficients, total weight, and the residual in sigmas that most fixes stay below."""
    used, curvature = np.isfinite(sigma_m), _CURVATURE / unmodelled_m_s2
    coefficients = np.zeros((len(basis), _DEGREE + 1, 3))
    coefficients[:, 0] = fix_m[np.arange(len(basis)), used.argmax(axis=1)]
    weight = sigma_m**-2
    for done in range(_ROUNDS):
        residual_m = fix_m - basis @ coefficients
        size = norm(residual_m) / sigma_m
        if done >= _PLAIN_ROUNDS:
            usual = np.maximum(_row_quantiles(size, used, 0.5), 1.0)[:, None]
            weight = sigma_m**-2 / (1 + (size / (2 * usual)) ** 2) ** 2
        modelled = acceleration_m_s2(_AT_NODES @ coefficients, _AT_NODES @ _SLOPE @ coefficients)
        unexplained = modelled / unmodelled_m_s2 - curvature @ coefficients
        weighted = basis.transpose(0, 2, 1) * weight[:, None, :]
        normal = weighted @ basis + curvature.T @ curvature + 1e-12 * np.eye(_DEGREE + 1)
        coefficients += np.linalg.solve(normal, weighted @ residual_m + curvature.T @ unexplained)
    return coefficients, weight.sum(axis=1), _row_quantiles(size, used, 0.85)


def _row_quantiles(values: Floats, used: Mask, share: float) -> Floats:
    ordered = np.sort(np.where(used, values, np.inf), axis=1)
    return ordered[np.arange(len(values)), ((used.sum(axis=1) - 1) * share).astype(int)]


def _near_a_fix(time_s: Floats, fixed: Mask) -> Mask:
    earlier = np.searchsorted(time_s[fixed], time_s - _LONGEST_BRIDGE_S)
    return earlier < np.searchsorted(time_s[fixed], time_s + _LONGEST_BRIDGE_S, side="right")
