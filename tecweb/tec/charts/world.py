"""World maps: samples along ground tracks and at pierce points, or their means in cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tecweb.datasets.models import Receiver
from tecweb.tec.charts import parts, scales
from tecweb.tec.charts.parts import Layout, Trace, rounded
from tecweb.tec.charts.scales import Quantity
from tecweb.tec.queries.atlas import MAP_CELL_DEG, Group, Layer
from tecweb.web import maps
from tecweb.web.charts import SERIES, chart

_PLACE = "%{y:.1f}° N, %{x:.1f}° E"
_MOST_NAMED_STATIONS = 12
MOST_POINTS = 2 * parts.MOST_MARKERS


def samples(layers: Sequence[Layer], quantity: Quantity, year: int, name: str) -> str:
    """Orbit and ground each have a scale, which holds for the whole period."""
    data: list[Trace] = []
    layout: Layout = {}
    for number, layer in enumerate(layers):
        group = layer.group
        points = layer.points.take(np.isfinite(layer.points.records[quantity.key]))
        if not len(points):
            continue
        scale = scales.WARM_SCALE if number else scales.VTEC.scale
        own = replace(quantity, scale=scale) if len(layers) > 1 else quantity
        axis = _add_bar(layout, own, group, group.highest(quantity.key), number, len(layers))
        points = points.take(parts.thinned(len(points), MOST_POINTS))
        # No hour or receiver may cover the others, and nothing quiet an irregularity.
        points = points.take(np.random.default_rng(0).permutation(len(points)))
        if quantity is scales.ROTI:
            points = points.take(np.argsort(points.records[quantity.key]))
        names = {one.pk: one.name for one in group.about}
        minutes = zip(points.receiver.tolist(), points.records["minute"].tolist(), strict=True)
        values = rounded(points.records[quantity.key], quantity.decimals)
        data.append(
            {
                **{"type": "scatter", "mode": "markers", "showlegend": False},
                "name": "Ground tracks" if group.spaceborne else "Pierce points",
                **{"x": points.longitude_deg, "y": points.latitude_deg},
                "marker": {"color": values, "coloraxis": axis, "size": 5 + group.spaceborne},
                "text": [f"{names[pk]}, {m // 60:02}:{m % 60:02}" for pk, m in minutes],
                "hovertemplate": f"{quantity.hover('marker.color')}<br>%{{text}}<br>{_PLACE}"
                "<extra></extra>",
            }
        )
    data = [maps.coastlines(), maps.dip_equator(year), *data, *map(_stations, layers)]
    return _world(data, layout, f"{quantity.title} on a world map", name)


def means(layer: Layer, quantity: Quantity, year: int, name: str) -> str:
    grid = layer.points.in_cells()[quantity.key]
    cells = {
        **{"type": "heatmap", "name": "Cells", "coloraxis": "coloraxis", "hoverongaps": False},
        **{"x0": MAP_CELL_DEG / 2 - 180, "dx": MAP_CELL_DEG},
        **{"y0": MAP_CELL_DEG / 2 - 90, "dy": MAP_CELL_DEG},
        **{"z": rounded(grid.mean, quantity.decimals), "customdata": grid.count},
        "hovertemplate": f"{quantity.hover('z')}<br>{_PLACE}<br>%{{customdata}} samples"
        "<extra></extra>",
    }
    coast = maps.coastlines() | {"line": {"color": "var(--text)", "width": 0.7}}
    data = [cells, coast, maps.dip_equator(year), _stations(layer)]
    layout: Layout = {}
    _add_bar(layout, quantity, layer.group, scales.highest(grid.mean), 0, 1)
    return _world(data, layout, f"Mean {quantity.title} on a world map", name)


def station(receiver: Receiver, latitude_deg: float, longitude_deg: float, year: int) -> str:
    star = _stars({receiver: (latitude_deg, longitude_deg)}) | {"mode": "markers"}
    return _position([maps.coastlines(), maps.dip_equator(year), star])


def orbit(points: np.ndarray, year: int) -> str:
    latitude_deg, longitude_deg = points["latitude_cdeg"] / 100, points["longitude_cdeg"] / 100
    minute = points["minute"]
    # Over a pole, a straight line between two samples would leave the track.
    breaks = np.flatnonzero((np.abs(np.diff(longitude_deg)) > 60) | (np.diff(minute) > 2)) + 1
    x, y = (parts.with_gaps(values, breaks) for values in (longitude_deg, latitude_deg))
    track = parts.line("Ground track", x, y, SERIES[0], "", width=1)
    track["hovertemplate"] = f"{_PLACE}<extra></extra>"
    return _position([maps.coastlines(), maps.dip_equator(year), track])


def _position(data: list[Trace]) -> str:
    return _world(data, {}, "The receiver's position on a world map", "position")


def _add_bar(
    layout: Layout, quantity: Quantity, group: Group, highest: float, number: int, count: int
) -> str:
    """Side by side below the map, which so keeps a phone's whole width. Returns the colour axis."""
    axis, x = "coloraxis" + "2" * number, (number + 0.5) / count
    bar = {"orientation": "h", "thickness": 10, "outlinewidth": 0, "tickangle": 0, "nticks": 6}
    bar |= {"x": x, "len": 0.48 if count > 1 else 0.6, "y": 0, "yref": "container"}
    layout[axis] = quantity.colours(highest, yanchor="bottom", ypad=4, title={"text": ""}, **bar)
    # A bar's own title would run into it on a narrow screen.
    unit = f"{quantity.unit} {group.title.lower()}"
    title = {"text": unit, "font": {"size": 11}, "showarrow": False, "xanchor": "center"}
    title |= {"xref": "paper", "x": x, "yref": "paper", "y": 0, "yanchor": "top", "yshift": -32}
    layout.setdefault("annotations", []).append(title)
    return axis


def _stations(layer: Layer) -> Trace:
    return _stars(layer.places)


def _stars(places: dict[Receiver, tuple[float, float]]) -> Trace:
    edge = {"width": 1.2, "color": "var(--surface)"}
    return {
        **{"type": "scatter", "name": "Stations", "showlegend": False, "cliponaxis": False},
        "mode": "markers+text" if len(places) <= _MOST_NAMED_STATIONS else "markers",
        "x": [place[1] for place in places.values()],
        "y": [place[0] for place in places.values()],
        "text": [receiver.name for receiver in places],
        "textposition": "top center",
        "textfont": {"color": "var(--text)", "weight": 600, "shadow": "auto", "size": 11},
        "marker": {"symbol": "star", "size": 10, "color": "var(--text)", "line": edge},
        "hovertemplate": f"<b>%{{text}}</b><br>{_PLACE}<extra></extra>",
        "meta": {"links": [receiver.get_absolute_url() for receiver in places]},
    }


def _world(data: list[Trace], layout: Layout, label: str, name: str) -> str:
    frame: Layout = {"showline": True, "mirror": True, "zeroline": False, "constrain": "domain"}
    frame |= {"ticksuffix": "°", "tick0": 0, "ticklabelstandoff": 4, "automargin": False}
    frame["ticks"] = ""
    layout |= {
        "xaxis": {"range": [-180, 180], "dtick": 60, "tickangle": 0, **frame},
        "yaxis": {"range": [-90, 90], "dtick": 30, "scaleanchor": "x", **frame},
        "margin": {"l": 40, "r": 20, "t": 10, "b": 26 if name == "position" else 90},
        "showlegend": False,
    }
    return chart({"data": data, "layout": layout}, label, 480, name)
