"""How far the DCB methods lie apart from day to day (after Kriegel 2012, figure 37)."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from tecweb.tec.charts import parts
from tecweb.tec.charts.dcb import UNITS, names_of
from tecweb.tec.queries.history import Series, differences_tecu
from tecweb.web.charts import SERIES, chart

LEAST_DAYS = 3
_WIDTHS = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()


def distribution(all_series: Sequence[Series], unit: str) -> str:
    """Outlines on shared bins, whose outermost ones also hold what lies beyond them."""
    # Alone, a series has the first colour in the history, and its methods those after it.
    found, colours, palette = {}, {}, cycle(SERIES[1:] + SERIES[:1])
    for series, prefix in zip(all_series, names_of(all_series), strict=True):
        for method, tecu in differences_tecu(series).items():
            name = f"{prefix}, {method}" if prefix else method[0].upper() + method[1:]
            colours[name] = next(palette)
            if len(tecu) >= LEAST_DAYS:
                found[name] = tecu * series.per_tecu(unit)
    if not found:
        return ""
    every = np.concatenate([[0.0], *found.values()])
    low, high = np.percentile(every, [0.5, 99.5], method="nearest")
    low, high = min(low, 0), max(high, 0)
    bins = np.clip(4 * np.sqrt(max(map(len, found.values()))), 10, 60)
    width = _WIDTHS[np.searchsorted(_WIDTHS[:-1], (high - low) / bins)]
    first, last = round(low / width), round(high / width)
    centres = np.round(width * np.arange(first - 1, last + 2), 6)
    data = []
    for name, values in found.items():
        place = np.round(values / width).clip(first, last).astype(int) - first + 1
        trace = parts.line(
            name, centres, np.bincount(place, minlength=len(centres)), colours[name], "days"
        )
        trace["line"]["shape"] = "hvh"
        data.append(trace | {"fill": "tozeroy", "fillcolor": "rgba(128,140,150,0.12)"})
    layout = {
        "xaxis": parts.titled(f"Difference from the adopted method ({UNITS[unit]})"),
        "yaxis": parts.titled("Days", rangemode="tozero"),
        "showlegend": True,
    }
    label = "Distribution of the differences between methods"
    return chart({"data": data, "layout": layout}, label, 300, "differences")
