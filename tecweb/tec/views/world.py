"""The TEC page's map, and the times along its slider."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from django.http import QueryDict

from processing.tec.results.aggregates import is_daytime
from tecweb.tec.charts import world
from tecweb.tec.charts.scales import QUANTITIES
from tecweb.tec.forms.atlas import MapForm
from tecweb.tec.queries import atlas
from tecweb.tec.queries.atlas import Group, Layer
from tecweb.tec.views.common import Context, plot_name
from tecweb.web.maps import WORLD, Frame

_HOURS = [(hour, hour + 3) for hour in range(0, 24, 3)]
_PIERCE_REACH_DEG = 7  # At 30° of elevation, a pierce point lies 6° from its station.


class Window(NamedTuple):
    first: date
    last: date
    hours: tuple[int, int] | None = None

    def parameters(self, span: str) -> dict[str, str]:
        """Its address, which means the same whatever days are published later."""
        if self.hours:
            return {"span": "hours", "date": str(self.first), "hour": str(self.hours[0])}
        return {"span": "day" if span == "hours" else span, "date": str(self.first), "hour": ""}


def maps_context(groups: list[Group], given_address: QueryDict) -> Context:
    form = MapForm(address := given_address.copy())
    if not (form.is_valid() and len(dates := atlas.dates(groups))):
        return {"map_form": form}
    given = form.cleaned_data
    span, quantity = given["span"] or "day", QUANTITIES[given["quantity"] or "vtec"]
    day, hour = given["date"], given["hour"]
    if given["step"] is not None:
        drawn = given["drawn"] or span
        counted = _windows(dates, drawn)[: given["step"] + 1][-1]
        day, hour = counted.first, counted.hours and counted.hours[0]
        span = counted.parameters(span)["span"] if drawn == span else span
    windows = _windows(dates, span)
    step = _step_of(windows, day, (hour or 0) if span == "hours" else None)
    window = windows[step]
    # A date stays as it was given, so that it is still there after a look at its month.
    inside = day is None or window.first <= day <= window.last
    for name, value in window.parameters(span).items():
        address[name] = str(day) if name == "date" and day and inside else value
    frame = given["zoom"] or _frame(groups)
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
            "plot": world.means(own[0], quantity, year, frame, plot_name("map", number))
            if in_cells
            else world.samples(own, quantity, year, frame, plot_name("map", number)),
        }
        for number, own in enumerate(filter(None, worlds))
    ]
    ends = ("00:00", "whole day") if len(dates) == 1 and not in_cells else dates[[0, -1]]
    return {
        "map_form": form,
        "maps": maps,
        "in_cells": in_cells,
        "quantity": quantity,
        "window": window,
        "missed_date": None if inside else day,
        "carried": [
            (name, value)
            for name, values in given_address.lists()
            for value in values
            if name not in form.fields
        ],
        "step": step,
        # As text, which is short enough for the 29,000 stops of ten years.
        "stops": " ".join(",".join(one.parameters(span).values()) for one in windows),
        "last_step": len(windows) - 1,
        "begins": str(ends[0]),
        "ends": str(ends[1]),
    }


def _step_of(windows: list[Window], day: date | None, hour: int | None) -> int:
    """The window that holds the time, or else the next, or else the last."""

    def reaches(window: Window, day: date) -> bool:
        if window.hours is None or hour is None:
            return window.hours is None and day <= window.last
        return (day, hour) < (window.last, window.hours[1])

    found = (step for step, window in enumerate(windows) if day and reaches(window, day))
    return next(found, len(windows) - 1)


def _frame(groups: list[Group]) -> Frame:
    """Of all the days, so that it holds still along the slider."""
    if any(group.spaceborne for group in groups):
        return WORLD
    about = [one for group in groups for one in group.about.values()]
    places = [(one["latitude_deg"], one["longitude_deg"]) for one in about]
    return Frame.around([place for place in places if None not in place], _PIERCE_REACH_DEG)


def _windows(dates: np.ndarray, span: str) -> list[Window]:
    """Only days with data have one. Of a single day, the slider offers the hours and the whole."""
    if span == "hours" or (span == "day" and len(dates) == 1):
        hours = [Window(day, day, hours) for day in dates.tolist() for hours in _HOURS]
        return hours + [Window(dates[0].item(), dates[0].item())] * (len(dates) == 1)
    key = dates.astype("M8[M]" if span == "month" else "M8[D]").astype(int) * (span != "all")
    starts = np.unique(key, return_index=True)[1]
    ends = np.append(starts[1:], len(dates)) - 1
    return list(map(Window, dates[starts].tolist(), dates[ends].tolist()))


def _layer(group: Group, window: Window, passes: str) -> Layer:
    layer = atlas.layer(group, window.first, window.last)
    points = layer.points
    if window.hours:
        hour = points.records["minute"] // 60
        points = points.take((hour >= window.hours[0]) & (hour < window.hours[1]))
    if passes:
        points = points.take(is_daytime(points.local_time_h) == (passes == "day"))
    return replace(layer, points=points)
