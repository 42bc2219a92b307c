"""A slip study of half a simulated day."""

from datetime import date
from functools import partial

from processing.simulation import Scenario, simulate
from tecweb.runs.demos import submit_demo

# Datasets share their orbits and biases, so this day lies far from those of the other demos.
SCENARIO = Scenario(days=1, hours=12, name="SIMP", first_day=date(2019, 6, 1), f107=150)


def load() -> None:
    write = partial(simulate, scenario=SCENARIO)
    submit_demo("simulated cycle slips", "slips", write, trials_per_pair=10)
