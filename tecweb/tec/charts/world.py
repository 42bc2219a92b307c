"""Maps: samples along ground tracks and at pierce points, or their means in cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tecweb.datasets.models import Receiver
from tecweb.runs.receiver_names import label
from tecweb.tec.charts import parts, scales
from tecweb.tec.charts.parts import Layout, Trace, rounded
from tecweb.tec.charts.scales import Quantity
from tecweb.tec.queries.atlas import MAP_CELL_DEG, Group, Layer, Places
from tecweb.web import maps
from tecweb.web.charts import SERIES, chart
from tecweb.web.maps import WORLD, Frame

_PLACE = "%{y:.1f}° N, %{x:.1f}° E"
_MOST_STARS = 40  # More stations would cover the data, so they become dots.
_ZOOM_IN_ADDRESS = {"meta": {"zoom": "zoom"}}
MOST_POINTS = 2 * parts.MOST_MARKERS


def samples(layers: Sequence[Layer], quantity: Quantity, year: int, frame: Frame, name: str) -> str:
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
                **{"x": frame.into(points.longitude_deg), "y": points.latitude_deg},
                "marker": {"color": values, "coloraxis": axis, "size": 5 + group.spaceborne},
                "text": [f"{names[pk]}, {m // 60:02}:{m % 60:02}" for pk, m in minutes],
                "hovertemplate": f"{quantity.hover('marker.color')}<br>%{{text}}<br>{_PLACE}"
                "<extra></extra>",
            }
        )
    stars = [_stars(layer.places, frame) for layer in layers]
    data = [frame.coastlines(), _dip_equator(year, frame), *data, *stars]
    return _map(data, layout | _ZOOM_IN_ADDRESS, frame, f"{quantity.title} on a map", name)


def means(layer: Layer, quantity: Quantity, year: int, frame: Frame, name: str) -> str:
    grid = layer.points.in_cells()[quantity.key]
    turned = round(frame.middle_deg / MAP_CELL_DEG)
    mean, count = (np.roll(values, -turned, axis=1) for values in (grid.mean, grid.count))
    cells = {
        **{"type": "heatmap", "name": "Cells", "coloraxis": "coloraxis", "hoverongaps": False},
        **{"x0": (turned + 0.5) * MAP_CELL_DEG - 180, "dx": MAP_CELL_DEG},
        **{"y0": MAP_CELL_DEG / 2 - 90, "dy": MAP_CELL_DEG},
        **{"z": rounded(mean, quantity.decimals), "customdata": count},
        "hovertemplate": f"{quantity.hover('z')}<br>{_PLACE}<br>%{{customdata}} samples"
        "<extra></extra>",
    }
    coast = frame.coastlines() | {"line": {"color": "var(--text)", "width": 0.7}}
    data = [cells, coast, _dip_equator(year, frame), _stars(layer.places, frame)]
    layout: Layout = {}
    _add_bar(layout, quantity, layer.group, scales.highest(grid.mean), 0, 1)
    return _map(data, layout | _ZOOM_IN_ADDRESS, frame, f"Mean {quantity.title} on a map", name)


def stations(places: Places, name: str, choosing: bool = False) -> str:
    """While `choosing`, a click or a box ticks stations instead of opening one."""
    spread_deg = float(np.ptp([place[0] for place in places.values()]))
    frame = Frame.around(list(places.values()), max(spread_deg / 10, 1))
    dots = _stars(places, frame)
    dots["marker"] |= {"symbol": "circle", "size": 9, "color": SERIES[0]}
    layout: Layout = {}
    if choosing:
        dots |= {"meta": {"declutter": True}, "customdata": list(map(label, places))}
        dots["selected"] = {"marker": {"color": SERIES[1], "size": 12}}
        dots["unselected"] = {"marker": {"opacity": 0.8}, "textfont": {"color": "var(--text)"}}
        layout = {"dragmode": "select", "meta": {"choosing": True}}
    return _map([frame.coastlines(), dots], layout, frame, "The stations on a map", name)


def station(receiver: Receiver, latitude_deg: float, longitude_deg: float, year: int) -> str:
    star = _stars({receiver: (latitude_deg, longitude_deg)}, WORLD) | {"mode": "markers"}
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
    return _map(data, {}, WORLD, "The receiver's position on a world map", "position")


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


def _dip_equator(year: int, frame: Frame) -> Trace:
    return maps.dip_equator(year, (frame.middle_deg - 180, frame.middle_deg + 180))


def _stars(places: Places, frame: Frame) -> Trace:
    """The browser hides the names for which there is no room."""
    few = len(places) <= _MOST_STARS
    marker = {"symbol": "star" if few else "circle", "size": 10 if few else 4}
    edge = {"width": 1.2 if few else 0.6, "color": "var(--surface)"}
    return {
        **{"type": "scatter", "name": "Stations", "showlegend": False, "cliponaxis": False},
        "mode": "markers+text",
        "x": frame.into(np.array([place[1] for place in places.values()])),
        "y": [place[0] for place in places.values()],
        "text": [receiver.name for receiver in places],
        "textposition": "top center",
        "textfont": {"color": "var(--text)", "weight": 600, "shadow": "auto", "size": 11},
        "marker": marker | {"color": "var(--text)", "line": edge},
        "hovertemplate": f"<b>%{{text}}</b><br>{_PLACE}<extra></extra>",
        "meta": {"links": [one.get_absolute_url() for one in places], "declutter": True},
    }


def _map(data: list[Trace], layout: Layout, frame: Frame, title: str, name: str) -> str:
    axis: Layout = {"showline": True, "mirror": True, "zeroline": False, "ticks": ""}
    axis |= {"ticksuffix": "°", "ticklabelstandoff": 4, "automargin": False}
    # A region widens to fill the plot, where the world would show its empty surroundings.
    axis["constrain"] = "domain" if frame == WORLD else "range"
    layout |= {
        "xaxis": {"range": frame[:2], "tickangle": 0, **axis},
        "yaxis": {"range": frame[2:], "scaleanchor": "x", "scaleratio": frame.stretch, **axis},
        "margin": {"l": 40, "r": 20, "t": 10, "b": 90 if "annotations" in layout else 26},
        "showlegend": False,
    }
    return chart({"data": data, "layout": layout}, title, 480, name)
