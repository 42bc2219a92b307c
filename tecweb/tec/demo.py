"""The demo: two simulated weeks of a satellite, a few days of two stations, and some mishaps."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from processing.simulation import Scenario, simulate
from tecweb.runs.demos import submit_demo

_STATION = {"receiver": "station", "days": 4, "systems": "GE", "interval_s": 60, "seed": 2}
_STORMY = _STATION | {"name": "SIMS", "systems": "G", "days": 1, "latitude_deg": 58.0}

# The receivers of each dataset, as arguments of the simulator's scenario.
DEMOS: dict[str, list[dict[str, Any]]] = {
    "simulated satellite": [{"days": 14, "interval_s": 30}],
    "simulated stations": [
        _STATION,
        _STATION | {"name": "SIMH", "latitude_deg": 47.4, "longitude_deg": 8.6},
    ],
    "a station in a storm": [
        _STORMY
        | {"first_day": date(2020, 1, 15), "storm": 0.7, "bad_biases": 2, "bad_arcs_per_day": 8}
    ],
}
# Observation files that break off, as after a failed transfer, and the share that is left.
CUT_SHORT = {"SIML*_2020066*_MO.rnx": 0.45, "SIML*_2020071*_MO.rnx": 0.08}


def load() -> None:
    for subject, receivers in DEMOS.items():
        submit_demo(subject, "tec", partial(_simulate, receivers))


def _simulate(receivers: list[dict[str, Any]], folder: Path) -> None:
    for receiver in receivers:
        simulate(folder, Scenario(**receiver))
    for pattern, share in CUT_SHORT.items():
        for path in folder.glob(pattern):
            data = path.read_bytes()
            path.write_bytes(data[: round(share * len(data))])
