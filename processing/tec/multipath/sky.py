"""A map of both codes' multipath over the antenna's sky, in cells of one degree."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any, Self

import numpy as np

from processing.columns import Floats, Ints
from processing.tec.links.tables import Links

# Cells are centred on whole degrees: elevation 0 to 90, azimuth 0 to 359.
SHAPE = (91, 360)
CELLS = SHAPE[0] * SHAPE[1]
ARRAYS = ("code1_m", "code2_m", "count", "weight", "mean1_m", "mean2_m")
# For smoothing, the sky is laid flat: the zenith in the middle, and the zenith distance as the
# radius. It then has no seam or pole.
PIXEL_DEG = 1.5
SIDE = round(180 / PIXEL_DEG) + 1


def cell_of(links: Links) -> Ints:
    """The flat index of each link's cell. Rays from below the antenna share the lowest ring."""
    ring = np.clip(np.rint(links.antenna_elevation_deg), 0, 90).astype(np.intp)
    return ring * SHAPE[1] + np.rint(links.antenna_azimuth_deg).astype(np.intp) % SHAPE[1]


def cell_means(cell: Ints, values: Floats, weights: Floats) -> Floats:
    """The weighted mean in each cell; zero in an empty one."""
    total = np.bincount(cell, values * weights, CELLS)
    return total / np.maximum(np.bincount(cell, weights, CELLS), 1e-30)


@cache
def cell_pixels() -> Ints:
    """The pixel of the flat sky, `SIDE` × `SIDE`, in which each cell lies."""
    zenith_deg = 90.0 - np.arange(SHAPE[0])[:, None]
    azimuth = np.radians(np.arange(SHAPE[1]))
    places_deg = np.stack([zenith_deg * np.sin(azimuth), zenith_deg * np.cos(azimuth)])
    x, y = np.rint((places_deg.reshape(2, -1) + 90) / PIXEL_DEG).astype(np.intp)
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


@dataclass(frozen=True, eq=False)
class SkyGrid:
    """A map in coarser cells, for plots: elevation by azimuth, NaN where nothing was seen."""

    elevation_deg: Floats
    azimuth_deg: Floats
    code1_m: Floats
    code2_m: Floats
    count: Ints


@dataclass(frozen=True, eq=False)
class SkyMap:
    """One system's map. The RMS figures are of code TEC less phase TEC, about each arc's mean."""

    code1_m: Floats  # What is taken off the code.
    code2_m: Floats
    count: Ints
    # The cells' weights and unsmoothed means, from which days are combined.
    weight: Floats
    mean1_m: Floats
    mean2_m: Floats
    signals: str
    tecu_per_metre: float
    method: str
    days: int
    smoothing: float | None  # Weight of the prior; None if no broad pattern was found.
    detail_deg: float | None  # Width of the kernel; None if no fine pattern was found.
    level_error_m: float  # What the map's own errors add to the uncertainty of an arc's level.
    rms_before_tecu: float
    rms_own_tecu: float
    rms_left_out_tecu: float
    hardware: str = ""  # The receiver and the antenna, as far as the files name them.
    satellites_left_out: str = ""  # Their names, for a code error of their own.

    @property
    def links(self) -> int:
        return int(self.count.sum())

    def difference_m(self, links: Links) -> Floats:
        """The multipath in P2 − P1."""
        return (self.code2_m - self.code1_m).ravel()[cell_of(links)]

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ARRAYS}

    def figures(self) -> dict[str, Any]:
        """Everything but the arrays, fit for JSON."""
        names = [field.name for field in fields(self) if field.name not in ARRAYS]
        return {name: getattr(self, name) for name in (*names, "links")}

    @classmethod
    def restore(cls, figures: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        given: dict[str, Any] = {"smoothing": None, "detail_deg": None, **figures, **arrays}
        names = [one.name for one in fields(cls) if one.name in given or one.default is MISSING]
        return cls(**{name: given[name] for name in names})

    def on_grid(self, step_deg: float = 3) -> SkyGrid:
        """Average over the links in cells of about `step_deg`."""
        rings, sectors = (max(round(span / max(step_deg, 1)), 1) for span in (90, 360))
        ring = np.minimum(np.arange(SHAPE[0]) * rings // 90, rings - 1)
        cell = (ring[:, None] * sectors + np.arange(SHAPE[1]) * sectors // 360).ravel()
        count, sum1_m, sum2_m = (
            np.bincount(cell, (self.count * values).ravel()).reshape(rings, sectors)
            for values in (1.0, self.code1_m, self.code2_m)
        )
        seen = np.where(count > 0, count, np.nan)
        return SkyGrid(
            elevation_deg=(np.arange(rings) + 0.5) * 90 / rings,
            azimuth_deg=(np.arange(sectors) + 0.5) * 360 / sectors,
            code1_m=sum1_m / seen,
            code2_m=sum2_m / seen,
            count=count.astype(int),
        )
