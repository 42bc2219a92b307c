"""Put a plotly figure into a page as JSON, which static/tecweb/js/charts.js draws.

Colours may be CSS variables such as "var(--series-2)", which follow the theme. WebGL and map
traces are not available: they need `eval` or other hosts, which the page's policy forbids.
"""

import html
import math
from datetime import date
from typing import Any

import numpy as np
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from pydantic_core import to_json

SERIES = tuple(f"var(--series-{n})" for n in range(1, 9))
MUTED = "var(--muted)"
GOOD, WARNING, BAD = "var(--good)", "var(--warning)", "var(--bad)"
SEQUENTIAL = "Viridis"
DIVERGING = [
    [0.0, "#1f5fae"],
    [0.25, "#6ba3d6"],
    [0.5, "var(--chart-zero)"],
    [0.75, "#e8896a"],
    [1.0, "#b5232f"],
]

_WRITTEN_BY_US = ("hovertemplate", "texttemplate", "links")


def chart(figure: Any, label: str, height: int = 360, name: str = "") -> SafeString:
    """The HTML of a plotly Figure or, faster, of a dict with "data" and "layout".

    All text is shown as typed, and a newline breaks the line. Only hover and text templates are
    markup, so they must hold no text from users. A trace with `meta={"links": paths}` opens the
    path of a clicked point. `label` describes the plot to screen readers; `name` is its id.
    """
    text = to_json(figure_json(figure)).decode()  # Several times faster than `json` on numbers.
    return format_html(
        '<div class="chart" role="figure" aria-label="{}" style="height:{}px"{}>'
        '<script type="application/json">{}</script></div>',
        label,
        height,
        format_html(' id="{}"', name) if name else "",
        mark_safe(text.replace("<", "\\u003c")),
    )


def figure_json(figure: Any) -> dict[str, Any]:
    if not isinstance(figure, dict):
        layout = figure.layout.to_plotly_json()
        layout.pop("template", None)
        figure = {"data": [trace.to_plotly_json() for trace in figure.data], "layout": layout}
    return _plain(figure)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: item if key in _WRITTEN_BY_US else _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return _plain_array(np.asarray(value))
    return value


def _plain_array(array: np.ndarray) -> Any:
    if array.dtype.kind == "f":
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    if array.dtype.kind == "M":
        text = np.datetime_as_string(array, unit="auto")
        return np.where(np.isnat(array), np.array(None), text).tolist()
    return array.tolist() if array.dtype.kind in "biu" else _plain(array.tolist())
