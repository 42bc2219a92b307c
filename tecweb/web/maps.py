"""Coastlines and the dip equator, as traces for a plot of latitude against longitude.

The coastlines are Natural Earth's (naturalearthdata.com, public domain), at 1:110 million for the
world and 1:50 million for a region. tests/benchmarks/coastlines.py makes their file.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from processing.columns import Floats
from processing.ionosphere.magnetic import dip_equator_deg

_WIDEST_REGION_DEG = 45
_BACKGROUND = {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}


def coastlines(
    longitudes_deg: Sequence[float] = (-180, 180), latitudes_deg: Sequence[float] = (-90, 90)
) -> dict[str, Any]:
    """Those between these limits, which may lie beyond ±180°. They are good to about 5 km."""
    (west, east), (south, north) = longitudes_deg, latitudes_deg
    regional = east - west <= _WIDEST_REGION_DEG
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
