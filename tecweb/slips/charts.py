"""The figures of a slip study."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from processing.tec.slips import DETECTORS
from processing.tec.slips.tally import CYCLES, EDGES, OUTCOMES, Study, Tally, percent
from tecweb.web.charts import SERIES

TITLES = {
    "two_sided": "Two-sided (default)",
    "wide_lane_mean": "Wide-lane running mean",
    "wide_lane_rate": "Wide-lane rate",
    "tec_rate": "TEC rate",
    "tec_rate_residual": "TEC-rate residual",
    "signal_strength": "Signal strength",
    "lost_lock": "Loss-of-lock flag",
    "hybrid": "Kriegel's hybrid",
}
# By name of profile: the card's heading and the axis.
PROFILES = {
    "elevation": ("elevation", "Elevation (°)"),
    "strength": ("signal strength", "Strength of the weaker signal (dB-Hz)"),
    "from_start": ("position from the arc's start", "Links before the slip"),
    "to_end": ("position from the arc's end", "Links after the slip"),
}
# Most of the scale is spent near 100 %, where the detectors differ.
_RATE_SCALE = [
    [0, "#b5232f"],
    [0.5, "#e8896a"],
    [0.9, "#f3dc9b"],
    [0.98, "#9cc3e4"],
    [1, "#2f6fb7"],
]


def grid_figure(tally: Tally, outcome: str) -> dict[str, Any]:
    """The rate for each of the 440 slips."""
    axis = {"dtick": 5, "showgrid": False, "zeroline": False, "constrain": "domain"}
    heatmap = {
        "type": "heatmap",
        "x": CYCLES,
        "y": CYCLES,
        "z": percent(tally.grid, outcome).T.round(2),
        "customdata": tally.grid[..., [OUTCOMES.index(outcome), 0]].transpose(1, 0, 2),
        "zmin": 0,
        "zmax": 100,
        "colorscale": _RATE_SCALE,
        "colorbar": {"ticksuffix": " %", "thickness": 8, "len": 0.9},
        "xgap": 1,
        "ygap": 1,
        "hoverongaps": False,
        "hovertemplate": "(%{x}, %{y}): %{customdata[0]} of %{customdata[1]}<extra></extra>",
    }
    layout = {
        "xaxis": {**axis, "title": {"text": "ΔN1 (cycles)"}},
        "yaxis": {**axis, "title": {"text": "ΔN2 (cycles)"}, "scaleanchor": "x"},
        "margin": {"l": 40, "r": 0, "t": 4, "b": 36},
    }
    return {"data": [heatmap], "layout": layout}


def profile_figure(study: Study, against: str, outcome: str) -> dict[str, Any] | None:
    """Every detector's rate in the classes that had trials; None if none had."""
    trials = next(iter(study.tallies.values())).profiles[against][:, 0]
    used = np.flatnonzero(trials)
    if not len(used):
        return None
    labels = np.array(_class_labels(EDGES[against], against in ("from_start", "to_end")))[used]
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": TITLES[name],
            "x": labels,
            "y": percent(tally.profiles[against], outcome)[used].round(2),
            "customdata": trials[used],
            "line": {"color": SERIES[list(DETECTORS).index(name)], "width": 2},
            "marker": {"size": 5},
            "hovertemplate": "%{y} % of %{customdata:,}",
            # One that never fires would only squeeze the others together.
            "visible": True if _takes_part(tally) or len(study.tallies) == 1 else "legendonly",
        }
        for name, tally in study.tallies.items()
    ]
    layout = {
        "xaxis": {"type": "category", "title": {"text": PROFILES[against][1]}},
        "yaxis": {"ticksuffix": " %"},
        "hovermode": "x unified",
    }
    return {"data": traces, "layout": layout}


def _takes_part(tally: Tally) -> bool:
    return bool(percent(tally.grid.sum(axis=(0, 1))) > 1)


def _class_labels(edges: Sequence[int], counted: bool) -> list[str]:
    spans = [(low, high - counted) for low, high in pairwise(edges)]
    return [*(f"{low}–{high}" if high > low else str(low) for low, high in spans), f"≥ {edges[-1]}"]
