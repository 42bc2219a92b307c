"""The TEC page's map, and the times along its slider."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from processing.tec.results.aggregates import is_daytime
from tecweb.tec.charts import world
from tecweb.tec.charts.scales import QUANTITIES
from tecweb.tec.forms.atlas import MapForm
from tecweb.tec.queries import atlas
from tecweb.tec.queries.atlas import Group, Layer
from tecweb.tec.views.common import Context, plot_name

_HOURS = [(hour, hour + 3) for hour in range(0, 24, 3)]


class Window(NamedTuple):
    first: date
    last: date
    hours: tuple[int, int] | None = None


def maps_context(groups: list[Group], form: MapForm) -> Context:
    if not (form.is_valid() and len(dates := atlas.dates(groups))):
        return {"map_form": form}
    given = form.cleaned_data
    span, quantity = given["span"] or "day", QUANTITIES[given["quantity"] or "vtec"]
    windows = _windows(dates, span)
    step = len(windows) - 1 if given["step"] is None else given["step"]
    if given["step"] is not None and given["drawn"] not in ("", span):  # Keep the reader's day.
        day = _windows(dates, given["drawn"])[: step + 1][-1].first
        step = next(n for n, window in enumerate(windows) if day <= window.last)
    step = min(step, len(windows) - 1)
    window = windows[step]
    layers = [_layer(group, window, given["passes"]) for group in groups]
    year = (window.first + (window.last - window.first) / 2).year
    # Cells would cover each other, so orbit and ground then get a map each.
    if in_cells := span in ("month", "all"):
        worlds = [[one] for one in layers]
    else:
        worlds = [[one for one in layers if one.group.simulated is kind] for kind in (False, True)]
    maps = [
        {
            "layers": own,
            "simulated": own[0].group.simulated,
            "empty": not any(np.isfinite(one.points.records[quantity.key]).any() for one in own),
            "thinned": not in_cells and any(len(one.points) > world.MOST_POINTS for one in own),
            "plot": world.means(own[0], quantity, year, plot_name("map", number))
            if in_cells
            else world.samples(own, quantity, year, plot_name("map", number)),
        }
        for number, own in enumerate(filter(None, worlds))
    ]
    ends = ("00:00", "whole day") if len(dates) == 1 and span == "day" else dates[[0, -1]]
    slider = {"span": span, "step": step, "last_step": len(windows) - 1, "window": window}
    slider |= {"begins": str(ends[0]), "ends": str(ends[1])}
    return {"map_form": form, "maps": maps, "in_cells": in_cells, "quantity": quantity, **slider}


def _windows(dates: np.ndarray, span: str) -> list[Window]:
    """Only days with data have one. Of a single day, the slider also offers the hours."""
    if span == "hours":
        return [Window(day, day, hours) for day in dates.tolist() for hours in _HOURS]
    key = dates.astype("M8[M]" if span == "month" else "M8[D]").astype(int) * (span != "all")
    starts = np.unique(key, return_index=True)[1]
    ends = np.append(starts[1:], len(dates)) - 1
    windows = list(map(Window, dates[starts].tolist(), dates[ends].tolist()))
    return _windows(dates, "hours") + windows if span == "day" and len(dates) == 1 else windows


def _layer(group: Group, window: Window, passes: str) -> Layer:
    layer = atlas.layer(group, window.first, window.last)
    points = layer.points
    if window.hours:
        hour = points.records["minute"] // 60
        points = points.take((hour >= window.hours[0]) & (hour < window.hours[1]))
    if passes:
        points = points.take(is_daytime(points.local_time_h) == (passes == "day"))
    return replace(layer, points=points)
