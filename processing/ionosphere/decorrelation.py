"""The distance d₀ at which two stations' ionospheres stop being alike.

Wild and Beutler (1991), 5.2, draw it in their figure 5, where the ratio f = dm / m reaches √2, and
give no formula. The two stations' changes have the correlation 1 − f²/2, which we take to fall as

    c · exp(−3 d / d₀)

so that a twentieth of it is left at d₀. Noise, and structures smaller than the shortest line, keep
c below 1. It is fitted if the lines allow; else it is 1, and d₀ is then a lower limit.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats

_FOLDINGS = 3.0
_FARTHEST = 20.0  # Times the longest line.
_LEAST_CORRELATION = 0.05


@dataclass(frozen=True)
class Decorrelation:
    length_km: float
    correlation_at_zero: float

    def ratio(self, distance_km: Floats) -> Floats:
        falling = np.exp(-_FOLDINGS * distance_km / self.length_km)
        return np.sqrt(2 - 2 * self.correlation_at_zero * falling)


def fit_decorrelation(distance_km: Floats, ratio: Floats) -> Decorrelation | None:
    """None if the lines are all too long to show it, or all too short."""
    correlation = 1 - ratio**2 / 2
    if correlation.max(initial=0) < _LEAST_CORRELATION or not distance_km.max() > 0:
        return None
    shortest_km, longest_km = max(distance_km.min(), 1e-3 * distance_km.max()), distance_km.max()
    trials_km = np.geomspace(shortest_km / 2, _FARTHEST * longest_km, 2000)
    # A line beyond the decorrelation says nothing of how the curve starts.
    telling_km = distance_km[correlation >= _LEAST_CORRELATION]
    free = len(ratio) >= 3 and telling_km.max() >= 1.5 * telling_km.min()
    # A few trials at a time, since 300 stations have 45,000 lines.
    batches_km = np.array_split(trials_km, min(len(ratio) // 100 + 1, len(trials_km)))
    at_zero, misfit = np.hstack([_try(own, distance_km, correlation, free) for own in batches_km])
    best = np.argmin(misfit)
    if best in (0, len(trials_km) - 1):
        return None
    return Decorrelation(float(trials_km[best]), float(at_zero[best]))


def _try(trials_km: Floats, distance_km: Floats, correlation: Floats, free: bool) -> Floats:
    """For each trial of d₀: c, which is fitted if it is `free`, and the sum of squared misfits."""
    falling = np.exp(-_FOLDINGS * distance_km / trials_km[:, None])
    at_zero = np.ones(len(trials_km))
    if free:
        at_zero = np.clip(falling @ correlation / np.sum(falling**2, axis=1), 0, 1)
    return np.array([at_zero, np.sum((at_zero[:, None] * falling - correlation) ** 2, axis=1)])
