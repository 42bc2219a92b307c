"""Pieces that several plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.time import to_datetime64

Trace = dict[str, Any]
Layout = dict[str, Any]

# Viridis without its darkest end, in which small markers are lost on the dark theme.
_TEC_COLOURS = ("#463f87", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725")
TEC_SCALE = [[step / 5, colour] for step, colour in enumerate(_TEC_COLOURS)]

DAY_MS = 86_400_000
MOST_MARKERS = 4000  # In one trace; a browser draws each as an element of its own.


def rounded(values: Any, decimals: int = 3) -> Floats:
    """Single precision would show in JSON as a long tail of digits."""
    return np.round(np.asarray(values, float), decimals)


def times(time_s: Floats) -> list[str]:
    unit: Any = "ms" if (time_s % 1).any() else "s"
    return np.datetime_as_string(to_datetime64(time_s), unit).tolist()


def thinned(count: int, most: int = MOST_MARKERS) -> slice:
    return slice(None, None, max(-(-count // most), 1))


def with_gaps(values: Any, before: Ints) -> Floats:
    """A line breaks at the NaN that this puts before each of these rows."""
    return np.insert(rounded(values), before, np.nan)


def titled(text: str, **details: Any) -> Layout:
    return {"title": {"text": text}, **details}


def time_axis(time_s: Floats) -> Layout:
    margin_s = max(np.ptp(time_s) / 100, 1)
    span = times(np.round([time_s.min() - margin_s, time_s.max() + margin_s]))
    return titled("GPS time", type="date", hoverformat="%H:%M:%S", range=span, ticklabelstandoff=5)


def day_axis(dates: Sequence[np.ndarray]) -> Layout:
    """For these ascending dates. A single day has room around it, and ticks fall on days."""
    first, last = min(days[0] for days in dates), max(days[-1] for days in dates)
    span_days = int((last - first).astype(int))
    margin = np.timedelta64(max(14, span_days * 24 // 50), "h")
    span = [f"{first - margin}:00", f"{last + margin}:00"]
    ticks = {"dtick": DAY_MS} if span_days < 7 else {}
    return {
        "type": "date",
        "hoverformat": "%Y-%m-%d",
        "range": span,
        "ticklabelstandoff": 5,
        **ticks,
    }


def stacked(axes: Sequence[Layout], heights: Sequence[float], x: Layout) -> Layout:
    """Panels y, y2, ... from the top down, over one x axis. `heights` are in pixels."""
    gap = 26
    total = sum(heights) + gap * (len(heights) - 1)
    spikes = {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikedash": "dot"}
    last = f"y{len(axes)}" if len(axes) > 1 else "y"
    layout, top = {"xaxis": {"anchor": last, "spikecolor": "var(--muted)", **spikes, **x}}, total
    for number, (axis, height) in enumerate(zip(axes, heights, strict=True), 1):
        domain = [max(top - height, 0) / total, top / total]
        layout[f"yaxis{number if number > 1 else ''}"] = {"domain": domain, **axis}
        top -= height + gap
    return layout


def tec_colours(vtec_tecu: Floats) -> Layout:
    """One scale for a day's plots, which a few extreme links do not flatten."""
    known = vtec_tecu[np.isfinite(vtec_tecu)]
    low, high = np.percentile(known, [0.5, 99.5]) if len(known) else (0, 1)
    bar = {"title": {"text": "Vertical TEC (TECU)"}}
    return {"colorscale": TEC_SCALE, "cmin": float(low), "cmax": float(high), "colorbar": bar}


def coloured(x: Any, y: Any, vtec_tecu: Floats, hover: str, size: int = 5) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "vertical TEC",
        "showlegend": False,
        "x": x,
        "y": y,
        "marker": {"color": rounded(vtec_tecu), "coloraxis": "coloraxis", "size": size},
        "hovertemplate": f"<b>%{{marker.color:.2f}} TECU</b><br>{hover}<extra></extra>",
    }


def line(name: str, x: Any, y: Any, colour: str, unit: str, **details: Any) -> Trace:
    """`unit` becomes markup, so it is never a user's text."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": rounded(y),
        "line": {
            "color": colour,
            "width": details.pop("width", 2),
            "dash": details.pop("dash", "solid"),
        },
        "hovertemplate": f"%{{fullData.name}}<br><b>%{{y}} {unit}</b><br>%{{x}}<extra></extra>",
        **details,
    }


def dots(name: str, x: Any, y: Any, colour: str, unit: str, **details: Any) -> Trace:
    marker = {"color": colour, "size": 3.5, "opacity": 0.6, **details.pop("marker", {})}
    return line(name, x, y, colour, unit, **({"mode": "markers", "marker": marker} | details))
