"""A clock's frequency drift, from a history that may be too short to show it.

Masers and caesium clocks hardly drift, and rubidium clocks drift by anything up to several ns/day².
One normal prior would give the first a drift that is only noise, or deny the second theirs. So the
prior is a mixture of four normal ones. With evidence b = qᵀ K⁻¹ y and information i = qᵀ K⁻¹ q for
the parabola q = t², the class with sigma s has

    variance  v = 1 / (i + s⁻²),    mean  b v,    likelihood  ∝ exp(b² v / 2) √v / s.
"""

import numpy as np

from processing.columns import Floats

_CLASS_SIGMAS_NS_DAY2 = np.array([0.03, 0.3, 1.5, 8.0])
# The share of each class: Galileo flies mostly masers, and GLONASS caesium clocks.
_SHARES = {"E": (0.8, 0.1, 0.05, 0.05), "R": (0.8, 0.15, 0.04, 0.01)}
_USUAL_SHARES = (0.3, 0.4, 0.25, 0.05)
# The constellation corrects these shares, which count as this many satellites.
_PRIOR_SATELLITES = 10
_ROUNDS = 5


def estimate_drift(system: str, evidence: Floats, information: Floats) -> tuple[Floats, Floats]:
    """The posterior mean (ns/day²) and variance of the factor on t². Clocks are the last axis."""
    variance = 1 / (np.maximum(information, 0)[..., None] + _CLASS_SIGMAS_NS_DAY2**-2)
    mean = evidence[..., None] * variance
    log_likelihood = (mean**2 / variance + np.log(variance / _CLASS_SIGMAS_NS_DAY2**2)) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=-1, keepdims=True))

    shares = usual = np.array(_SHARES.get(system, _USUAL_SHARES))
    for _ in range(_ROUNDS):
        weight = likelihood * shares
        weight /= weight.sum(axis=-1, keepdims=True)
        shares = weight.sum(axis=-2, keepdims=True) + _PRIOR_SATELLITES * usual

    drift = np.sum(weight * mean, axis=-1)
    return drift, np.sum(weight * (variance + (mean - drift[..., None]) ** 2), axis=-1)
