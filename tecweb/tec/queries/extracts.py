"""What a day's pages and their API operations take from its links."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.columns import Columns, Floats, Ints, group_median, run_starts
from processing.errors import InputError
from processing.gnss.signals import satellite_names
from processing.gnss.time import to_datetime64
from processing.tec.results.tables import DayResult, TecLinks
from processing.tec.slips import Slips

TRACK_STEP_S = 30.0


@dataclass(frozen=True, eq=False)
class Track(Columns):
    """The receiver's place, and the median vertical TEC of the links at that epoch."""

    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    vtec_tecu: Floats


@dataclass(frozen=True, eq=False)
class Arcs(Columns):
    arc: Ints
    satellite: Ints
    start_s: Floats
    end_s: Floats
    links: Ints
    highest_deg: Floats
    level_sigma_tecu: Floats
    slips: Ints


def track_of(links: TecLinks) -> Track:
    """The first epoch with absolute TEC in every half minute."""
    known = np.flatnonzero(np.isfinite(links.vtec_tecu))
    if not len(known):
        raise InputError("the day has no absolute TEC; its arcs show the relative TEC")
    epochs_s, first, epoch = np.unique(links.time_s[known], return_index=True, return_inverse=True)
    shown = run_starts(epochs_s // TRACK_STEP_S)
    rows, used = known[first[shown]], shown[epoch]
    group = (np.cumsum(shown) - 1)[epoch[used]]
    vtec_tecu = group_median(group, links.vtec_tecu[known[used]].astype(float))
    return Track(epochs_s[shown], links.latitude_deg[rows], links.longitude_deg[rows], vtec_tecu)


def arcs_of(result: DayResult) -> Arcs:
    links = result.links
    first = np.flatnonzero(run_starts(links.arc))
    last = np.append(first[1:], len(links)) - 1
    satellite, start_s, end_s = links.satellite[first], links.time_s[first], links.time_s[last]
    return Arcs(
        arc=links.arc[first],
        satellite=satellite,
        start_s=start_s,
        end_s=end_s,
        links=last - first + 1,
        highest_deg=np.maximum.reduceat(links.elevation_deg, first),
        level_sigma_tecu=links.relative_sigma_tecu[first],
        slips=np.array(
            [
                len(slips_during(result, *span))
                for span in zip(satellite, start_s, end_s, strict=True)
            ]
        ),
    )


def arc_rows(arcs: Arcs) -> list[dict[str, Any]]:
    return rows_of(arcs, start_s="start", end_s="end")


def rows_of(table: Columns, **times: str) -> list[dict[str, Any]]:
    """As plain values: satellites by name, None for NaN, and `times` renamed and as dates."""
    columns = {}
    for name, values in table.columns().items():
        if name in times:
            name, values = times[name], to_datetime64(values)
        elif name == "satellite":
            values = satellite_names(values)
        elif values.dtype.kind == "f":
            values = np.where(np.isnan(values), np.array(None), values.astype(float))
        columns[name] = values.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def slips_during(result: DayResult, satellite: int, start_s: float, end_s: float) -> Slips:
    """An unrepaired slip is at the start of the arc after it."""
    slips = result.slips
    during = (slips.time_s >= start_s) & (slips.time_s <= end_s)
    return slips.take(during & (slips.satellite == satellite))
