"""A station's day: vertical TEC with its models, pierce points, and how restless it was."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from django.utils.html import format_html_join

from processing.columns import Floats
from processing.gnss.signals import satellite_names
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere.stochastic import fit_decorrelation
from processing.tec.results.tables import TecLinks
from processing.tec.station.tables import StationDay
from tecweb.tec.charts import parts
from tecweb.tec.charts.parts import Trace, rounded
from tecweb.web import maps
from tecweb.web.charts import MUTED, SERIES, chart

PIERCE_MAP_H = 4


def vertical_tec(links: TecLinks, station: StationDay) -> str:
    zenith, x = station.zenith, parts.times(station.zenith.time_s)
    data = [
        _link_dots("Links", links.take(parts.thinned(len(links))), "vtec_tecu", "TECU"),
        parts.line("Local model", x, zenith.model_tecu, SERIES[0], "TECU", width=2.5),
        parts.line("From phases alone", x, zenith.phase_tecu, SERIES[2], "TECU", dash="dash"),
    ]
    if np.isfinite(zenith.map_tecu).any():
        data.append(parts.line("IONEX map", x, zenith.map_tecu, SERIES[1], "TECU"))
    y = parts.titled("Vertical TEC (TECU)", rangemode="tozero")
    layout = {"xaxis": parts.time_axis(links.time_s), "yaxis": y}
    return chart({"data": data, "layout": layout}, "Vertical TEC through the day", 400, "time")


def _link_dots(name: str, links: TecLinks, column: str, unit: str) -> Trace:
    x, marker = parts.times(links.time_s), {"size": 3, "opacity": 0.35}
    trace = parts.dots(name, x, getattr(links, column), MUTED, unit, marker=marker)
    hover = f"%{{customdata}}<br><b>%{{y}} {unit}</b><br>%{{x}}<extra></extra>"
    return trace | {"customdata": satellite_names(links.satellite), "hovertemplate": hover}


def pierce_points(links: TecLinks, station: StationDay) -> str:
    """A map for every few hours, on the same scales: a whole day's tracks would hide each other."""
    links = links.take(parts.thinned(len(links)))
    latitude_deg, longitude_deg = station.model.centre_deg
    # Counted on from the station, so that tracks across the date line stay whole.
    from_station_deg = (rounded(links.pierce_longitude_deg) - longitude_deg + 180) % 360 - 180
    east_deg = longitude_deg + from_station_deg
    star = {"symbol": "star", "size": 12, "opacity": 1, "line": {"width": 1, "color": "white"}}
    site = parts.dots("Station", [longitude_deg], [latitude_deg], SERIES[6], "° N", marker=star)
    true_shape = {"scaleanchor": "x", "scaleratio": 1 / max(np.cos(np.radians(latitude_deg)), 0.2)}
    layout: parts.Layout = {
        "xaxis": _degrees(east_deg),
        "yaxis": _degrees(rounded(links.pierce_latitude_deg)) | true_shape,
        "coloraxis": parts.tec_colours(links.vtec_tecu),
        "showlegend": False,
        "margin": {"t": 8, "l": 36, "b": 24},
    }
    start_h = (links.time_s % DAY_S // (PIERCE_MAP_H * 3600)).astype(int) * PIERCE_MAP_H
    around = [layout[axis]["range"] for axis in ("xaxis", "yaxis")]
    coast = maps.coastlines(*around) | {"zorder": -1}
    equator = maps.dip_equator(day_of(float(links.time_s[0])).year, around[0])
    plots: list[tuple[str, str]] = []
    for hour in np.unique(start_h).tolist():
        points = _pierce_dots(links.take(start_h == hour), east_deg[start_h == hour])
        span = f"{hour:02}:00 to {hour + PIERCE_MAP_H:02}:00"
        name = f"track-{hour}" if plots else "track"
        figure = {"data": [points, site, coast, equator], "layout": layout}
        plots.append((span, chart(figure, f"Pierce points from {span}", 220, name)))
    return format_html_join("", "<div><h3>{}</h3>{}</div>", plots)


def _degrees(values_deg: Floats) -> parts.Layout:
    span = [float(np.nanmin(values_deg)) - 1, float(np.nanmax(values_deg)) + 1]
    return {"range": span, "ticksuffix": "°", "zeroline": False, "constrain": "domain"}


def _pierce_dots(links: TecLinks, east_deg: Floats) -> Trace:
    place = rounded(east_deg, 2), rounded(links.pierce_latitude_deg, 2)
    points = parts.coloured(*place, links.vtec_tecu, "%{customdata}<br>%{y:.1f}° N, %{x:.1f}° E", 4)
    names, clock = satellite_names(links.satellite), parts.times(links.time_s)
    return points | {"customdata": [f"{n} {t[11:]}" for n, t in zip(names, clock, strict=True)]}


def roti(links: TecLinks, station: StationDay) -> str:
    zenith, x, unit = station.zenith, parts.times(station.zenith.time_s), "TECU/min"
    data = [
        _link_dots("ROTI of links", links.take(parts.thinned(len(links))), "roti_tecu_min", unit),
        parts.line("Median ROTI", x, zenith.roti_tecu_min, SERIES[0], unit, width=1.5),
        parts.line("Change of the residual", x, zenith.change_tecu_min, SERIES[1], unit, width=1.5),
    ]
    y = parts.titled(f"Rate ({unit})", rangemode="tozero")
    layout = {"xaxis": parts.time_axis(links.time_s), "yaxis": y}
    return chart({"data": data, "layout": layout}, "ROTI through the day", 340, "roti")


def autocorrelation(station: StationDay) -> str:
    lag_min = rounded(station.correlation.lag_s / 60)
    data = [parts.line("Autocorrelation", lag_min, station.correlation.value, SERIES[0], "")]
    if (zero_s := station.figures()["first_zero_s"]) is not None:
        name, marker = f"First zero, at {zero_s / 60:.0f} min", {"size": 9, "opacity": 1}
        data.append(parts.dots(name, [zero_s / 60], [0], SERIES[1], "", marker=marker))
    layout = {"xaxis": parts.titled("Lag (min)"), "yaxis": parts.titled("Correlation")}
    figure = {"data": data, "layout": layout}
    return chart(figure, "Autocorrelation of the residuals", 340, "correlation")


def baselines(rows: Sequence[Mapping[str, Any]]) -> str:
    rows = rows[parts.thinned(len(rows))]
    lengths_km = rounded([row["length_km"] for row in rows], 1)
    ratios = [row["ratio"] for row in rows]
    points = parts.dots(
        "Two stations on one day", lengths_km, ratios, SERIES[0], "", marker={"size": 9}
    ) | {
        "text": [f"{row['first']}–{row['second']}, {row['day']}" for row in rows],
        "hovertemplate": "%{text}<br><b>%{y}</b> at %{x} km<extra></extra>",
    }
    ends_km, name = [0, 1.1 * lengths_km.max()], "√2: unrelated ionospheres"
    limit = parts.line(name, ends_km, [np.sqrt(2)] * 2, MUTED, "", dash="dash", width=1)
    layout = {
        "xaxis": parts.titled("Baseline (km)", rangemode="tozero"),
        "yaxis": parts.titled("dm / m", rangemode="tozero"),
    }
    data = [points, limit]
    if fit := fit_decorrelation(lengths_km, np.array(ratios)):
        along_km, name = (
            np.linspace(0, ends_km[1], 100),
            f"Decorrelation length {fit.length_km:.0f} km",
        )
        data.append(
            parts.line(name, rounded(along_km), fit.ratio(along_km), SERIES[1], "", width=1.5)
        )
    figure = {"data": data, "layout": layout}
    return chart(figure, "The two-station statistic against baseline length", 320, "baselines")
