"""How one run differs from another."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from processing.columns import Floats
from tecweb.tec.charts import parts
from tecweb.tec.queries.comparison import DcbChange
from tecweb.tec.queries.selection import label
from tecweb.web.charts import SERIES, chart


def dcb_changes(changes: Sequence[DcbChange]) -> str:
    days = sum(len(change.change_tecu) for change in changes)
    data = []
    for colour, change in zip(cycle(SERIES), changes):
        series = change.series
        name = f"{label(series.receiver)} {series.system} {series.signals}"
        mode = "lines" if days > parts.MOST_MARKERS else "lines+markers"
        x, y = series.days.date, change.change_tecu
        data.append(parts.line(name, x, y, colour, "TECU", width=1, mode=mode))
    x_axis = parts.day_axis([change.series.days.date for change in changes])
    y_axis = parts.titled("Change of the DCB (TECU)", rangemode="tozero")
    figure = {"data": data, "layout": {"xaxis": x_axis, "yaxis": y_axis, "showlegend": True}}
    return chart(figure, "Change of the adopted DCB by day", 300, "dcb-change")


def stec_changes(change_tecu: Floats) -> str:
    """The outermost bars also hold the thousandth of the links beyond each."""
    low, high = np.percentile(change_tecu, [0.1, 99.9]) + np.array([-0.05, 0.05])
    counts, edges = np.histogram(change_tecu.clip(low, high), 60, (low, high))
    bars = {
        "type": "bar",
        "x": (edges[1:] + edges[:-1]) / 2,
        "y": counts,
        "hovertemplate": "%{y} links near %{x:.2f} TECU<extra></extra>",
    }
    layout = {
        "xaxis": parts.titled("Change of slant TEC (TECU)"),
        "yaxis": parts.titled("Links", exponentformat="none"),
        "bargap": 0.05,
    }
    return chart({"data": [bars], "layout": layout}, "Changes of slant TEC", 300, "stec-change")
