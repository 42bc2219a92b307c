"""The sky laid flat: zenith in the middle, zenith distance as radius. It has no seam or pole."""

from functools import cache

import numpy as np

from processing.columns import Floats, Ints
from processing.tec.multipath.sky import SHAPE

PIXEL_DEG = 1.5
SIDE = round(180 / PIXEL_DEG) + 1


@cache
def cell_places_deg() -> Floats:
    """Rows x and y of every cell of a `SkyMap`."""
    zenith_deg = 90.0 - np.arange(SHAPE[0])[:, None]
    azimuth = np.radians(np.arange(SHAPE[1]))
    return np.stack([zenith_deg * np.sin(azimuth), zenith_deg * np.cos(azimuth)]).reshape(2, -1)


@cache
def cell_pixels() -> Ints:
    """The pixel, of `SIDE` × `SIDE`, in which each cell lies."""
    x, y = np.rint((cell_places_deg() + 90) / PIXEL_DEG).astype(np.intp)
    return x * SIDE + y


def pixel_axis_deg() -> Floats:
    return np.linspace(-90, 90, SIDE)


def blur(images: Floats, width_deg: float) -> Floats:
    """Sum flat images under a Gaussian of height one."""
    kernel = _kernel(width_deg)
    square = images.astype(np.float32).reshape(-1, SIDE, SIDE)
    return (kernel @ square @ kernel).reshape(images.shape)


@cache
def _kernel(width_deg: float) -> Floats:
    distance = (pixel_axis_deg()[:, None] - pixel_axis_deg()) / width_deg
    kernel = np.where(np.abs(distance) < 4, np.exp(-0.5 * np.minimum(distance**2, 16)), 0)
    return kernel.astype(np.float32)
