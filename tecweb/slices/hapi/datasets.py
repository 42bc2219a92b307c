"""Each receiver's datasets: their parameters, and the records of one day."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from processing.columns import group_median, run_starts
from processing.errors import InputError
from processing.gnss.signals import SYSTEM_NAMES, satellite_code, satellite_name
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


def _satellites(systems: Sequence[str]) -> list[str]:
    return [f"{one}{number + 1:02}" for one in systems for number in range(_HIGHEST_NUMBER[one])]


def _by_epoch(systems: Sequence[str], names: Sequence[str], product: Product) -> Iterator[Table]:
    links, codes = links_of(product), [*map(satellite_code, _satellites(systems))]
    rows = _without_leap_second(links)
    rows = rows[np.isin(links.satellite[rows] // 100, [*map(ord, systems)])]
    if (beyond := np.setdiff1d(links.satellite[rows], codes)).size:
        name = satellite_name(beyond[0])
        raise InputError(f"{product} has {name}, for which this dataset has no place; use links")
    element = np.zeros(max(codes) + 1, int)
    element[codes] = np.arange(len(codes))
    rows = rows[np.argsort(links.time_s[rows], kind="stable")]
    starts = np.flatnonzero(run_starts(links.time_s[rows]))[:: ROWS_PER_PART // len(codes)]
    for part in np.split(rows, starts[1:]):
        epochs_s, epoch = np.unique(links.time_s[part], return_inverse=True)
        table = _frame(product, epochs_s)
        for name in names:
            fill = _NO_FLAGS if name == "flags" else np.nan
            table[name] = np.full((len(epochs_s), len(codes)), fill)
            if (values := getattr(links, name)) is not None:
                table[name][epoch, element[links.satellite[part]]] = values[part]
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
        "One record for each ray, by time and then satellite. The rays of an epoch share its time; "
        f"in {stem}/epochs no time repeats.",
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
    if systems:
        yield _of_epochs(receiver, f"{stem}/epochs", f"{who}: all links by epoch", systems)
    for system in systems:
        title = f"{who}: {SYSTEM_NAMES[system]}"
        yield _of_epochs(receiver, f"{stem}/links/{system}", f"{title} links by epoch", [system])
        yield _of_dcbs(receiver, f"{stem}/dcb/{system}", f"{title} receiver DCB", system)


def _of_epochs(receiver: Receiver, dataset_id: str, title: str, systems: Sequence[str]) -> Dataset:
    names = [*_BY_SATELLITE, "roti_tecu_min", "flags"]
    if not receiver.spaceborne:
        names += [*_OF_STATIONS[:2], *_MAGNETIC]
    shape = {"size": [len(labels := _satellites(systems))], "label": labels}
    fills = {"flags": {"fill": str(_NO_FLAGS)}}
    return Dataset(
        dataset_id,
        title,
        "One record for each epoch, so that no time repeats, with an element for each satellite.",
        receiver,
        _framed(*(_column(name, **shape, **fills.get(name, {})) for name in names)),
        partial(_by_epoch, systems, names),
    )


def _of_dcbs(receiver: Receiver, dataset_id: str, title: str, system: str) -> Dataset:
    parameters = (
        _parameter(name, kind, units, meaning)
        | ({"length": Dcb._meta.get_field(field).max_length} if kind == "string" else {})  # type: ignore[union-attr]
        for name, (field, kind, units, meaning) in _DCB_PARAMETERS.items()
    )
    return Dataset(
        dataset_id,
        title,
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
