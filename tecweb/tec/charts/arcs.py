"""The arc viewer: a day's arcs at a glance, and one arc in detail."""

import numpy as np

from processing.gnss.signals import satellite_names
from processing.tec.links.tables import Flag
from processing.tec.results.tables import TecLinks
from processing.tec.slips import Slips
from tecweb.tec.charts import parts
from tecweb.tec.charts.parts import Trace
from tecweb.tec.queries.extracts import Arcs
from tecweb.web.charts import BAD, GOOD, MUTED, SERIES, WARNING, chart

_ROW_PX = 13
_POINTS_PER_ARC = 6  # A click is caught only near a point of a line.


def timeline(arcs: Arcs, chosen: int) -> str:
    names = np.unique(satellite_names(arcs.satellite)).tolist()
    others = arcs.arc != chosen
    data = [
        _bars("Arc", arcs.take(others & (arcs.slips == 0)), "var(--edge)"),
        _bars("With a slip", arcs.take(others & (arcs.slips > 0)), SERIES[1]),
        _bars("Shown", arcs.take(~others), SERIES[0]),
    ]
    y = {"type": "category", "categoryarray": names, "range": [len(names) - 0.3, -0.7], "dtick": 1}
    layout = {
        "xaxis": parts.time_axis(np.append(arcs.start_s, arcs.end_s)),
        "yaxis": y | {"tickfont": {"size": 10}},
    }
    height = 110 + _ROW_PX * len(names)
    return chart({"data": data, "layout": layout}, "The arcs of each satellite", height, "arcs")


def _bars(name: str, arcs: Arcs, colour: str) -> Trace:
    """Each arc is a line of a few points, and then a break."""
    share = np.append(np.linspace(0, 1, _POINTS_PER_ARC), 1)
    time_s = arcs.start_s[:, None] + (arcs.end_s - arcs.start_s)[:, None] * share
    rows = satellite_names(arcs.satellite).tolist()
    numbers = np.repeat(arcs.arc, len(share)).tolist()
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": parts.times(time_s.ravel().round()),
        "y": [value for row in rows for value in [row] * _POINTS_PER_ARC + [None]],
        "line": {"color": colour, "width": 8},
        "customdata": numbers,
        "hovertemplate": "%{y}, arc %{customdata}<extra></extra>",
        "meta": {"links": [f"?arc={number}" for number in numbers]},
    }


def detail(links: TecLinks, slips: Slips) -> str:
    outlier = links.flags & Flag.CODE_OUTLIER > 0
    rows = parts.thinned(len(links))
    shown, codes = links.take(rows), links.take(~outlier).take(rows)
    x, codes_x = parts.times(shown.time_s), parts.times(codes.time_s)
    data = [
        parts.dots("Code TEC", codes_x, codes.code_stec_tecu, MUTED, "TECU", marker={"size": 4}),
        parts.line("Levelled TEC", x, shown.relative_stec_tecu, SERIES[0], "TECU"),
        parts.line("Absolute TEC", x, shown.stec_tecu, SERIES[2], "TECU", yaxis="y2"),
        parts.line("Phase TEC", x, shown.phase_stec_tecu, SERIES[3], "TECU", yaxis="y2"),
        parts.line("Elevation", x, shown.elevation_deg, SERIES[7], "°", yaxis="y3"),
        *_outliers(links.take(outlier)),
        *_slips("Slip, repaired", slips.take(slips.repaired), links, GOOD),
        *_slips("Slip, not repaired", slips.take(~slips.repaired), links, BAD),
    ]
    axes = [
        parts.titled("With biases (TECU)", zeroline=False),
        parts.titled("Slant TEC (TECU)"),
        parts.titled("Elevation", range=[0, 92], dtick=30, ticksuffix="°"),
    ]
    layout = parts.stacked(axes, [230, 140, 90], parts.time_axis(links.time_s))
    layout["shapes"] = [
        {"type": "line", "yref": "paper", "x0": time, "x1": time, "y0": 0, "y1": 1}
        | {"line": {"color": GOOD if repaired else BAD, "width": 1, "dash": "dot"}}
        for time, repaired in zip(parts.times(slips.time_s), slips.repaired, strict=True)
    ]
    return chart({"data": data, "layout": layout}, "TEC and elevation along the arc", 580, "arc")


def _outliers(links: TecLinks) -> list[Trace]:
    """Drawn on the levelled line, since their own values would flatten the plot."""
    marker = {"symbol": "x-thin", "size": 8, "opacity": 1, "line": {"width": 1.5, "color": WARNING}}
    x, y = parts.times(links.time_s), links.relative_stec_tecu
    trace = parts.dots("Code outlier", x, y, WARNING, "TECU", marker=marker) | {
        "customdata": parts.rounded(links.code_stec_tecu),
        "hovertemplate": "Code outlier, left out<br><b>%{customdata} TECU</b><extra></extra>",
    }
    return [trace] if len(links) else []


def _slips(name: str, slips: Slips, links: TecLinks, colour: str) -> list[Trace]:
    y = np.interp(slips.time_s, links.time_s, links.relative_stec_tecu)
    marker = {"symbol": "diamond", "size": 11, "opacity": 1}
    trace = parts.dots(name, parts.times(slips.time_s), y, colour, "", marker=marker) | {
        "customdata": np.column_stack([slips.cycles1, slips.cycles2]),
        "hovertemplate": f"{name}<br>ΔN1 %{{customdata[0]}}, ΔN2 %{{customdata[1]}}<extra></extra>",
    }
    return [trace] if len(slips) else []
