"""Linear combinations of two bands, as factors on their values in metres.

Rothacher (2005), chapter 6. The names are Wild and Beutler's: L5 is the wide lane, and no carrier.
Each function takes the frequencies with the band on the last axis, and returns that shape.
"""

from collections.abc import Callable

import numpy as np

from processing.columns import Floats


def first_band(frequency_hz: Floats) -> Floats:
    return np.broadcast_to([1.0, 0.0][: frequency_hz.shape[-1]], frequency_hz.shape)


def ionosphere_free(frequency_hz: Floats) -> Floats:
    return _scaled(frequency_hz**2 * [1, -1])


def wide_lane(frequency_hz: Floats) -> Floats:
    return _scaled(frequency_hz * [1, -1])


def narrow_lane(frequency_hz: Floats) -> Floats:
    return _scaled(frequency_hz)


def complement(frequency_hz: Floats) -> Floats:
    """What the ionosphere-free combination leaves: their noises are uncorrelated."""
    return _scaled(frequency_hz**-2)


def _scaled(factors: Floats) -> Floats:
    """So that the distance keeps its size."""
    return factors / (factors[..., :1] + factors[..., 1:])


COMBINATIONS: dict[str, Callable[[Floats], Floats]] = {
    "L1": first_band,
    "L3": ionosphere_free,
    "L5": wide_lane,
}
