"""The demo: two simulated weeks of a satellite, and a few days of two stations."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tecweb.datasets.models import Dataset
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs.models import Run
from tecweb.runs.services import publish, submit_run

_STATION = {"receiver": "station", "days": 4, "systems": "GE", "interval_s": 60, "seed": 2}

# The receivers of each dataset, as arguments of the simulator's scenario.
DEMOS: dict[str, list[dict[str, Any]]] = {
    "Demo: simulated satellite": [{"days": 14, "interval_s": 30}],
    "Demo: simulated stations": [
        _STATION,
        _STATION | {"name": "SIMH", "latitude_deg": 47.4, "longitude_deg": 8.6},
    ],
}


def load() -> None:
    for name, receivers in DEMOS.items():
        dataset = Dataset.objects.filter(name=name, created_by=None).first()
        if dataset is None:
            dataset = create_dataset(name, description="Made by tecweb's simulator.")
        if not Run.objects.filter(dataset=dataset).exists():
            _simulate_into(dataset, receivers)
            submit_run(dataset, "tec", title=name)


def _simulate_into(dataset: Dataset, receivers: list[dict[str, Any]]) -> None:
    from processing.simulation import Scenario, simulate

    with TemporaryDirectory(prefix="tecweb-demo-") as folder:
        for receiver in receivers:
            simulate(Path(folder), Scenario(**receiver))
        add_path(dataset, *(path for path in sorted(Path(folder).iterdir()) if path.is_file()))


def publish_if_demo(run: Run, **signal: Any) -> None:
    if run.title in DEMOS and run.simulated and run.created_by is None and run.has_results:
        publish(run)
