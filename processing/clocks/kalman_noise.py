"""The Kalman filter's noise: (r, q_c, q_b, q_a) per satellite, in ns and minutes.

r is the variance of a sample; the q are the variances that white noise adds to the coefficients
c, b and a in a minute. They show in the Allan variance as

    σ²(τ) = 3 r / τ² + q_c / τ + q_b τ / 3,

which is fitted to that of the last day. q_a needs weeks of data, and is fixed.
"""

import numpy as np

from processing.clocks.stability import allan_variance
from processing.columns import Floats

SLOT_S = 300.0
SLOTS = 288
MEMORY = 500  # Samples that the Allan variance over one interval averages.

# Bröderbauer (2010): r from the size of her measurement errors, and the q from 10.3.1, eq. 10.7.
# This process noise is far above that of today's clocks.
PRESET = np.array([0.5**2, 0.5**2, 0.1**2, 0.01])

_DAY_MIN = 1440.0
# The prior is 10 ps a sample, and 0.7 ns a day from each frequency noise.
_USUAL = np.array([0.01**2, 0.7**2 / _DAY_MIN, 3 * 0.7**2 / _DAY_MIN**3])
_USUAL_WEIGHT = np.array([0.3, 0.1, 4.0])
_DRIFT_SIGMA = 2.0 / _DAY_MIN**2
_DRIFT_NOISE = _DRIFT_SIGMA**2 / (30 * _DAY_MIN)
# Three states leave out the orbital terms, which move a clock this far in half an orbit.
_ORBITAL_NS, _HALF_ORBIT_MIN = 0.25, 360.0
_SPANS = 2 ** np.arange(7)
# No averaging time counts more than this, or the short ones would decide a six-hour prediction.
_MOST_WEIGHT = 6.0


def estimate(recent_ns: Floats, allan: Floats, count: Floats, interval_min: Floats) -> Floats:
    """Fit the noise to Allan variances, each taken as a scaled chi-square."""
    spans = [allan_variance(recent_ns, SLOT_S / 60, int(span)) for span in _SPANS]
    observed = np.nan_to_num(np.column_stack([allan, *(variance for variance, _ in spans)]))
    independent = np.column_stack(
        [count, *(n / s for (_, n), s in zip(spans, _SPANS, strict=True))]
    )
    weight = np.minimum(independent, _MOST_WEIGHT)
    tau = np.tile(np.append(1.0, _SPANS * SLOT_S / 60), (len(allan), 1))
    tau[:, 0] = np.where(count > 0, interval_min, 1.0)
    basis = np.stack([3 / tau**2, 1 / tau, tau / 3], axis=-1)

    levels = np.tile(_USUAL, (len(allan), 1))
    for _ in range(25):
        model = np.einsum("stk,sk->st", basis, levels)
        seen = np.einsum("st,stk->sk", weight * observed / model**2, basis)
        expected = np.einsum("st,stk->sk", weight / model, basis)
        seen += _USUAL_WEIGHT * _USUAL / levels**2
        levels = levels * np.sqrt(seen / (expected + _USUAL_WEIGHT / levels))
    return np.column_stack([levels, np.full(len(levels), _DRIFT_NOISE)])


def process_noise(noise: Floats, minutes: Floats, preset: bool) -> Floats:
    """What each satellite's covariance gains over its own step. The preset's matrix is diagonal."""
    _, q_c, q_b, q_a = noise.T
    gain = np.zeros((len(noise), 3, 3))
    if preset:
        gain[:, [0, 1, 2], [0, 1, 2]] = noise[:, 1:] * minutes[:, None]
        return gain
    gain[:, 0, 0] = q_c * minutes + q_b * minutes**3 / 3 + q_a * minutes**5 / 5
    gain[:, 0, 1] = gain[:, 1, 0] = q_b * minutes**2 / 2 + q_a * minutes**4 / 2
    gain[:, 0, 2] = gain[:, 2, 0] = q_a * minutes**3 / 3
    gain[:, 1, 1] = q_b * minutes + 4 * q_a * minutes**3 / 3
    gain[:, 1, 2] = gain[:, 2, 1] = q_a * minutes**2
    gain[:, 2, 2] = q_a * minutes
    return gain


def offset_variance(noise: Floats, minutes: Floats) -> Floats:
    """What the noise adds to a predicted sample's variance, by satellite and time ahead."""
    orbital_ns2 = (_ORBITAL_NS * np.minimum(minutes / _HALF_ORBIT_MIN, 1)) ** 2
    return noise @ np.array([minutes**0, minutes, minutes**3 / 3, minutes**5 / 5]) + orbital_ns2


def start_covariance(noise: Floats, minutes: Floats) -> Floats:
    """Of a state from the last value and the slope over so many minutes."""
    r, q_c, q_b, q_a = noise.T
    covariance = np.zeros((len(noise), 3, 3))
    covariance[:, 0, 0] = r
    covariance[:, 1, 1] = 2 * r / minutes**2 + q_c / minutes + q_b * minutes / 3
    covariance[:, 2, 2] = _DRIFT_SIGMA**2 + q_a * minutes
    return covariance
