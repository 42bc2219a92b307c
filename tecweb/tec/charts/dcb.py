"""The DCB history: values in the main panel, overlays on axes of their own, and counts below."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import cycle
from textwrap import wrap
from typing import Any

import numpy as np

from processing.columns import Floats, Mask
from tecweb.datasets.models import HardwareChange
from tecweb.tec.charts import parts
from tecweb.tec.charts.parts import Layout, Trace, rounded
from tecweb.tec.models import PUBLISHED, Overlay
from tecweb.tec.queries.history import Days, Series, reasons_of
from tecweb.tec.queries.selection import label
from tecweb.tec.standing import Assessment, ReviewState
from tecweb.web.charts import BAD, MUTED, SERIES, WARNING, chart

UNITS = {"tecu": "TECU", "ns": "ns"}
PANELS = {"hours": "Hours", "quality": "Quality", "pairs": "Pairs", "negative_links": "Negative"}
OVERLAYS = {"f107_sfu": "F10.7 (sfu)", "local_time_h": "Local time of the node (h)"}

_MOST_DAYS_WITH_MARKERS = 800
_MOST_MARKS = 400  # More would hide the lines, so they wait for a click on the legend.
_MOST_IN_LEGEND = 16  # More would push the plot aside; pointing at a line still names it.
_MAIN_PX, _PANEL_PX = 330, 70
_SYMBOLS = ("square", "triangle-up", "diamond", "triangle-down", "star")


@dataclass(frozen=True)
class Shown:
    """What a reader has asked to see beside the adopted values."""

    unit: str = "tecu"
    raw: bool = True
    centred: bool = False  # Each series about its median, to compare receivers.
    panels: Collection[str] = ()
    overlays: Collection[str] = ()
    uploads: Sequence[Overlay] = ()
    changes: Sequence[HardwareChange] = ()


class _Line:
    """A series laid out on every day from its first to its last, so that no dates need be sent."""

    def __init__(self, series: Series, shown: Shown, name: str, colour: str, dense: bool) -> None:
        self.series, self.name, self.colour, self.dense = series, name, colour, dense
        self.unit, self.factor = UNITS[shown.unit], series.per_tecu(shown.unit)
        days = series.days
        self.centre_tecu = float(np.median(days.tecu)) if shown.centred else 0.0
        self.place = (days.date - days.date[0]).astype(int)
        products = np.nan_to_num(self.spread(days.product)).astype(int).tolist()
        self.links = {"meta": {"links": [f"/products/{pk}/" if pk else "" for pk in products]}}

    def in_unit(self, tecu: Floats) -> Floats:
        return (tecu - self.centre_tecu) * self.factor

    def spread(self, values: Any) -> Floats:
        """NaN on the days without a product, where lines then break."""
        daily = np.full(self.place[-1] + 1, np.nan)
        daily[self.place] = values
        return daily

    def trace(self, name: str, values: Floats, colour: str, unit: str, **style: Any) -> Trace:
        """Where the days are too many for markers, only the adopted line carries the links."""
        trace = parts.line(name, None, self.spread(values), colour, unit, **style)
        del trace["x"]
        trace |= {"x0": str(self.series.days.date[0]), "dx": parts.DAY_MS}
        if self.dense:
            return trace | {"mode": "lines"}
        marker = {"color": colour, "size": 5, **style.get("marker", {})}
        return trace | {"mode": style.get("mode", "lines+markers"), "marker": marker, **self.links}

    def named(self, what: str) -> str:
        return f"{self.name}, {what}" if self.name else what[0].upper() + what[1:]


def history(all_series: Sequence[Series], shown: Shown, height_px: int = _MAIN_PX) -> str:
    dense = sum(len(series.days) for series in all_series) > _MOST_DAYS_WITH_MARKERS
    colours = cycle(SERIES)
    names = names_of(all_series)
    lines = [
        _Line(s, shown, n, next(colours), dense) for s, n in zip(all_series, names, strict=True)
    ]
    data = [trace for line in lines for trace in _values(line, shown, colours, len(lines) == 1)]
    if len(lines) > _MOST_IN_LEGEND:
        data = [trace | {"showlegend": False} for trace in data]
    data += _marks(lines)
    panels = [name for name in PANELS if name in shown.panels and _any_has(lines, name)]
    for number, name in enumerate(panels, 2):
        data += [_counts(line, name) | {"yaxis": f"y{number}"} for line in lines]
    title = f"DCB{' less its median' * shown.centred} ({UNITS[shown.unit]})"
    axes = [parts.titled(title, zeroline=shown.centred), *map(_panel_axis, panels)]
    x_axis = parts.day_axis([series.days.date for series in all_series])
    layout = parts.stacked(axes, [height_px] + [_PANEL_PX] * len(panels), x_axis)
    layout |= {
        "showlegend": True,
        "legend": {"traceorder": "normal"},
        **_hardware_changes(shown.changes),
    }
    _add_overlays(data, layout, lines, shown, colours)
    height_px += 90 + (_PANEL_PX + 26) * len(panels)
    return chart({"data": data, "layout": layout}, "Receiver DCB by day", height_px, "dcb")


def names_of(all_series: Sequence[Series]) -> list[str]:
    """Only what tells the series apart."""
    receivers = [label(series.receiver) for series in all_series]
    signals = [f"{series.system} {series.signals}" for series in all_series]
    differing = [words for words in (receivers, signals) if len(set(words)) > 1]
    return [" ".join(words[i] for words in differing) for i in range(len(all_series))]


def _values(line: _Line, shown: Shown, colours: Iterator[str], alone: bool) -> Iterator[Trace]:
    """On its own, a series gives each method a colour; among others it keeps its own."""
    days, unit = line.series.days, line.unit
    adopted = line.trace(line.name or "Adopted", line.in_unit(days.tecu), line.colour, unit)
    sigma = rounded(line.spread(days.sigma_tecu * line.factor), 2)
    if line.dense:
        yield from _band(line)
        adopted["line"]["width"] = 1.3
    else:
        adopted["error_y"] = {"array": sigma, "color": line.colour, "thickness": 1, "width": 2}
        adopted["marker"]["size"] = 7
    adopted["hovertemplate"] = adopted["hovertemplate"].replace("%{y}", "%{y} ± %{customdata}")
    yield adopted | {"customdata": sigma, "legendgroup": line.name, "zorder": 1, **line.links}
    if shown.raw and not np.array_equal(days.raw_tecu, days.tecu):
        style = {"mode": "markers", "marker": {"symbol": "circle-open", "size": 9}, "width": 0.6}
        colour = MUTED if line.dense else line.colour
        yield line.trace(line.named("raw"), line.in_unit(days.raw_tecu), colour, unit, **style)
    for symbol, (name, tecu) in zip(cycle(_SYMBOLS), line.series.others_tecu.items()):
        colour = next(colours) if alone else line.colour
        dash = "dash" if name.startswith(PUBLISHED) else "dot"
        style = {"marker": {"symbol": symbol, "size": 6}, "width": 1, "dash": dash}
        yield line.trace(line.named(name), line.in_unit(tecu), colour, unit, **style)


def _band(line: _Line) -> Iterator[Trace]:
    """One standard error to each side. It cannot break, so across a gap it has no width."""
    days = line.series.days
    middle = np.interp(np.arange(line.place[-1] + 1), line.place, line.in_unit(days.tecu))
    sigma = np.nan_to_num(line.spread(days.sigma_tecu * line.factor))
    quiet = {"hoverinfo": "skip", "hovertemplate": None, "showlegend": False}
    edge = line.trace("1σ", days.tecu, line.colour, "", width=0, legendgroup=line.name, **quiet)
    yield edge | {"y": rounded(middle - sigma, 2)}
    filled = {"fill": "tonexty", "fillcolor": "rgba(128,140,150,0.25)"}
    yield edge | {"y": rounded(middle + sigma, 2), **filled}


def _marks(lines: Sequence[_Line]) -> Iterator[Trace]:
    """Rings and crosses on the adopted values that deserve a second look."""
    marks = {
        "Doubtful": (lambda d: d.assessment == Assessment.DOUBTFUL.value, "circle-open", WARNING),
        "Bad": (lambda d: d.assessment == Assessment.BAD.value, "diamond-open", BAD),
        "Own datum": (_off_the_datum, "triangle-up-open", MUTED),
        "Flagged": (lambda d: d.review_state == ReviewState.FLAGGED.value, "square-open", WARNING),
        "Rejected": (lambda d: ~d.counted, "x-thin-open", BAD),
    }
    for name, (applies, symbol, colour) in marks.items():
        found = [(line, line.series.days.take(applies(line.series.days))) for line in lines]
        if count := sum(len(days) for _, days in found):
            rows = parts.thinned(count)
            x = np.concatenate([days.date for _, days in found])[rows]
            y = np.concatenate([line.in_unit(days.tecu) for line, days in found])[rows]
            products = np.concatenate([days.product for _, days in found])[rows]
            size, width = (5, 1) if lines[0].dense else (14, 2)
            marker = {"symbol": symbol, "size": size, "opacity": 1, "line": {"width": width}}
            trace = parts.dots(name, x, y, colour, lines[0].unit, marker=marker, zorder=2)
            trace["visible"] = count <= _MOST_MARKS or name == "Rejected" or "legendonly"
            if name.lower() in Assessment.values and count <= _MOST_MARKS:
                trace["text"] = list(map(_hover_text, reasons_of(products)))
                trace["hovertemplate"] = (
                    f"<b>{name}</b>, %{{x|%Y-%m-%d}}<br>%{{text}}<extra></extra>"
                )
            yield trace | {"meta": {"links": [f"/products/{pk}/" for pk in products]}}


def _off_the_datum(days: Days) -> Mask:
    """Among days with published satellite biases, one without them only seems to jump."""
    return (days.own_datum == 1) & (days.own_datum == 0).any()


def _hover_text(reasons: list[str]) -> str:
    return "<br>".join(escape(line, quote=False) for reason in reasons for line in wrap(reason, 45))


def _any_has(lines: Sequence[_Line], column: str) -> bool:
    return any(np.isfinite(getattr(line.series.days, column)).any() for line in lines)


def _counts(line: _Line, column: str) -> Trace:
    name, values = line.named(column.replace("_", " ")), getattr(line.series.days, column)
    trace = line.trace(name, values, line.colour, "", width=1, marker={"size": 4})
    return trace | {"showlegend": False, "legendgroup": line.name, "cliponaxis": False}


def _panel_axis(name: str) -> Layout:
    if name == "quality":
        return parts.titled(PANELS[name], range=[-0.3, 5.3], tickvals=[0, 5])
    if name == "hours":
        return parts.titled(PANELS[name], range=[-1.5, 25.5], tickvals=[0, 24])
    counts = {"rangemode": "tozero", "minallowed": 0, "nticks": 3, "exponentformat": "SI"}
    return parts.titled(PANELS[name], **counts, autorangeoptions={"include": 2})


def _hardware_changes(changes: Sequence[HardwareChange]) -> Layout:
    shapes, annotations = [], []
    for change in changes:
        # Between the last day of the old hardware and the first of the new.
        x = f"{np.datetime64(change.day) - np.timedelta64(12, 'h')}:00"
        style = {"color": MUTED, "width": 1.5, "dash": "dash"}
        shapes.append(
            {"type": "line", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, "line": style}
        )
        annotations.append(
            {"x": x, "y": 1, "yref": "paper", "xanchor": "left", "yanchor": "top", "textangle": -90}
            | {"text": change.description[:30], "showarrow": False, "font": {"size": 11}}
            | {"hovertext": f"{change.receiver}, {change}"}
        )
    return {"shapes": shapes, "annotations": annotations}


def _add_overlays(
    data: list[Trace], layout: Layout, lines: Sequence[_Line], shown: Shown, colours: Iterator[str]
) -> None:
    """Each gets an axis on the right, but for a series in a unit of DCB."""
    groups = {}
    for column, title in OVERLAYS.items():
        if column in shown.overlays and _any_has(lines, column):
            colour = next(colours)
            groups[title, colour] = list(_conditions(lines, column, colour))
    for upload in shown.uploads:
        colour = next(colours)
        if upload.unit.lower() in UNITS:
            data.append(_uploaded_dcb(upload, colour, lines[0], shown))
        else:
            title = f"{upload.name} ({upload.unit})" if upload.unit else upload.name
            groups[title, colour] = [_uploaded(upload, title, colour)]
    first = 1 + sum(key.startswith("yaxis") for key in layout)
    for number, ((title, colour), traces) in enumerate(groups.items(), first):
        data += [trace | {"yaxis": f"y{number}"} for trace in traces]
        layout[f"yaxis{number}"] = {
            "title": {"text": title[:40], "font": {"color": colour}, "standoff": 6},
            "tickfont": {"color": colour},
            "tickmode": "auto",
            **{"overlaying": "y", "side": "right", "showgrid": False, "zeroline": False},
            **({"anchor": "free", "autoshift": True, "shift": 12} if number > first else {}),
        }


def _conditions(lines: Sequence[_Line], column: str, colour: str) -> Iterator[Trace]:
    for line in {line.series.receiver: line for line in lines}.values():
        name = OVERLAYS[column] + f", {line.name}" * bool(line.name)
        values = getattr(line.series.days, column)
        if column == "local_time_h" and line.dense:  # No stroke where it passes midnight.
            values = np.where(np.abs(np.diff(values, prepend=values[0])) > 12, np.nan, values)
        style = {"width": 1.2, "marker": {"size": 3}, "mode": "lines+markers"}
        yield line.trace(name, values, colour, "", **style)


def _uploaded(upload: Overlay, name: str, colour: str) -> Trace:
    days = sorted(upload.values)
    mode = "lines" if len(days) > _MOST_DAYS_WITH_MARKERS else "lines+markers"
    values = [upload.values[day] for day in days]
    trace = parts.line(name, np.array(days, "M8[D]"), values, colour, "", width=1.2, mode=mode)
    return trace | {"y": np.array(values), "marker": {"color": colour, "size": 4}}


def _uploaded_dcb(upload: Overlay, colour: str, line: _Line, shown: Shown) -> Trace:
    """Converted, if need be, with the frequencies of the first series."""
    trace = _uploaded(upload, upload.name, colour)
    values = trace["y"] / line.series.per_tecu(upload.unit.lower()) * line.factor
    return trace | {"y": rounded(values - np.median(values) * shown.centred)}
