"""Coastlines and the dip equator, as traces for a plot of latitude against longitude.

The coastlines are Natural Earth's (naturalearthdata.com, public domain), at 1:110 million for the
world and 1:50 million for a region. tests/benchmarks/coastlines.py makes their file.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from processing.columns import Floats
from processing.ionosphere.magnetic import dip_equator_deg

_WIDEST_REGION_DEG = 45
_WIDEST_FINE_FRAME_DEG = 75
_BACKGROUND = {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}


class Frame(NamedTuple):
    """The part of the world that a map shows, in degrees. It may reach beyond ±180°."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Frame":
        with suppress(ValueError, TypeError):
            frame = cls(*map(float, text.split(",")))
            if -720 <= frame.west < frame.east <= 720 and -360 <= frame.south < frame.north <= 360:
                return frame
        raise ValueError("Write west, east, south and north in degrees, such as -10,30,35,60.")

    @classmethod
    def around(cls, places: Sequence[tuple[float, float]], margin_deg: float) -> "Frame":
        """The smallest around these latitudes and longitudes, unless they span half the world."""
        if not places:
            return WORLD
        latitudes_deg, longitudes_deg = np.array(places).T
        ordered = np.sort(longitudes_deg)
        gaps = np.diff(ordered, prepend=ordered[-1] - 360)
        west, width = float(ordered[gaps.argmax()]), 360 - float(gaps.max())
        south = max(float(latitudes_deg.min()) - margin_deg, -90)
        north = min(float(latitudes_deg.max()) + margin_deg, 90)
        sideways = margin_deg * cls(0, 0, south, north).stretch
        frame = cls(west - sideways, west + width + sideways, south, north)
        return frame if width + 2 * sideways < 180 else WORLD

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is than one of longitude, in the middle."""
        if self.east - self.west >= 180:
            return 1.0
        return 1 / max(math.cos(math.radians((self.south + self.north) / 2)), 0.3)

    def into(self, longitude_deg: Any) -> Floats:
        """The same longitudes, within half a turn of the frame's middle."""
        turns = np.round((np.asarray(longitude_deg, float) - self.middle_deg) / 360)
        return np.round(longitude_deg - 360 * turns, 4)

    @property
    def middle_deg(self) -> float:
        """Zero where the frame does not cross the date line, so that nothing moves then."""
        crosses = (self.west < -180 or self.east > 180) and self.east - self.west < 360
        return (self.west + self.east) / 2 * crosses

    def coastlines(self) -> dict[str, Any]:
        """Fine ones in and around a region, where the reader will pan, and else the world's."""
        reach = max(self.east - self.west, 2 * self.stretch * (self.north - self.south))
        if reach > _WIDEST_FINE_FRAME_DEG:
            return coastlines((self.middle_deg - 180, self.middle_deg + 180))
        reach = max(reach, 30)
        longitudes = self.west - reach / 2, self.east + reach / 2
        return coastlines(longitudes, (self.south - reach / 4, self.north + reach / 4), fine=True)


WORLD = Frame(-180, 180, -90, 90)


def coastlines(
    longitudes_deg: Sequence[float] = (-180, 180),
    latitudes_deg: Sequence[float] = (-90, 90),
    fine: bool = False,
) -> dict[str, Any]:
    """Those between these limits, which may lie beyond ±180°. They are good to about 5 km."""
    (west, east), (south, north) = longitudes_deg, latitudes_deg
    regional = fine or east - west <= _WIDEST_REGION_DEG
    x, y = _coast_deg("50m" if regional else "110m")
    x, y = _round_the_world(x, y, west, east)
    inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    # A neighbour outside leads the line to the edge, and the point after that breaks it.
    drawn = inside | np.roll(inside, 1) | np.roll(inside, -1)
    kept = drawn | np.roll(drawn, 1)
    x, y = (np.where(drawn, values, np.nan)[kept].round(2 if regional else 1) for values in (x, y))
    line = {"color": "var(--muted)", "width": 0.7}
    return {"name": "Coastlines", "x": x, "y": y, "line": line, "showlegend": False, **_BACKGROUND}


def dip_equator(year: int, longitudes_deg: Sequence[float] = (-180, 180)) -> dict[str, Any]:
    """At a height of 450 km, in the middle of the year."""
    latitude_deg, longitude_deg = _dip_equator_deg(year)
    x, y = _round_the_world(longitude_deg, latitude_deg.round(2), *longitudes_deg)
    line = {"color": "var(--text)", "width": 1.2, "dash": "dash"}
    return {"name": "Dip equator", "x": x, "y": y, "line": line, **_BACKGROUND}


def _round_the_world(x: Floats, y: Floats, west: float, east: float) -> tuple[Floats, Floats]:
    turns = [0] + [-360] * bool(west < -180) + [360] * bool(east > 180)
    all_x = np.concatenate([np.append(x + turn, np.nan) for turn in turns])
    return all_x, np.tile(np.append(y, np.nan), len(turns))


@cache
def _dip_equator_deg(year: int) -> tuple[Floats, Floats]:
    return dip_equator_deg(year + 0.5)


@cache
def _coast_deg(scale: str) -> Floats:
    """Longitudes and latitudes, with NaN after each line."""
    with np.load(Path(__file__).with_name("coastlines.npz")) as stored:
        points = np.cumsum(stored[f"steps_{scale}"], axis=1) / 100
        return np.insert(points, stored[f"ends_{scale}"], np.nan, axis=1)
