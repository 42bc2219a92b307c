"""Seven days of simulated clocks with a run over them, and a live filter fed with six hours."""

from datetime import date
from pathlib import Path

import numpy as np

from processing.clocks.series import HOUR_S, ClockGrid
from processing.simulation.clocks import simulate_clocks
from processing.simulation.scenario import Scenario
from tecweb.clocks.models import Stream
from tecweb.clocks.services import live
from tecweb.runs.demos import submit_demo

STREAM = "demo"
_FIRST_DAY = date(2021, 6, 6)


def load() -> None:
    submit_demo("simulated clocks", "clocks", _write_ultra_rapids)
    _feed_live_filter()


def _write_ultra_rapids(folder: Path) -> None:
    scenario = Scenario(days=7, first_day=_FIRST_DAY, systems="GRE")
    clocks = simulate_clocks(scenario)
    (folder / "vehicles.snx").write_bytes(clocks.vehicle_table())
    for index, day in enumerate(scenario.dates):
        (folder / f"ultra-rapid-{day}.sp3").write_bytes(clocks.ultra_rapid_sp3(index))


def _feed_live_filter() -> None:
    stream = Stream.objects.filter(name=STREAM).first()
    stream = stream or live.create_stream(STREAM, {}, public=True, simulated=True)
    if stream.simulated:
        clocks = simulate_clocks(Scenario(first_day=_FIRST_DAY), interval_s=30)
        grid = ClockGrid(clocks.satellite, *clocks.observed(0))
        hours = np.flatnonzero(grid.time_s <= grid.time_s[0] + 6 * HOUR_S)
        live.feed(stream, grid.epochs(hours).samples(predicted=False))
