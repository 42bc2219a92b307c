"""From a noisy verdict on each row to one that holds for a stretch of rows."""

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.gnss.piecewise import nearest_row


def steady(place: Floats, verdict: Floats, shortest_run: int) -> Floats:
    """For each row the verdict of the nearest long run of equal ones; NaN if there is no such run.

    `place` ascends, and `verdict` is NaN where a row gives none.
    """
    judged: Ints = np.flatnonzero(np.isfinite(verdict))
    run = np.cumsum(run_starts(verdict[judged]))
    firm = judged[np.bincount(run)[run] >= shortest_run]
    if not len(firm):
        return np.full(len(place), np.nan)
    return verdict[firm[nearest_row(place[firm], place)]]
