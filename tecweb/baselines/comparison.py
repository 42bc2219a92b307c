"""How far the lines of one run have moved from those of another.

The other run's vector comes from its coordinates, so it need not have solved the same line, nor in
the same direction.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from processing.columns import Floats
from processing.gnss.geometry import norm, north_frame
from tecweb.baselines.queries import Row, day_summaries
from tecweb.runs.models import Run

_SAME_PLACE_M = 100.0  # The position of the fixed station may come from its codes.


def vector_changes(run: Run, other: Run) -> list[Row]:
    """A row for each of the run's lines, on the days of both."""
    theirs = {day["date"]: day for day in day_summaries(other)}
    return [
        row
        for day in day_summaries(run)
        if day["date"] in theirs
        for row in _changes(day, theirs[day["date"]])
    ]


def _changes(day: Row, other: Row) -> Iterator[Row]:
    twins = _same_stations(day["stations"], other["stations"])
    solved = {frozenset((row["from"], row["to"])): row for row in other["baselines"]}
    for line in day["baselines"]:
        ends = line["from"], line["to"]
        if lacking := [name for name in ends if name not in twins]:
            yield {"run": line, "lacking": lacking}
            continue
        names = [twins[name]["station"] for name in ends]
        start_m, end_m = _positions_m([twins[name] for name in ends])
        vector_m = np.array([line[f"d{axis}_m"] for axis in "xyz"])
        length_m = float(norm(end_m - start_m))
        local_m = north_frame(start_m) @ (vector_m - (end_m - start_m))
        yield {
            "run": line,
            "other": solved.get(frozenset(names)),
            "other_names": names if tuple(names) != ends else None,
            "changes_m": [*local_m.tolist(), line["length_m"] - length_m],
            "ppm": 1e6 * (line["length_m"] / length_m - 1) if length_m else None,
        }


def _same_stations(ours: Sequence[Row], theirs: Sequence[Row]) -> dict[str, Row]:
    """By our names. Stations are the same by their place, and a shared name settles any doubt."""
    distance_m = norm(_positions_m(ours)[:, None] - _positions_m(theirs))
    same_name = np.array([[a["station"] == b["station"] for b in theirs] for a in ours])
    near = distance_m < _SAME_PLACE_M
    cost = np.where(near, distance_m**2 - same_name * _SAME_PLACE_M**2, _SAME_PLACE_M**2)
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    return {ours[i]["station"]: theirs[j] for i, j in pairs if near[i, j]}


def _positions_m(stations: Sequence[Row]) -> Floats:
    return np.array([[row[f"{axis}_m"] for axis in "xyz"] for row in stations])
