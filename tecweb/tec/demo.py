"""The demo: two simulated weeks of a satellite, and a few days of two stations."""

from functools import partial
from pathlib import Path
from typing import Any

from processing.simulation import Scenario, simulate
from tecweb.runs.demos import submit_demo

_STATION = {"receiver": "station", "days": 4, "systems": "GE", "interval_s": 60, "seed": 2}

# The receivers of each dataset, as arguments of the simulator's scenario.
DEMOS: dict[str, list[dict[str, Any]]] = {
    "simulated satellite": [{"days": 14, "interval_s": 30}],
    "simulated stations": [
        _STATION,
        _STATION | {"name": "SIMH", "latitude_deg": 47.4, "longitude_deg": 8.6},
    ],
}


def load() -> None:
    for subject, receivers in DEMOS.items():
        submit_demo(subject, "tec", partial(_simulate, receivers))


def _simulate(receivers: list[dict[str, Any]], folder: Path) -> None:
    for receiver in receivers:
        simulate(folder, Scenario(**receiver))
