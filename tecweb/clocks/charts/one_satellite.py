"""Figures of one satellite's clock, and of a live filter."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from django.utils.safestring import SafeString

from processing.clocks.forecast import Forecast
from processing.clocks.kalman import Issue
from processing.clocks.scoring import strict_error_ns
from processing.clocks.series import HOUR_S, QUARTER_HOUR_S, nan_median
from processing.clocks.stability import amplitude_spectrum, deviations
from processing.columns import Floats
from processing.gnss.signals import in_system, satellite_names, system_of
from processing.gnss.time import DAY_S, to_datetime64
from tecweb.clocks.charts.accuracy import styles
from tecweb.web.charts import MUTED, SERIES, chart

_TEXT = "var(--text)"
_TIME_AXIS = {"type": "date", "title": {"text": "GPS time"}}


def _axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def _curve(name: str, time_s: Floats, values_ns: Floats, line: dict[str, Any]) -> dict[str, Any]:
    x, y = to_datetime64(time_s), np.round(values_ns, 4)
    hover = "%{x}: %{y:.2f} ns"
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": line, "hovertemplate": hover}


def _band(time_s: Floats, centre_ns: Floats, sigma_ns: Floats | None) -> list[dict[str, Any]]:
    if sigma_ns is None:
        return []
    outline_ns = np.append(centre_ns + 2 * sigma_ns, (centre_ns - 2 * sigma_ns)[::-1])
    outline = _curve("2σ band", np.append(time_s, time_s[::-1]), outline_ns, {"width": 0})
    filling = {"fill": "toself", "fillcolor": SERIES[0], "opacity": 0.18, "hoverinfo": "skip"}
    return [outline | filling | {"hovertemplate": None}]


def _own(values: Floats | None, row: int) -> Floats | None:
    return None if values is None else values[row]


def history_and_prediction(forecast: Forecast, row: int) -> SafeString:
    """Less a line through the history, without which all would look straight."""
    known_s, known_ns = forecast.history.time_s, forecast.history.offset_ns[row]
    present = np.isfinite(known_ns)
    trend = np.polynomial.Polynomial.fit(known_s[present], known_ns[present], 1)
    ours, time_s = forecast.predictions[0], forecast.time_s
    predicted_ns = ours.offset_ns[row] - trend(time_s)
    traces = [
        *_band(time_s, predicted_ns, _own(ours.sigma_ns, row)),
        _curve("History", known_s, known_ns - trend(known_s), {"color": MUTED, "width": 1.5}),
        _curve("Prediction", time_s, predicted_ns, {"color": SERIES[0], "width": 2.5}),
    ]
    if forecast.reference_ns is not None and np.isfinite(forecast.reference_ns[row]).any():
        members = in_system(forecast.satellite, system_of(forecast.satellite[row]))
        datum_ns = nan_median((ours.offset_ns - forecast.reference_ns)[members], axis=0)
        reference_ns = forecast.reference_ns[row] + datum_ns * (members.sum() > 2) - trend(time_s)
        traces.append(_curve("Reference", time_s, reference_ns, {"color": _TEXT, "width": 1.5}))
    shown = to_datetime64(np.array([max(known_s[0], time_s[0] - 4 * DAY_S), time_s[-1]]))
    layout = {"xaxis": _TIME_AXIS | {"range": shown}, "yaxis": _axis("Offset less a line (ns)")}
    figure = {"data": traces, "layout": layout}
    return chart(figure, "History, prediction and reference", 400, "clock-history")


def errors(forecast: Forecast, row: int) -> SafeString | None:
    if forecast.reference_ns is None:
        return None
    members = in_system(forecast.satellite, system_of(forecast.satellite[row]))
    lines, traces = styles([each.name for each in forecast.predictions]), []
    for each in forecast.predictions:
        error_ns = strict_error_ns((each.offset_ns - forecast.reference_ns)[members])
        own_ns = error_ns[members[:row].sum()]
        if np.isfinite(own_ns).any():
            traces.append(_curve(each.name, forecast.time_s, own_ns, lines[each.name]))
    if not traces:
        return None
    band = _band(forecast.time_s, 0 * forecast.time_s, _own(forecast.predictions[0].sigma_ns, row))
    layout = {"xaxis": _TIME_AXIS, "yaxis": _axis("Strict error (ns)")}
    return chart({"data": band + traces, "layout": layout}, "Errors", name="clock-errors")


def _evenly_sampled_ns(forecast: Forecast, row: int) -> Floats:
    return forecast.history.offset_ns[row, forecast.history.time_s % QUARTER_HOUR_S == 0]


def stability(forecast: Forecast, row: int) -> SafeString:
    tau_s, allan, hadamard = deviations(_evenly_sampled_ns(forecast, row), QUARTER_HOUR_S)
    traces = [
        {"name": name, "x": tau_s, "y": y, "hovertemplate": "%{x:.0f} s: %{y:.2e}"}
        | {"mode": "lines+markers"}
        for name, y in (("Allan", allan), ("Hadamard", hadamard))
    ]
    layout = {
        "xaxis": _axis("Averaging time (s)", type="log", dtick=1),
        "yaxis": _axis("Overlapping deviation", type="log", dtick="D2", tickformat=".0e"),
    }
    return chart({"data": traces, "layout": layout}, "Frequency stability", name="clock-stability")


def spectrum(forecast: Forecast, row: int) -> SafeString:
    period_h, amplitude_ns = amplitude_spectrum(_evenly_sampled_ns(forecast, row), QUARTER_HOUR_S)
    orbit_h = forecast.facts[row].period_s / HOUR_S
    trace = {"x": orbit_h / period_h, "y": amplitude_ns, "customdata": np.round(period_h, 2)}
    style = {"mode": "lines", "hovertemplate": "%{customdata} h: %{y:.3f} ns<extra></extra>"}
    layout = {
        "xaxis": _axis(f"Cycles per orbit of {orbit_h:.2f} h", range=[0, 6.5], dtick=1),
        "yaxis": _axis("Amplitude (ns)", rangemode="tozero"),
    }
    figure = {"data": [trace | style], "layout": layout}
    return chart(figure, "Amplitude spectrum", name="clock-spectrum")


def amplitude_against_sun(points: Sequence[Sequence[Any]]) -> SafeString | None:
    """Each point is an issue time, the Sun's angle and the amplitude."""
    if not points:
        return None
    labels, angle_deg, amplitude_ns = zip(*points, strict=True)
    trace = {"x": angle_deg, "y": amplitude_ns, "text": labels, "mode": "markers"}
    hover = {"hovertemplate": "%{text}: %{y:.3f} ns at %{x:.1f}°<extra></extra>"}
    layout = {
        "xaxis": _axis("Sun's angle over the orbit plane (°)"),
        "yaxis": _axis("Amplitude once per orbit (ns)", rangemode="tozero"),
    }
    figure = {"data": [trace | hover], "layout": layout}
    return chart(figure, "Orbital amplitude against the Sun's angle", name="clock-orbital")


def live_sigmas(issue: Issue) -> SafeString:
    hours = np.array([6, 1])
    sigma_ns = issue.predict(issue.issue_s + hours * HOUR_S)[1]
    traces = [
        {"type": "bar", "name": f"{h} h ahead", "x": satellite_names(issue.satellite), "y": column}
        for h, column in zip(hours, sigma_ns.T, strict=True)
    ]
    layout = {"barmode": "overlay", "yaxis": _axis("Stated σ (ns)", hoverformat=".3f")}
    return chart({"data": traces, "layout": layout}, "Stated uncertainty", name="live-sigma")
