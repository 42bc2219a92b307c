"""The figures of a network's day."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tecweb.web.charts import DIVERGING, GOOD, MUTED, SERIES, WARNING, chart
from tecweb.web.maps import coastlines

Rows = Sequence[Mapping[str, Any]]

_STATES = {"fixed": GOOD, "wide lane": SERIES[0], "float": WARNING}
_COAST_FROM_DEG = 0.5  # The coastlines are too coarse for a smaller network.
_MOST_MARKERS = 4000
_ROW_PX = 13


def network_map(stations: Rows, lines: Rows) -> str:
    """A wide network in degrees with the coasts, a small one in metres from the fixed station."""
    latitude_deg = np.array([row["latitude_deg"] for row in stations])
    longitude_deg = np.array([row["longitude_deg"] for row in stations])
    longitude_deg = longitude_deg[0] + (longitude_deg - longitude_deg[0] + 180) % 360 - 180
    narrowing = max(math.cos(math.radians(latitude_deg.mean())), 0.05)
    size_deg = max(np.ptp(latitude_deg), np.ptp(longitude_deg) * narrowing)
    if size_deg >= _COAST_FROM_DEG:
        x, y = longitude_deg, latitude_deg
        x_axis: dict[str, Any] = {
            "ticksuffix": "°",
            "range": _around(x, 0.2 * size_deg / narrowing),
        }
        y_axis: dict[str, Any] = {"ticksuffix": "°", "range": _around(y, 0.2 * size_deg)}
        y_axis["scaleratio"] = 1 / narrowing
        # The plot is wider than the network, and the coast must reach its edges.
        data = [coastlines(_around(x, 2 * size_deg / narrowing), _around(y, 1.5 * size_deg))]
    else:
        x = 111_200 * narrowing * (longitude_deg - longitude_deg[0])
        y, margin_m = 111_200 * (latitude_deg - latitude_deg[0]), 0.2 * 111_200 * size_deg + 0.1
        x_axis = {"title": {"text": "East (m)"}, "range": _around(x, margin_m)}
        y_axis, data = {"title": {"text": "North (m)"}, "range": _around(y, margin_m)}, []

    at = {row["station"]: n for n, row in enumerate(stations)}
    for state in ("fixed", "float"):
        ends = [[at[row["from"]], at[row["to"]]] for row in lines if row["solution"] == state]
        path = {
            a: [v for pair in ends for v in (*own[pair], None)] for a, own in (("x", x), ("y", y))
        }
        style = {
            "color": _STATES[state],
            "width": 2,
            "dash": "solid" if state == "fixed" else "dash",
        }
        trace = {"mode": "lines", "name": f"{state.title()} solution", "line": style}
        data += [{"type": "scatter", "hoverinfo": "skip", **trace, **path}] if ends else []
    symbols = ["triangle-up" if row["fixed"] else "circle" for row in stations]
    points = {
        "type": "scatter",
        "mode": "markers+text",
        "name": "Stations",
        "showlegend": False,
        "x": x,
        "y": y,
        "text": list(at),
        "textposition": ["top left" if row["fixed"] else "bottom right" for row in stations],
        "customdata": [row["height_m"] for row in stations],
        "marker": {"color": SERIES[0], "size": 12, "symbol": symbols},
        "hovertemplate": "%{text}<br>%{customdata:.3f} m above the ellipsoid<extra></extra>",
    }
    layout = {
        "xaxis": x_axis | {"zeroline": False},
        "yaxis": y_axis | {"zeroline": False, "scaleanchor": "x"},
        "showlegend": True,
    }
    return chart({"data": [*data, points], "layout": layout}, "Map of the network", 420, "map")


def _around(values: np.ndarray, margin: float) -> list[float]:
    return [float(values.min() - margin), float(values.max() + margin)]


def residuals(rows: Rows) -> str:
    """By satellite and time in colour, and below that against time alone."""
    rows = rows[:: -(-len(rows) // _MOST_MARKERS)]
    times, names = ([row[key] for row in rows] for key in ("gps_time", "satellite"))
    residual_mm = np.array([row["residual_mm"] for row in rows], float)
    limit_mm = max(float(np.percentile(np.abs(residual_mm), 98)), 0.1)
    shared = {
        "type": "scatter",
        "mode": "markers",
        "x": times,
        "text": [
            f"{row['satellite']} at {row['elevation_deg']}°: {row['residual_mm']} mm"
            for row in rows
        ],
        "hovertemplate": "%{text}<br>%{x}<extra></extra>",
    }
    coloured = {"color": residual_mm, "coloraxis": "coloraxis", "size": 7, "symbol": "square"}
    data = [
        shared | {"name": "By satellite", "y": names, "marker": coloured},
        shared
        | {"name": "All", "y": residual_mm, "yaxis": "y2", "marker": {"color": MUTED, "size": 3}},
    ]
    axis, rows_px = _satellite_axis(names)
    split = 150 / (rows_px + 150)
    layout = {
        "xaxis": {"type": "date", "title": {"text": "GPS time"}, "anchor": "y2"},
        "yaxis": axis | {"domain": [split, 1]},
        "yaxis2": {"title": {"text": "Residual (mm)"}, "domain": [0, 0.88 * split]},
        "coloraxis": {
            "colorscale": DIVERGING,
            "cmin": -limit_mm,
            "cmax": limit_mm,
            "colorbar": {"title": {"text": "mm"}},
        },
        "showlegend": False,
    }
    figure = {"data": data, "layout": layout}
    return chart(figure, "Residuals by satellite and time", rows_px + 220, "residuals")


def ambiguities(arcs: Rows) -> str:
    by_state = defaultdict(list)
    for arc in arcs:
        by_state[arc["state"]].append(arc)
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"{state.capitalize()} ({len(own)})",
            "x": [value for arc in own for value in (arc["start"], arc["end"], None)],
            "y": [value for arc in own for value in (arc["satellite"], arc["satellite"], None)],
            "line": {"color": colour, "width": 6},
            "hovertemplate": "%{y}, %{x}<br>%{fullData.name}<extra></extra>",
        }
        for state, colour in _STATES.items()
        if (own := by_state[state])
    ]
    axis, rows_px = _satellite_axis([arc["satellite"] for arc in arcs])
    layout = {"xaxis": {"type": "date", "title": {"text": "GPS time"}}, "yaxis": axis}
    figure = {"data": data, "layout": layout | {"showlegend": True}}
    return chart(figure, "The arcs and their ambiguities", rows_px + 100, "ambiguities")


def _satellite_axis(names: Sequence[str]) -> tuple[dict[str, Any], int]:
    """And the height that it needs."""
    order = sorted(set(names), reverse=True)
    axis = {"type": "category", "categoryorder": "array", "categoryarray": order, "dtick": 1}
    return axis | {"tickfont": {"size": 10}, "range": [-1, len(order)]}, _ROW_PX * (len(order) + 2)
