"""The a-priori errors of one clock, beside those of each type of clock in its constellation."""

from typing import Any

import numpy as np
from django.utils.safestring import SafeString

from processing.clocks import stability
from processing.clocks.forecast import Forecast
from processing.clocks.series import QUARTER_HOUR_S, nan_median
from processing.columns import Floats
from processing.gnss.signals import SYSTEM_NAMES, in_system, satellite_name, system_of
from processing.gnss.time import DAY_S
from tecweb.web.charts import MUTED, SERIES, chart

_TICKS_S = {"10 s": 10, "30 s": 30, "5 min": 300, "15 min": 900, "1 h": 3600, "6 h": 21_600}
_TICKS_S |= {"24 h": 86_400}
_ERRORS_NS = [digit * 10.0**power for power in range(-3, 3) for digit in (1, 3)]
_ERROR_TICKS = {"tickvals": _ERRORS_NS, "ticktext": [f"{value:g}" for value in _ERRORS_NS]}
_SPACINGS_S = (30, 300, 900)
_SHORTEST_S = 3.0


def _curve(name: str, ahead_s: Floats, error_ns: Floats, **line: Any) -> dict[str, Any]:
    return {
        "name": name,
        "x": ahead_s,
        "y": np.round(error_ns, 5),
        "customdata": np.round(ahead_s / 60, 1),
        "mode": "lines",
        "line": line,
        "hovertemplate": "%{customdata} min: %{y:.3f} ns",
    }


def error_curves(forecast: Forecast, row: int) -> SafeString | None:
    code, history = forecast.satellite[row], forecast.history
    members = np.flatnonzero(in_system(forecast.satellite, system_of(code)))
    even_ns = history.offset_ns[members][:, history.time_s % QUARTER_HOUR_S == 0]
    ahead_s, errors_ns = stability.prediction_error_ns(even_ns, QUARTER_HOUR_S)
    ahead_s, errors_ns = ahead_s[ahead_s <= DAY_S], errors_ns[:, ahead_s <= DAY_S]
    own_ns = errors_ns[np.searchsorted(members, row)]
    if not own_ns[0] > 0:
        return None

    traces = [_curve(satellite_name(code), ahead_s, own_ns, color=SERIES[0], width=3)]
    traces += _below_sampling(float(own_ns[0]), satellite_name(code))
    sigma_ns = forecast.predictions[0].sigma_ns
    if sigma_ns is not None and np.isfinite(sigma_ns[row]).all():
        lead_s = forecast.time_s - history.time_s[np.isfinite(history.offset_ns[row])][-1]
        traces.append(_curve("Stated σ", lead_s, sigma_ns[row], color="var(--text)", dash="dash"))
    facts = [forecast.facts[member] for member in members]
    types = np.array([f"{each.block} {each.clock_type}".strip() for each in facts])
    for number, name in enumerate(np.unique(types)):
        label = f"{name or SYSTEM_NAMES[system_of(code)]}, median of {np.sum(types == name)}"
        median_ns = nan_median(errors_ns[types == name], axis=0)
        traces.append(_curve(label, ahead_s, median_ns, color=SERIES[1 + number % 7], width=1.5))

    ticks = {"tickvals": list(_TICKS_S.values()), "ticktext": list(_TICKS_S)}
    layout = {
        "xaxis": {"title": {"text": "Time since the last value"}, "type": "log", **ticks},
        "yaxis": {"title": {"text": "Expected error (ns)"}, "type": "log", **_ERROR_TICKS},
    }
    figure = {"data": traces, "layout": layout}
    return chart(figure, "A-priori errors of prediction and interpolation", 400, "clock-expected")


def _below_sampling(error_ns: float, name: str) -> list[dict[str, Any]]:
    """The prediction carried down from 15 min, and an arch for each spacing of a product."""
    short_s = np.geomspace(_SHORTEST_S, QUARTER_HOUR_S, 20)
    short_ns = stability.white_noise_error_ns(error_ns, QUARTER_HOUR_S, short_s)
    # The last time of each arch is NaN, which parts it from the next.
    since_s = [np.append(np.geomspace(_SHORTEST_S, 0.97 * at, 120), np.nan) for at in _SPACINGS_S]
    arches_ns = [
        stability.interpolation_error_ns(error_ns, QUARTER_HOUR_S, spacing_s, times_s)
        for spacing_s, times_s in zip(_SPACINGS_S, since_s, strict=True)
    ]
    return [
        _curve(f"{name}, assumed", short_s, short_ns, color=SERIES[0], width=2, dash="dot"),
        _curve("Interpolation", np.hstack(since_s), np.hstack(arches_ns), color=MUTED, width=1.5),
    ]
