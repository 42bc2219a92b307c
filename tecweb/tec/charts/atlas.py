"""TEC across days: latitude against date and local time, and daily means beside the solar flux."""

from itertools import cycle

import numpy as np

from processing.columns import Floats, Ints
from processing.tec.results.aggregates import BAND_DEG, BANDS
from tecweb.tec.charts import parts, scales
from tecweb.tec.charts.parts import DAY_MS, Layout, Trace, rounded
from tecweb.tec.charts.scales import Quantity
from tecweb.tec.queries.atlas import Daily, Grid, Group
from tecweb.web.charts import MUTED, SERIES, chart

_FRAME: Layout = {"showline": True, "mirror": True, "showgrid": False, "zeroline": False}
_FRAME |= {"ticks": "outside", "ticklen": 4, "tickcolor": "var(--edge)"}
_MOST_DAYS_WITH_MARKERS = 800
_MOST_LINES = 12
_RANKS = {"Median receiver": 0.5, "90th percentile": 0.9, "10th percentile": 0.1}
_LEAST_DAYS_TO_CORRELATE = 10


def against_date(
    group: Group, step: int, grid: Grid, night: bool, quantity: Quantity, latitude: str, name: str
) -> str:
    """A column is drawn over its days, from midnight to midnight, and named by their middle."""
    start = np.datetime64(group.first, "h")
    middle, end = (start + np.timedelta64(h, "h") for h in (12 * step, 24 * step * len(grid.mean)))
    x = {"x0": f"{middle}:00", "dx": step * DAY_MS}
    axis: Layout = {"type": "date", "range": [f"{start}:00", f"{end}:00"]}
    if len(grid.mean) < 7:
        axis |= {"dtick": DAY_MS, "ticklabelmode": "period"}
        axis["tickformat"] = "%Y-%m-%d" if len(grid.mean) < 3 else "%b %-d"
    when = f"{step} days around " * (step > 1) + "%{x|%Y-%m-%d}"
    half = Grid(grid.mean[:, int(night)], grid.count[:, int(night)])
    label = f"{quantity.title} by {'night' if night else 'day'}, against latitude and date"
    return _cells(half, grid, quantity, x, axis, when, latitude, label, name)


def against_latitude(grid: Grid, quantity: Quantity, latitude: str, name: str) -> str:
    """The grid by date, averaged over its dates."""
    if not grid.count.any():
        return ""
    count, total = grid.count.sum(axis=0), np.nansum(grid.mean * grid.count, axis=0)
    means = np.divide(total, count, out=np.full(count.shape, np.nan), where=count > 0)
    bands = _bands(count)
    x = (BAND_DEG * (np.arange(BANDS) + 0.5) - 90)[bands]
    style = {"mode": "lines+markers", "marker": {"size": 4}}
    data = [
        parts.line(half, x, mean[bands], colour, quantity.unit, **style)
        for half, mean, colour in zip(("Day", "Night"), means, SERIES[1::-1], strict=True)
    ]
    ticks = {"ticksuffix": "°", "dtick": 30 if np.ptp(x) > 80 else 10, "tick0": 0}
    layout = {
        "xaxis": parts.titled(latitude, range=[x[0] - 2, x[-1] + 2], ticklabelstandoff=4, **ticks),
        "yaxis": parts.titled(f"{quantity.title} ({quantity.unit})", rangemode="tozero"),
    }
    return chart({"data": data, "layout": layout}, f"{quantity.title} against latitude", 280, name)


def against_local_time(grid: Grid, quantity: Quantity, name: str) -> str:
    axis = parts.titled("Local time (h)", range=[0, 24], dtick=3, tickangle=0)
    x, when = {"x0": 0.5, "dx": 1}, "%{x} ± 0.5 h"
    label = f"{quantity.title} against magnetic latitude and local time"
    return _cells(grid, grid, quantity, x, axis, when, "Magnetic latitude", label, name, 400)


def _bands(count: Ints) -> slice:
    """Those with values and a margin, so that one station does not shrink to a line."""
    used = np.flatnonzero(count.any(axis=0))
    return slice(max(used[0] - 2, 0), min(used[-1] + 3, BANDS)) if len(used) else slice(0, BANDS)


def _cells(
    grid: Grid,
    whole: Grid,
    quantity: Quantity,
    x: Trace,
    x_axis: Layout,
    when: str,
    latitude: str,
    label: str,
    name: str,
    height_px: int = 320,
) -> str:
    """Nothing is smoothed or filled in. Without any value there is no plot.

    The `whole` of which the grid is a part sets the colours and the latitudes.
    """
    if not grid.count.any():
        return ""
    bands = _bands(whole.count.reshape(-1, BANDS))
    south_deg, north_deg = (BAND_DEG * int(band) - 90 for band in (bands.start, bands.stop))
    cells = {
        **{"type": "heatmap", "name": "Cells", "coloraxis": "coloraxis", "hoverongaps": False},
        **{"y0": south_deg + BAND_DEG / 2, "dy": BAND_DEG, **x},
        "z": rounded(grid.mean[:, bands].T, quantity.decimals),
        "customdata": grid.count[:, bands].T,
        "hovertemplate": f"{quantity.hover('z')}<br>%{{y}} ± {BAND_DEG / 2:g}°<br>{when}<br>"
        "receiver-days: %{customdata}<extra></extra>",
    }
    ticks = {"ticksuffix": "°", "dtick": 30 if north_deg - south_deg > 80 else 10, "tick0": 0}
    layout = {
        "xaxis": x_axis | _FRAME,
        "yaxis": parts.titled(latitude, range=[south_deg, north_deg], **ticks, **_FRAME),
        "coloraxis": quantity.colours(scales.highest(whole.mean)),
        "margin": {"t": 10},
    }
    return chart({"data": [cells], "layout": layout}, label, height_px, name)


def daily_means(group: Group, days: Daily, name: str) -> str:
    """Two panels, because two axes on one could be scaled to suggest any likeness."""
    dense = len(days) > _MOST_DAYS_WITH_MARKERS
    data = []
    for (title, own), colour in zip(_series(group, days).items(), cycle(SERIES), strict=False):
        trace = _daily_line(title, own.date, own.vtec_tecu, colour, "TECU", dense)
        products = np.nan_to_num(_on_every_day(own.date, own.product)).astype(int).tolist()
        links = [f"/products/{pk}/" if pk else "" for pk in products]
        data.append(trace | {"meta": {"links": links}})
    axes, heights = [parts.titled("Mean vertical TEC (TECU)", rangemode="tozero")], [260]
    if len(known := days.take(np.isfinite(days.f107_sfu))):
        flux = _daily_line("F10.7", known.date, known.f107_sfu, MUTED, "sfu", dense)
        data.append(flux | {"yaxis": "y2", "showlegend": False})
        axes, heights = [*axes, parts.titled("F10.7 (sfu)")], [210, 130]
    layout = parts.stacked(axes, heights, parts.day_axis([days.date])) | {"showlegend": True}
    return chart({"data": data, "layout": layout}, "Daily mean TEC and solar flux", 430, name)


def _series(group: Group, days: Daily) -> dict[str, Daily]:
    """Each receiver's days. Of many receivers, the ones in the middle and near both ends."""
    if len(group.about) <= _MOST_LINES:
        own = {one.name: days.take(days.receiver == one.pk) for one in group.about}
        return {name: found for name, found in own.items() if len(found)}
    days = days.take(np.isfinite(days.vtec_tecu))
    days = days.take(np.lexsort((days.vtec_tecu, days.date)))
    _, first, count = np.unique(days.date, return_index=True, return_counts=True)
    return {
        name: days.take(first + np.rint(share * (count - 1)).astype(int))
        for name, share in _RANKS.items()
        if len(days)
    }


def _on_every_day(dates: np.ndarray, values: Floats | Ints) -> Floats:
    place = (dates - dates[0]).astype(int)
    spread = np.full(place[-1] + 1, np.nan)
    spread[place] = values
    return spread


def _daily_line(
    name: str, dates: np.ndarray, values: Floats, colour: str, unit: str, dense: bool
) -> Trace:
    """It breaks where a day is missing. A day without neighbours always gets a marker."""
    y = rounded(_on_every_day(dates, values), 2)
    trace = parts.line(name, None, y, colour, unit, width=1 if dense else 1.8)
    del trace["x"]
    trace |= {"x0": str(dates[0]), "dx": DAY_MS}
    if not dense:
        return trace | {"mode": "lines+markers", "marker": {"color": colour, "size": 6}}
    known = np.pad(np.isfinite(y), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        marker = {"color": colour, "size": 4 * alone, "opacity": 1, "line": {"width": 0}}
        trace |= {"mode": "lines+markers", "marker": marker}
    return trace


def against_flux(group: Group, days: Daily, name: str) -> str:
    days = days.take(np.isfinite(days.vtec_tecu + days.f107_sfu))
    if len(days) < 2:
        return ""
    data, series = [], _series(group, days)
    for (title, own), colour in zip(series.items(), cycle(SERIES), strict=False):
        if len(own) >= _LEAST_DAYS_TO_CORRELATE and np.ptp(own.f107_sfu) * np.ptp(own.vtec_tecu):
            title += f", r = {np.corrcoef(own.f107_sfu, own.vtec_tecu)[0, 1]:.2f}"
        own = own.take(parts.thinned(len(own), parts.MOST_MARKERS // len(series) + 1))
        size = 3 if len(days) > _MOST_DAYS_WITH_MARKERS else 7
        x = rounded(own.f107_sfu, 1)
        dots = parts.dots(title, x, own.vtec_tecu, colour, "TECU", marker={"size": size})
        hover = "<b>%{y:.1f} TECU</b> at %{x} sfu<br>%{text}<extra></extra>"
        data.append(dots | {"text": own.date, "hovertemplate": hover})
    layout = {
        "xaxis": parts.titled("F10.7 (sfu)"),
        "yaxis": parts.titled("Mean vertical TEC (TECU)", rangemode="tozero"),
        "legend": {"itemsizing": "constant"},
        "showlegend": True,
    }
    return chart({"data": data, "layout": layout}, "Daily mean TEC against solar flux", 340, name)
