"""Simulated clocks as the files that the clock code works from."""

from functools import cache

import numpy as np

from processing.clocks.forecast import make_forecast, newest_issue_s
from processing.clocks.series import ClockFile, ClockGrid
from processing.clocks.settings import ClockSettings
from processing.gnss.time import DAY_S
from processing.simulation.clocks import simulate_clocks
from processing.simulation.scenario import Scenario

START_S = Scenario().start_s


@cache
def simulated(days=4, systems="G", interval_s=900, seed=1):
    return simulate_clocks(Scenario(days=days, systems=systems, seed=seed), interval_s)


def file_of(name, grid, predicted=None, **details):
    return ClockFile(name, grid, predicted or grid.epochs(slice(0)), **details)


def daily_files(days=2, count=8, clocks=None, change=lambda time_s, offset_ns: None):
    """The first satellites' finals. `change` alters each day's offsets in place."""
    clocks, files = clocks or simulated(), []
    for day in range(days):
        time_s, offset_ns = clocks.observed(day)
        change((time_s - START_S) / DAY_S, offset_ns[:count])
        grid = ClockGrid(clocks.satellite[:count], time_s, offset_ns[:count])
        files.append(file_of(f"day{day}", grid))
    return files


def forecast_from(files, vehicles=(), **settings):
    return make_forecast(files, newest_issue_s(files), ClockSettings(**settings), vehicles)


def relative_ns(forecast):
    """The prediction less the last satellite's, which takes the datum out."""
    return forecast.product.offset_ns - forecast.product.offset_ns[-1]


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))
