"""Each receiver's datasets: their parameters, and the records of one day."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from processing.columns import group_median
from processing.errors import InputError
from processing.gnss.signals import SYSTEM_NAMES, in_system, satellite_code, satellite_name
from processing.gnss.time import day_start_s, to_datetime64, to_utc_s
from processing.tec.products.names import receiver_stem
from processing.tec.results.tables import COLUMNS, TECU, TecLinks
from tecweb.datasets.models import Receiver
from tecweb.slices.columns import ROWS_PER_PART, USUAL, Table, in_parts, table_of
from tecweb.slices.hapi.protocol import TIME_LENGTH, Json
from tecweb.slices.slicing import links_of
from tecweb.tec.models import Dcb, Product
from tecweb.tec.queries.selection import Products

_MAGNETIC = ("qd_latitude_deg", "magnetic_local_time_h", "local_time_h")
_OF_STATIONS = ("pierce_latitude_deg", "pierce_longitude_deg", "model_vtec_tecu")
_BY_SATELLITE = ("elevation_deg", "azimuth_deg", "stec_tecu", "stec_sigma_tecu", "vtec_tecu")
_HIGHEST_NUMBER = {"G": 37, "R": 32, "E": 36, "C": 63, "J": 10, "I": 14, "S": 58}
_NO_FLAGS = -1


@dataclass(frozen=True)
class Dataset:
    id: str
    title: str
    description: str
    receiver: Receiver
    parameters: list[Json]
    tables: Callable[[Product], Iterator[Table]]
    reads_links: bool = True


def _parameter(name: str, kind: str, units: str | None, meaning: str, **more: Any) -> Json:
    fill = "NaN" if kind == "double" else None
    return {"name": name, "type": kind, "units": units, "fill": fill, "description": meaning} | more


def _column(name: str, **more: Any) -> Json:
    if name == "signal_pair":
        return _parameter(name, "string", None, "the link's two codes", length=7)
    about = COLUMNS[name]
    units = about["units"].replace(TECU, "TECU").replace(" min-1", "/min")
    meaning = about["long_name"]
    if meanings := about["attributes"].get("flag_meanings"):
        pairs = zip(about["attributes"]["flag_masks"], meanings.split(), strict=True)
        meaning += f", the sum of: {', '.join(f'{mask} {word}' for mask, word in pairs)}"
    kind = "double" if about["dtype"].startswith("f") else "integer"
    return _parameter(name, kind, None if units == "1" else units, meaning) | more


def _framed(*parameters: Json) -> list[Json]:
    """HAPI has no filters, so every record says whether its day can be trusted."""
    return [
        _parameter("Time", "isotime", "UTC", "time of the record", length=TIME_LENGTH),
        *parameters,
        _parameter("product", "integer", None, "id of the version of the day"),
        _parameter("assessment", "string", None, "of the day: good, doubtful or bad", length=8),
        _parameter("review", "string", None, "the reviewers' verdict on the day", length=10),
    ]


def _frame(product: Product, time_s: np.ndarray) -> Table:
    same = partial(np.full, len(time_s))
    return {
        "Time": to_datetime64(to_utc_s(time_s)),
        "product": same(product.pk),
        "assessment": same(product.assessment.encode()),
        "review": same(product.review_state.encode()),
    }


def _without_leap_second(links: TecLinks) -> np.ndarray:
    """Few clients read 23:59:60, and any other stamp would repeat the second after it."""
    return np.flatnonzero(to_utc_s(links.time_s + 1) - to_utc_s(links.time_s) > 0.5)


def _links(names: Sequence[str], product: Product) -> Iterator[Table]:
    links = links_of(product)
    rows = _without_leap_second(links)
    for part in in_parts(rows[np.argsort(links.time_s[rows], kind="stable")]):
        yield table_of(links, part, names) | _frame(product, links.time_s[part])


def _by_satellite(system: str, names: Sequence[str], product: Product) -> Iterator[Table]:
    links, size = links_of(product), _HIGHEST_NUMBER[system]
    rows = _without_leap_second(links)
    rows = rows[in_system(links.satellite[rows], system)]
    slot = links.satellite[rows] - satellite_code(f"{system}01")
    if (beyond := rows[(slot < 0) | (slot >= size)]).size:
        name = satellite_name(links.satellite[beyond[0]])
        raise InputError(f"{product} has {name}, for which this dataset has no place; use links")
    epochs_s, epoch = np.unique(links.time_s[rows], return_inverse=True)
    for first in range(0, len(epochs_s), step := ROWS_PER_PART // size):
        own = (epoch >= first) & (epoch < first + step)
        table = _frame(product, epochs_s[first : first + step])
        for name in names:
            fill = _NO_FLAGS if name == "flags" else np.nan
            table[name] = np.full((len(table["Time"]), size), fill)
            if (values := getattr(links, name)) is not None:
                table[name][epoch[own] - first, slot[own]] = values[rows[own]]
        yield table


def _vertical(place: Sequence[str], product: Product) -> Iterator[Table]:
    links = links_of(product)
    rows = _without_leap_second(links)
    if not len(rows := rows[np.isfinite(links.vtec_tecu[rows])]):
        return
    epochs_s, first, epoch = np.unique(links.time_s[rows], return_index=True, return_inverse=True)
    yield {
        **table_of(links, rows[first], place),
        **_frame(product, epochs_s),
        "vtec_tecu": group_median(epoch, links.vtec_tecu[rows].astype(float)),
        "links": np.bincount(epoch),
    }


_DCB_PARAMETERS = {
    "dcb_tecu": ("tecu", "double", "TECU", "adopted receiver code bias, which is added to TEC"),
    "dcb_ns": ("ns", "double", "ns", "the same as a delay"),
    "sigma_tecu": ("sigma_tecu", "double", "TECU", "its standard error"),
    "raw_tecu": ("raw_tecu", "double", "TECU", "the day's own value, before the step across days"),
    "quality": ("quality", "double", None, "from 5 down to 0, by the links with negative TEC"),
    "own_datum": ("own_datum", "double", None, "1 if it is not in the datum of published biases"),
    "signals": ("signals", "string", None, "the two codes"),
    "method": ("method", "string", None, "the method of the adopted value"),
    "origin": ("origin", "string", None, "daily, average, median or extrapolated"),
}


def _dcb(system: str, product: Product) -> Iterator[Table]:
    for dcb in [one for one in product.adopted_dcbs if one.system == system][:1]:
        table = _frame(product, np.array([day_start_s(product.date)]))
        table["Time"] = np.array([f"{product.date}T12"], "M8[us]")
        for name, (field, kind, *_) in _DCB_PARAMETERS.items():
            table[name] = np.array([getattr(dcb, field)], float if kind == "double" else "S")
        yield table


def datasets_of(receiver: Receiver, systems: Sequence[str]) -> Iterator[Dataset]:
    stem, in_orbit = receiver_stem(receiver.name, receiver.simulated), receiver.spaceborne
    who = "SIMULATED " * receiver.simulated + receiver.name
    names = [name for name in USUAL if not (in_orbit and name in _OF_STATIONS)]
    satellite = _parameter("satellite", "string", None, "GNSS satellite", length=3)
    yield Dataset(
        f"{stem}/links",
        f"{who}: TEC of each link",
        "One record for each ray, by time and then satellite. The rays of an epoch share its time.",
        receiver,
        _framed(satellite, *map(_column, names)),
        partial(_links, names),
    )
    place = ("latitude_deg", "longitude_deg", *(_MAGNETIC if in_orbit else ()))
    yield Dataset(
        f"{stem}/vtec",
        f"{who}: vertical TEC",
        "The median vertical TEC of the links of each epoch that has absolute TEC.",
        receiver,
        _framed(
            _column("vtec_tecu", description="median vertical TEC of the epoch's links"),
            _parameter("links", "integer", None, "number of links in the median"),
            *map(_column, place),
        ),
        partial(_vertical, place),
    )
    for system in systems:
        yield from _of_system(receiver, stem, who, system)


def _of_system(receiver: Receiver, stem: str, who: str, system: str) -> Iterator[Dataset]:
    names = [*_BY_SATELLITE, "roti_tecu_min", "flags"]
    if not receiver.spaceborne:
        names += [*_OF_STATIONS[:2], *_MAGNETIC]
    size = _HIGHEST_NUMBER[system]
    shape = {"size": [size], "label": [f"{system}{number + 1:02}" for number in range(size)]}
    fills = {"flags": {"fill": str(_NO_FLAGS)}}
    yield Dataset(
        f"{stem}/links/{system}",
        f"{who}: {SYSTEM_NAMES[system]} links by epoch",
        "One record for each epoch, so that no time repeats, with an element for each satellite.",
        receiver,
        _framed(*(_column(name, **shape, **fills.get(name, {})) for name in names)),
        partial(_by_satellite, system, names),
    )
    parameters = (
        _parameter(name, kind, units, meaning)
        | ({"length": Dcb._meta.get_field(field).max_length} if kind == "string" else {})  # type: ignore[union-attr]
        for name, (field, kind, units, meaning) in _DCB_PARAMETERS.items()
    )
    yield Dataset(
        f"{stem}/dcb/{system}",
        f"{who}: {SYSTEM_NAMES[system]} receiver DCB",
        "The adopted differential code bias of each day, stamped at noon.",
        receiver,
        _framed(*parameters),
        partial(_dcb, system),
        reads_links=False,
    )


def catalog(products: Products) -> Iterator[Dataset]:
    """A system is listed once a DCB has been estimated for it."""
    dcbs = Dcb.objects.filter(product__in=products, adopted=True).order_by()
    systems = set(dcbs.values_list("product__receiver", "system").distinct())
    for receiver in Receiver.objects.filter(pk__in=products.values("receiver")):
        yield from datasets_of(receiver, [s for s in SYSTEM_NAMES if (receiver.pk, s) in systems])
