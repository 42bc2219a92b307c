"""Seven days of simulated clocks with a run over them, and a live filter fed with six hours."""

from datetime import date

import numpy as np

from processing.clocks.series import HOUR_S, ClockGrid
from processing.simulation.clocks import simulate_clocks
from processing.simulation.scenario import Scenario
from tecweb.clocks import live
from tecweb.clocks.models import Stream
from tecweb.datasets.models import Dataset
from tecweb.datasets.services import add_upload, create_dataset
from tecweb.runs.models import Run
from tecweb.runs.services import submit_run

NAME = "Simulated clocks"
STREAM = "demo"
_FIRST_DAY = date(2021, 6, 6)


def load() -> None:
    dataset = Dataset.objects.filter(name=NAME, created_by=None).first()
    dataset = dataset or create_dataset(NAME, description="GPS, GLONASS and Galileo ultra-rapids.")
    if not Run.objects.filter(dataset=dataset).exists():
        scenario = Scenario(days=7, first_day=_FIRST_DAY, systems="GRE")
        clocks = simulate_clocks(scenario)
        add_upload(dataset, "vehicles.snx", clocks.vehicle_table())
        for index, day in enumerate(scenario.dates):
            add_upload(dataset, f"ultra-rapid-{day}.sp3", clocks.ultra_rapid_sp3(index))
        submit_run(dataset, "clocks", title="Demo: clock prediction")

    stream = Stream.objects.filter(name=STREAM).first()
    stream = stream or live.create_stream(STREAM, {}, simulated=True)
    if stream.simulated:
        clocks = simulate_clocks(Scenario(first_day=_FIRST_DAY), interval_s=30)
        grid = ClockGrid(clocks.satellite, *clocks.observed(0))
        hours = np.flatnonzero(grid.time_s <= grid.time_s[0] + 6 * HOUR_S)
        live.feed(stream, grid.epochs(hours).samples(predicted=False))
