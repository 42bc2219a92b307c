"""The files made of stations' days: local models, receiver DCBs and tables of a network."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from processing.columns import Floats, Mask
from processing.formats import bias_sinex, ionex
from processing.formats.bias_rows import BiasRow, from_rows
from processing.formats.contents import SIMULATED_MARK
from processing.formats.spreadsheet import as_text, csv_bytes
from processing.gnss.geometry import direction
from processing.gnss.samples import TecMaps
from processing.gnss.signals import satellite_code
from processing.gnss.time import DAY_S
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.record import OWN_DATUM
from processing.tec.products.names import receiver_stem
from processing.tec.results.summary import DaySummary
from processing.tec.station.network import (
    Member,
    Network,
    fit_network,
    group_networks,
    station_pairs,
)

_MAP_STEP_S = 1800.0
# A map has values only this close to a pierce point, for a series soon runs away.
_REACH_DEG = 6.0
_REACH_S = 1800.0
_POINTS_PER_BATCH = 256

File = tuple[str, bytes]


class NetworkTables(NamedTuple):
    """One date's CSV files, by the stems of their names."""

    simulated: bool
    csv: dict[str, bytes]


def networks_of_date(members: Sequence[Member]) -> tuple[list[File], NetworkTables]:
    """An IONEX file for each network, and the tables of their DCBs and of all pairs of stations."""
    files, dcbs = [], []
    for group in group_networks(members):
        network, first = fit_network(group), group[0]
        name = first.name if len(group) == 1 else f"{first.name} and {len(group) - 1} more"
        files += [(f"{receiver_stem(name, first.simulated)}_{first.day}.inx", to_ionex(network))]
        dcbs += [{"day": first.day, **vars(dcb)} for dcb in network.dcbs]
    tables = {"network_dcb": dcbs, "baselines": [vars(pair) for pair in station_pairs(members)]}
    csv = {stem: _csv(rows) for stem, rows in tables.items() if rows}
    return files, NetworkTables(any(member.simulated for member in members), csv)


def network_tables(dates: Iterable[NetworkTables]) -> list[File]:
    """Each table with the rows of all dates, under one header."""
    joined: dict[str, list[bytes]] = {}
    mark = ""
    for date in dates:
        mark = "_SIMULATED" if date.simulated else mark
        for stem, data in date.csv.items():
            header, rows = data.split(b"\n", 1)
            joined.setdefault(stem, [header, b"\n"]).append(rows)
    return [(f"{stem}{mark}.csv", b"".join(pieces)) for stem, pieces in joined.items()]


def ionex_files(members: Sequence[Member]) -> Iterator[File]:
    """All the files of a single date."""
    files, tables = networks_of_date(members)
    yield from files + network_tables([tables])


def bias_sinex_files(summaries: Sequence[DaySummary]) -> Iterator[File]:
    """The adopted DCBs of all stations and days in one file; simulated ones in another."""
    for simulated in (False, True):
        own = [one for one in summaries if one.simulated == simulated and not one.spaceborne]
        if rows := [row for summary in own for row in _bias_rows(summary)]:
            comments = [SIMULATED_MARK] * simulated + [
                "Receiver DCBs in the datum of the satellite biases in:",
                *sorted(
                    {s.bias_source or "" for one in own for s in one.by_pair().values()} - {""}
                ),
                *_own_datum_comments(own),
            ]
            name = f"receiver_dcb{'_SIMULATED' * simulated}.bia"
            yield name, bias_sinex.write(from_rows(rows), comments=comments)


def to_ionex(network: Network) -> bytes:
    first = network.members[0]
    comments = [SIMULATED_MARK] * first.simulated + [
        f"Local Taylor model of {', '.join(member.name for member in network.members)}.",
        f"Mapping: {first.settings.layer_mapping} single layer.",
    ]
    lowest_deg = min(float(member.rays.elevation_deg.min()) for member in network.members)
    return ionex.write(to_maps(network), comments=comments, elevation_limit_deg=int(lowest_deg))


def to_maps(network: Network) -> TecMaps:
    """The model on a grid around the pierce points, every half hour."""
    rays = Rays.of_receivers([member.rays for member in network.members])
    latitude_deg, longitude_deg = _axes_deg(rays, network.model.centre_deg[1])
    north_deg, east_deg = (
        a.ravel() for a in np.meshgrid(latitude_deg, longitude_deg, indexing="ij")
    )
    cells, pierced = direction(north_deg, east_deg), direction(*rays.place[1:])
    epochs_s = network.model.origin_s[0] + np.arange(0, DAY_S + 1, _MAP_STEP_S)
    vtec_tecu = np.full((len(epochs_s), len(cells)), np.nan)
    for values, epoch_s in zip(vtec_tecu, epochs_s, strict=True):
        seen = _within_reach(cells, pierced[np.abs(rays.time_s - epoch_s) <= _REACH_S])
        place = np.full(seen.sum(), epoch_s), north_deg[seen], east_deg[seen]
        values[seen] = np.maximum(network.model.vertical_tecu(*place), 0)
    grid_tecu = vtec_tecu.reshape(len(epochs_s), len(latitude_deg), len(longitude_deg))
    height_m = network.members[0].settings.layer.height_m
    return TecMaps(epochs_s, latitude_deg, longitude_deg, grid_tecu, height_m)


def _within_reach(cells: Floats, points: Floats) -> Mask:
    """Both are unit vectors. In a dense network the first points settle most of the cells."""
    far = np.ones(len(cells), bool)
    for first in range(0, len(points), _POINTS_PER_BATCH):
        cosine = cells[far] @ points[first : first + _POINTS_PER_BATCH].T
        far[far] = cosine.max(axis=1) < np.cos(np.radians(_REACH_DEG))
    return ~far


def _axes_deg(rays: Rays, centre_longitude_deg: float) -> tuple[Floats, Floats]:
    """Steps of 1° by 2°. A region across the date line counts its longitudes on beyond 180°."""
    south_deg, north_deg = np.floor(rays.latitude_deg.min()), np.ceil(rays.latitude_deg.max())
    latitude_deg = np.arange(max(south_deg - 1, -90), min(north_deg + 1, 90) + 1, dtype=float)
    east_deg = centre_longitude_deg + (rays.longitude_deg - centre_longitude_deg + 180) % 360 - 180
    if np.ptp(east_deg) > 180:  # Around a pole.
        return latitude_deg, np.arange(-180.0, 181, 5)
    longitude_deg = 2 * np.arange(east_deg.min() // 2, east_deg.max() // 2 + 2, dtype=float)
    return latitude_deg, longitude_deg + 360 * (longitude_deg[0] < -180)


def _own_datum_comments(summaries: Sequence[DaySummary]) -> list[str]:
    days = [
        f"{summary.receiver} {summary.day} {system}"
        for summary in summaries
        for system, about in summary.by_pair().items()
        if about.datum == OWN_DATUM
    ]
    return ["But the DCBs of the satellites seen average zero for:", *days] if days else []


def _bias_rows(summary: DaySummary) -> Iterator[BiasRow]:
    for adoption in summary.adoptions:
        if adoption.ns is not None and adoption.sigma_tecu is not None:
            first, second = adoption.signals.split("-")
            start_s, end_s = summary.segment_of(adoption.segment).span_s
            yield BiasRow(
                satellite=satellite_code(f"{adoption.system}00"),
                station=summary.receiver,
                first=first,
                second=second,
                value_ns=adoption.ns,
                sigma_ns=adoption.sigma_tecu / summary.about(adoption).tecu_per_ns,
                start_s=start_s,
                end_s=end_s,
            )


def _csv(rows: list[dict[str, Any]]) -> bytes:
    return csv_bytes([rows[0], *(map(_cell, row.values()) for row in rows)])


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_text(value)
    return round(value, 4) if isinstance(value, float) else value
