"""Polar plots of the antenna's sky: the zenith in the middle, azimuth clockwise from the top."""

import numpy as np

from processing.columns import Floats
from processing.tec.multipath import SkyGrid, SkyMap
from tecweb.tec.charts.parts import Layout, Trace, rounded
from tecweb.web.charts import DIVERGING, SEQUENTIAL, chart

_IN_ORBIT = ["▲ Flight direction", "45°", "90°", "135°", "Behind", "225°", "270°", "315°"]
_ON_THE_GROUND = ["▲ North", "NE", "E", "SE", "S", "SW", "W", "NW"]
_SMALLEST_SCALE = 0.02


def sky_plots(grid: SkyGrid, sky: SkyMap, spaceborne: bool) -> list[dict[str, str]]:
    """Both codes on one scale, what they do to TEC, and the counts."""
    code1, code2 = sky.signals.split("-")
    codes = _symmetric(np.append(grid.code1_m, grid.code2_m), "m")
    count = np.where(grid.count > 0, grid.count, np.nan)
    most = np.nanpercentile(count, 99) if grid.count.any() else 1
    counts = {"colorscale": SEQUENTIAL, "cmin": 0, "cmax": float(most), "colorbar": _bar("links")}
    plots = {
        "code1": (f"First code, {code1}", grid.code1_m, codes, "m"),
        "code2": (f"Second code, {code2}", grid.code2_m, codes, "m"),
        "count": ("Links in each cell", count, counts, "links"),
    }
    drawn = [_plot(name, *plot, grid, spaceborne) for name, plot in plots.items()]
    return [*drawn[:2], tec_plot(grid, sky, spaceborne), drawn[2]]


def tec_plot(grid: SkyGrid, sky: SkyMap, spaceborne: bool) -> dict[str, str]:
    tecu = (grid.code2_m - grid.code1_m) * sky.tecu_per_metre
    return _plot(
        "tec", "Effect on code TEC", tecu, _symmetric(tecu, "TECU"), "TECU", grid, spaceborne
    )


def _symmetric(values: Floats, unit: str) -> Layout:
    sizes = np.abs(values[np.isfinite(values)])
    limit = max(float(np.percentile(sizes, 99)) if len(sizes) else 0.0, _SMALLEST_SCALE)
    return {"colorscale": DIVERGING, "cmin": -limit, "cmax": limit, "colorbar": _bar(unit)}


def _bar(unit: str) -> Layout:
    place = {"orientation": "h", "y": -0.08, "yanchor": "top", "len": 0.75}
    return {"title": {"text": unit, "side": "bottom"}, "tickangle": 0, "nticks": 5, **place}


def _plot(
    name: str, title: str, values: Floats, scale: Layout, unit: str, grid: SkyGrid, spaceborne: bool
) -> dict[str, str]:
    lowest_deg = grid.elevation_deg[grid.count.any(axis=1)].min(initial=60) // 10 * 10
    rings_deg = [ring for ring in (15, 30, 45, 60, 75) if ring > lowest_deg]
    angular = {"rotation": 90, "direction": "clockwise", "tickvals": list(range(0, 360, 45))}
    radial = {
        "range": [0, float(90 - lowest_deg)],
        "tickvals": [90 - ring for ring in rings_deg],
        "ticktext": [f"{ring}°" for ring in rings_deg],
        "tickfont": {"color": "var(--text)", "size": 11, "shadow": "auto"},
        "angle": 90,
        "tickangle": 90,
        "showline": False,
    }
    polar = {
        "angularaxis": angular | {"ticktext": _IN_ORBIT if spaceborne else _ON_THE_GROUND},
        "radialaxis": radial,
        "barmode": "overlay",
    }
    margin = {"l": 40, "r": 40, "t": 26, "b": 0}
    layout = {"polar": polar, "coloraxis": scale, "showlegend": False, "margin": margin}
    figure = {"data": [_cells(grid, values, unit), _graticule(rings_deg)], "layout": layout}
    return {"title": title, "chart": chart(figure, f"Sky plot: {title}", 440, f"sky-{name}")}


def _cells(grid: SkyGrid, values: Floats, unit: str) -> Trace:
    ring, sector = np.nonzero(np.isfinite(values))
    height_deg, colour = 90 / len(grid.elevation_deg), rounded(values[ring, sector], 4)
    # An outline in the cell's own colour closes the hairlines between cells.
    outline = {"color": colour, "coloraxis": "coloraxis", "width": 0.6}
    return {
        "type": "barpolar",
        "theta": grid.azimuth_deg[sector],
        "width": 360 / len(grid.azimuth_deg),
        "base": 90 - grid.elevation_deg[ring] - height_deg / 2,
        "r": np.full(len(ring), height_deg),
        "customdata": grid.elevation_deg[ring],
        "marker": {"color": colour, "coloraxis": "coloraxis", "line": outline},
        "hovertemplate": f"<b>%{{marker.color}} {unit}</b><br>"
        "elevation %{customdata}°, azimuth %{theta}<extra></extra>",
    }


def _graticule(rings_deg: list[int]) -> Trace:
    """The axes' own grid would lie under the cells."""
    circle = list(range(0, 361, 5))
    strokes = [([90 - ring] * len(circle), circle) for ring in rings_deg]
    strokes += [([0, 90], [azimuth] * 2) for azimuth in range(0, 360, 90)]
    return {
        "type": "scatterpolar",
        "mode": "lines",
        "r": [r for radii, _ in strokes for r in (*radii, None)],
        "theta": [theta for _, angles in strokes for theta in (*angles, None)],
        "line": {"color": "rgba(128,128,128,0.45)", "width": 0.7},
        "hoverinfo": "skip",
    }
