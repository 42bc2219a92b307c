"""A slip study of half a simulated day."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from processing.simulation import Scenario, simulate
from tecweb.datasets.models import Dataset
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs.models import Run
from tecweb.runs.services import submit_run

NAME = "Demo: cycle slips (simulated)"
# Datasets share their orbits and biases, so this day lies far from those of the other demos.
SCENARIO = Scenario(days=1, hours=12, first_day=date(2019, 6, 1), f107=150)


def load() -> None:
    dataset = Dataset.objects.filter(name=NAME).first() or create_dataset(NAME)
    if Run.objects.filter(dataset=dataset).exists():
        return
    with TemporaryDirectory() as folder:
        simulate(Path(folder), SCENARIO)
        add_path(dataset, *(path for path in sorted(Path(folder).iterdir()) if path.is_file()))
    submit_run(dataset, "slips", {"trials_per_pair": 10}, None, None, None, title="Slip detectors")
