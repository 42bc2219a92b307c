"""A day in orbit: vertical TEC along the ground track, and against time and latitude."""

from collections.abc import Iterator

import numpy as np

from processing.tec.results.summary import DaySummary
from tecweb.tec.charts import parts
from tecweb.tec.charts.parts import rounded
from tecweb.tec.queries.extracts import Track
from tecweb.web import maps
from tecweb.web.charts import SERIES, chart

_LATITUDE = {"range": [-90, 90], "dtick": 30, "ticksuffix": "°", "ticklabelstandoff": 4}
_FRAME = {"showline": True, "mirror": True, "zeroline": False, "constrain": "domain"}
_ABOVE_LEFT = {
    **{"xref": "x domain", "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"},
    **{"showarrow": False, "font": {"color": "var(--text)"}},
}


def ground_track(track: Track, summary: DaySummary) -> str:
    """A map for each half of the orbit. On one map, day and night would cover each other."""
    data, titles = [], []
    for axis, (name, half) in zip(("y", "y2"), _halves(track, summary), strict=True):
        place = rounded(half.longitude_deg, 2), rounded(half.latitude_deg, 2)
        points = parts.coloured(*place, half.vtec_tecu, "%{y:.1f}° N, %{x:.1f}° E<br>%{customdata}")
        clock = [text[11:] for text in parts.times(half.time_s)]
        data.append(points | {"name": name, "customdata": clock, "yaxis": axis})
        data.append(maps.dip_equator(summary.day.year) | {"yaxis": axis, "showlegend": axis == "y"})
        data.append(maps.coastlines() | {"yaxis": axis, "zorder": -1})
        titles.append({"text": name, "yref": f"{axis} domain", **_ABOVE_LEFT})
    longitude = {
        "range": [-180, 180],
        "tick0": 0,
        "dtick": 60,
        "ticksuffix": "°",
        "ticklabelstandoff": 5,
    }
    latitude = parts.titled("Latitude", **_LATITUDE, **_FRAME) | {"dtick": 45}
    x = parts.titled("Longitude", **longitude, **_FRAME, showspikes=False)
    layout = parts.stacked([latitude, latitude], [170, 170], x) | {
        "coloraxis": parts.tec_colours(track.vtec_tecu),
        "annotations": titles,
        "legend": {"x": 1, "xanchor": "right", "y": 0, "yref": "container"},
        "showlegend": True,
    }
    return chart(
        {"data": data, "layout": layout}, "Vertical TEC along the ground track", 540, "track"
    )


def against_time(track: Track) -> str:
    step_s = np.diff(track.time_s)
    gaps = np.flatnonzero(step_s > 4 * np.median(step_s)) + 1 if len(step_s) else np.zeros(0, int)
    x = parts.times(np.insert(track.time_s, gaps, track.time_s[gaps]))
    vtec = parts.line(
        "Vertical TEC", x, parts.with_gaps(track.vtec_tecu, gaps), SERIES[0], "TECU", width=1.3
    )
    hover = "%{y:.1f}° N<br>%{x}"
    place = parts.times(track.time_s), rounded(track.latitude_deg, 2)
    latitude = parts.coloured(*place, track.vtec_tecu, hover) | {"yaxis": "y2"}
    axes = [
        parts.titled("Vertical TEC (TECU)", rangemode="tozero"),
        parts.titled("Latitude", **_LATITUDE, zeroline=False),
    ]
    colours = parts.tec_colours(track.vtec_tecu) | {"showscale": False}
    layout = parts.stacked(axes, [170, 170], parts.time_axis(track.time_s))
    layout |= {"coloraxis": colours, "showlegend": False}
    figure = {"data": [vtec, latitude], "layout": layout}
    return chart(figure, "Vertical TEC and latitude against time", 420, "time")


def _halves(track: Track, summary: DaySummary) -> Iterator[tuple[str, Track]]:
    """The two halves of an orbit, which lie twelve hours of local time apart."""
    northward = np.zeros(len(track), bool)
    if len(track) > 1:
        # The nearer neighbour tells the direction, so that a gap does not.
        step_s, rising = np.diff(track.time_s), np.diff(track.latitude_deg) > 0
        next_is_nearer = np.append(step_s, np.inf) <= np.append(np.inf, step_s)
        northward = np.where(next_is_nearer, np.append(rising, False), np.append(False, rising))
    for name, rows, later_h in (("Northward", northward, 0), ("Southward", ~northward, 12)):
        if summary.local_time_h is not None:
            name += f", {clock_time(summary.local_time_h + later_h)} local time"
        yield name, track.take(rows)


def against_latitude(track: Track, summary: DaySummary) -> str:
    data = [
        parts.dots(name, rounded(half.latitude_deg, 2), half.vtec_tecu, colour, "TECU")
        for colour, (name, half) in zip(SERIES, _halves(track, summary), strict=False)
    ]
    layout = {
        "xaxis": parts.titled("Latitude", **_LATITUDE, zeroline=False),
        "yaxis": parts.titled("Vertical TEC (TECU)", rangemode="tozero"),
        "legend": {"itemsizing": "constant"},
    }
    return chart({"data": data, "layout": layout}, "Vertical TEC against latitude", 420, "latitude")


def clock_time(hours: float) -> str:
    minutes = round(hours * 60) % (24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"
