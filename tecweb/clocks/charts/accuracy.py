"""Figures of scores."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from django.utils.safestring import SafeString

from processing.clocks.fits import FITS
from processing.clocks.scoring import HORIZONS_H, GroupScore, Scores, scores_by_group
from processing.clocks.series import nan_median
from processing.gnss.time import to_datetime64
from tecweb.web.charts import MUTED, SERIES, chart

_DASHES = dict(zip(FITS, ("dot", "dash", "dashdot"), strict=True))
_HOVER = {"hovertemplate": "%{x}: %{y:.3f} ns"}
_RMS_AXIS = {"title": {"text": "Median RMS (ns)"}, "rangemode": "tozero"}


def styles(predictors: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A line for each predictor, the same in every figure: ours first, plain fits in grey."""
    ours, *others = dict.fromkeys(predictors)
    rivals = [name for name in others if name not in FITS]
    lines = {ours: {"color": SERIES[0], "width": 3}}
    lines |= {name: {"color": SERIES[1 + n % 7], "width": 2} for n, name in enumerate(rivals)}
    plain = (name for name in others if name in FITS)
    return lines | {name: {"color": MUTED, "width": 1, "dash": _DASHES[name]} for name in plain}


def _line(name: str, line: Mapping[str, Any], x: Any, y: Any, **more: Any) -> dict[str, Any]:
    mode = "lines" if "dash" in line else "lines+markers"
    return {"name": name, "x": x, "y": y, "mode": mode, "line": line, **_HOVER, **more}


def by_horizon(groups: Sequence[GroupScore], field: str) -> SafeString:
    traces = []
    for name, line in styles([row.predictor for row in groups]).items():
        rows = [row for row in groups if row.predictor == name]
        values = [getattr(row, field) for row in rows]
        traces.append(_line(name, line, [row.horizon_h for row in rows], values))
    xaxis = {"title": {"text": "Horizon (h)"}, "tickvals": HORIZONS_H}
    figure = {"data": traces, "layout": {"xaxis": xaxis, "yaxis": _RMS_AXIS, "showlegend": True}}
    return chart(figure, "Prediction error against horizon", name="error-by-horizon")


def _without_plain_fits(scores: Scores) -> dict[str, dict[str, Any]]:
    lines = styles(scores.predictor.tolist()) if len(scores) else {}
    return {name: line for name, line in lines.items() if "dash" not in line}


def by_satellite(scores: Scores, field: str, link: Callable[[str], str]) -> SafeString:
    groups = scores_by_group(scores, "satellite")
    traces: list[dict[str, Any]] = []
    for name, line in _without_plain_fits(scores).items():
        rows = [row for row in groups if row.predictor == name]
        # Ours are bars, and the others marks on them.
        marks = {"mode": "markers", "marker": {"color": line["color"], "symbol": "diamond"}}
        trace = marks if traces else {"type": "bar", "marker": {"color": line["color"]}}
        traces.append(
            {
                **trace,
                "name": name,
                "x": [row.group for row in rows],
                "y": [getattr(row, field) for row in rows],
                "meta": {"links": [link(row.group) for row in rows]},
                **_HOVER,
            }
        )
    layout = {"xaxis": {"type": "category"}, "yaxis": _RMS_AXIS, "showlegend": True}
    return chart({"data": traces, "layout": layout}, "RMS per satellite", name="rms-by-satellite")


def over_time(scores: Scores, field: str, links: Mapping[float, str]) -> SafeString:
    traces = []
    for name, line in _without_plain_fits(scores).items():
        own = scores.take(scores.predictor == name)
        issues_s = np.unique(own.issue_s)
        medians = [float(nan_median(getattr(own, field)[own.issue_s == at])) for at in issues_s]
        meta = {"links": [links[at] for at in issues_s]}
        traces.append(_line(name, line, to_datetime64(issues_s), medians, meta=meta))
    xaxis = {"type": "date", "title": {"text": "Issue time (GPS)"}}
    layout = {"xaxis": xaxis, "yaxis": _RMS_AXIS, "showlegend": True}
    return chart({"data": traces, "layout": layout}, "RMS over time", name="rms-over-time")
