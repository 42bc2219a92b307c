"""TEC across days, from the products' aggregates. In a mean, each receiver-day counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Avg, Count, Max, Min, Q, TextField
from django.db.models.functions import Cast

from processing.columns import Columns, Floats, Ints
from processing.tec.results.aggregates import BANDS, CELL, FORMAT_VERSION, POINT
from tecweb.datasets.models import Receiver
from tecweb.tec.models import Product
from tecweb.tec.queries.selection import Products, last_of_each
from tecweb.tec.standing import COUNTED, PUBLIC, REJECTED, Assessment

QUANTITIES = ("vtec_tecu", "roti_tecu_min")
MOST_COLUMNS = 370  # Of dates. A screen shows no more, so longer periods take days together.
MOST_MAPPED_DAYS = 400
MAP_CELL_DEG = 5

AGGREGATED = Q(aggregate__format_version=FORMAT_VERSION)
Places = dict[Receiver, tuple[float, float]]  # Latitude and longitude.
_DATE = Cast("date", TextField())  # numpy reads text much faster than `date` objects.


@dataclass(frozen=True)
class Group:
    """Receivers whose TEC may share a mean: real or simulated, and in orbit or on the ground."""

    spaceborne: bool
    simulated: bool
    about: dict[Receiver, dict[str, Any]]
    products: Products

    @property
    def title(self) -> str:
        return "Above the orbit" if self.spaceborne else "From the ground"

    @property
    def first(self) -> date:
        return min(one["first"] for one in self.about.values())

    @property
    def last(self) -> date:
        return max(one["last"] for one in self.about.values())

    @property
    def heights_differ(self) -> bool:
        """By a scale height of the topside or more, which changes TEC by a large part."""
        heights_km = [one["height_km"] for one in self.about.values() if one["height_km"]]
        return self.spaceborne and np.ptp(heights_km or [0]) > 75

    def highest(self, quantity: str) -> float:
        return max(one[quantity] or 0.0 for one in self.about.values())


@dataclass(frozen=True)
class Survey:
    groups: list[Group]
    days: dict[str, int]  # Receiver-days: those shown, and those left out for each reason.


def survey(products: Products, receivers: Sequence[Receiver], words: Sequence[str]) -> Survey:
    """Of the `products`, those that are not rejected and are assessed in one of the `words`."""
    rejected, admitted = REJECTED, Q(assessment__in=words)
    shown = ~rejected & admitted & AGGREGATED
    counted = {
        "shown": shown,
        "doubtful": shown & Q(assessment=Assessment.DOUBTFUL),
        "bad": shown & Q(assessment=Assessment.BAD),
        "unpublished": shown & ~PUBLIC,
        "rejected": rejected,
        "assessed": ~rejected & ~admitted,
        "missing": ~rejected & admitted & ~AGGREGATED,
    }
    rows = products.order_by().values("receiver")
    rows = rows.annotate(
        **{name: Count("pk", filter=condition) for name, condition in counted.items()},
        **{name: Max(f"aggregate__high_{name}", filter=shown) for name in QUANTITIES},
        first=Min("date", filter=shown),
        last=Max("date", filter=shown),
        latitude_deg=Max("aggregate__latitude_deg", filter=shown),
        longitude_deg=Max("aggregate__longitude_deg", filter=shown),
        height_km=Avg("aggregate__height_m", filter=shown) / 1e3,
    )
    about: dict[int, dict[str, Any]] = {row["receiver"]: dict(row) for row in rows}
    families: dict[tuple[bool, bool], dict[Receiver, dict[str, Any]]] = {}
    for one in sorted(receivers, key=lambda one: (one.simulated, not one.spaceborne)):
        if one.pk in about and about[one.pk]["shown"]:
            families.setdefault((bool(one.spaceborne), one.simulated), {})[one] = about[one.pk]
    groups = [
        Group(*family, own, products.filter(shown, receiver__in=list(own)).order_by())
        for family, own in families.items()
    ]
    return Survey(groups, {name: sum(row[name] for row in about.values()) for name in counted})


def station_places(products: Products) -> Places:
    """Where each station stood on its last day."""
    placed = products.filter(COUNTED, aggregate__latitude_deg__isnull=False)
    last = Product.objects.filter(pk__in=last_of_each(placed), receiver__spaceborne=False)
    rows = last.values_list("receiver", "aggregate__latitude_deg", "aggregate__longitude_deg")
    places: dict[int, Any] = {
        pk: (latitude_deg, longitude_deg) for pk, latitude_deg, longitude_deg in rows
    }
    return {one: places[one.pk] for one in Receiver.objects.filter(pk__in=places)}


@dataclass(frozen=True)
class Grid:
    """Means, NaN in an empty cell, and how many values each is of."""

    mean: Floats
    count: Ints


def _grids(cell: Ints, records: np.ndarray, shape: tuple[int, ...]) -> dict[str, Grid]:
    size, grids = int(np.prod(shape)), {}
    for name in QUANTITIES:
        values = records[name].astype(np.float32)
        place = np.where(np.isnan(values), size, cell)
        total, count = (np.bincount(place, w, size + 1)[:size] for w in (values, None))
        mean = np.divide(total, count, out=np.full(size, np.nan), where=count > 0)
        grids[name] = Grid(mean.reshape(shape), count.reshape(shape))
    return grids


def by_local_time(group: Group) -> dict[str, Grid]:
    """By quantity; each is by hour and band of magnetic latitude."""
    stored = group.products.values_list("aggregate__by_hour", flat=True)
    records = np.frombuffer(b"".join(stored), CELL)
    return _grids(records["cell"].astype(int), records, (24, BANDS))


def by_date(group: Group, magnetic: bool) -> tuple[int, dict[str, Grid]]:
    """The days in a column, and by quantity a grid by column, day or night, and band."""
    span = (group.last - group.first).days + 1
    step = -(-span // MOST_COLUMNS)
    # Days that arrived since the survey would lie outside its grid.
    products = group.products.filter(date__range=(group.first, group.last))
    column = "aggregate__by_magnetic" if magnetic else "aggregate__by_geographic"
    rows = list(products.values_list(_DATE, column))
    day = (np.array([row[0] for row in rows], "M8[D]") - np.datetime64(group.first)).astype(int)
    records = np.frombuffer(b"".join(row[1] for row in rows), CELL)
    cell = np.repeat(day // step * 2 * BANDS, [len(row[1]) // CELL.itemsize for row in rows])
    return step, _grids(cell + records["cell"], records, (-(-span // step), 2, BANDS))


@dataclass(frozen=True, eq=False)
class Daily(Columns):
    receiver: Ints
    date: np.ndarray
    product: Ints
    vtec_tecu: Floats
    f107_sfu: Floats


def daily(group: Group) -> Daily:
    names = ("receiver", _DATE, "pk", "aggregate__mean_vtec_tecu", "f107_sfu")
    rows = np.array(list(group.products.values_list(*names)), object).reshape(-1, len(names))
    types: tuple[Any, ...] = (int, "M8[D]", int, float, float)
    days = Daily(*(column.astype(kind) for column, kind in zip(rows.T, types, strict=True)))
    return days.take(np.argsort(days.date, kind="stable"))


def dates(groups: Sequence[Group]) -> np.ndarray:
    """Those with a product in any of the groups, ascending."""
    found = [day for one in groups for day in one.products.values_list(_DATE, flat=True).distinct()]
    return np.unique(np.array(found, "M8[D]"))


@dataclass(frozen=True, eq=False)
class Points(Columns):
    receiver: Ints
    records: np.ndarray

    @property
    def latitude_deg(self) -> Floats:
        return self.records["latitude_cdeg"] / 100

    @property
    def longitude_deg(self) -> Floats:
        return self.records["longitude_cdeg"] / 100

    @property
    def local_time_h(self) -> Floats:
        return (self.records["minute"] / 60 + self.longitude_deg / 15) % 24

    def in_cells(self) -> dict[str, Grid]:
        """By quantity; each is by latitude and longitude."""
        shape = 180 // MAP_CELL_DEG, 360 // MAP_CELL_DEG
        row = ((self.latitude_deg + 90) // MAP_CELL_DEG).astype(int).clip(0, shape[0] - 1)
        column = ((self.longitude_deg + 180) // MAP_CELL_DEG).astype(int) % shape[1]
        return _grids(row * shape[1] + column, self.records, shape)


@dataclass(frozen=True)
class Layer:
    """What a map shows of one group."""

    group: Group
    points: Points
    places: Places  # Of its stations.
    days: int
    days_read: int


def layer(group: Group, first: date, last: date) -> Layer:
    """Of many receiver-days, a sample is read that is spread evenly over each receiver's time."""
    products = group.products.filter(date__range=(first, last))
    all_days = list(products.order_by("receiver_id", "date").values_list("pk", flat=True))
    spread = np.linspace(0, len(all_days) - 1, min(len(all_days), MOST_MAPPED_DAYS)).round()
    sample = products.filter(pk__in=[all_days[int(n)] for n in spread]).order_by("date")
    columns = (f"aggregate__{name}" for name in ("points", "latitude_deg", "longitude_deg"))
    rows = list(sample.values_list("receiver", *columns))
    counts = [len(row[1]) // POINT.itemsize for row in rows]
    points = Points(
        np.repeat(np.array([row[0] for row in rows], int), np.array(counts, int)),
        np.frombuffer(b"".join(row[1] for row in rows), POINT),
    )
    stations = {} if group.spaceborne else {one.pk: one for one in group.about}
    places = {stations[row[0]]: row[2:] for row in rows if row[0] in stations}
    return Layer(group, points, places, len(all_days), len(rows))
