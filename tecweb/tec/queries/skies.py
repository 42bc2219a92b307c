"""The multipath maps of a period."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from processing.errors import InputError
from processing.tec.multipath import SkyGrid, SkyMap
from processing.tec.multipath.netcdf import sky_to_netcdf
from processing.tec.products.names import receiver_stem
from tecweb.datasets import blobs
from tecweb.datasets.models import Receiver
from tecweb.tec.models import SKY_FILE, Product, ReviewState
from tecweb.tec.queries import stored
from tecweb.tec.queries.selection import Products, Selection, label

USUAL_DAYS = 14
MOST_DAYS = 400


@dataclass(frozen=True)
class Period:
    receiver: Receiver
    first: date
    last: date
    maps: Mapping[str, SkyMap]  # By system.

    @property
    def first_system(self) -> str:
        return "G" if "G" in self.maps else min(self.maps)

    def map_of(self, system: str) -> SkyMap:
        if system not in self.maps:
            raise InputError(f"{self.first} to {self.last} has no map of the system {system}")
        return self.maps[system]

    def file(self) -> tuple[str, bytes]:
        name, simulated = self.receiver.name, self.receiver.simulated
        span = {"first_day": str(self.first), "last_day": str(self.last)}
        file_name = f"{receiver_stem(name, simulated)}_multipath_{self.first}_{self.last}.nc"
        return file_name, sky_to_netcdf(self.maps, name, span, simulated)


def chosen_period(selection: Selection, user: Any) -> Period:
    """Without any date, the last two weeks that have products."""
    products = selection.products(user)
    if not (selection.first or selection.last) and (latest := products.order_by("-date").first()):
        products = products.filter(date__gt=latest.date - timedelta(USUAL_DAYS))
    return period_of(products)


def period_against(
    period: Period, user: Any, first: date | None, last: date | None
) -> Period | None:
    """The same receiver's leading products of other days. One date stands for a single day."""
    if not (first or last):
        return None
    other = Selection(receiver=[label(period.receiver)], first=first or last, last=last or first)
    return period_of(other.products(user))


def period_of(products: Products) -> Period:
    """Rejected days are left out of a map of several."""
    found = products.filter(day__artifacts__name=SKY_FILE).order_by("date")
    columns = found.values_list("receiver", "date", "review_state", "day__artifacts__file")
    rows = list(columns[: MOST_DAYS + 1])
    if len(rows) > MOST_DAYS:
        raise InputError(f"a map takes up to {MOST_DAYS} days; choose a shorter period")
    if len(rows) > 1:
        rows = [row for row in rows if row[2] != ReviewState.REJECTED]
    if not rows:
        raise InputError("the period has no processed day that is not rejected")
    receivers, days, _, files = zip(*rows, strict=True)
    if len(set(receivers)) > 1:
        raise InputError("a map is of one antenna; name one receiver")
    if len(set(days)) < len(days):
        raise InputError("a map takes one version of each day")
    if not (maps := _combined(files)):
        raise InputError("these days have no maps: they were run with multipath_method none")
    return Period(Receiver.objects.get(pk=receivers[0]), days[0], days[-1], maps)


def day_of(product: Product) -> Period:
    return period_of(Product.objects.filter(pk=product.pk))


@lru_cache(maxsize=8)
def _combined(files: tuple[str, ...]) -> dict[str, SkyMap]:
    """Files are named by their content, so the cache cannot go stale."""
    return stored.combined_sky(map(blobs.read, files))


def grid_of(sky: SkyMap, step_deg: float, less: SkyMap | None = None) -> SkyGrid:
    """With `less`, the difference where both saw something, and the smaller of their counts."""
    grid = sky.on_grid(step_deg)
    if less is None:
        return grid
    if less.signals != sky.signals:
        raise InputError(f"one period has the signals {sky.signals}, the other {less.signals}")
    other = less.on_grid(step_deg)
    codes_m = grid.code1_m - other.code1_m, grid.code2_m - other.code2_m
    count = grid.count.clip(max=other.count)
    return SkyGrid(grid.elevation_deg, grid.azimuth_deg, *codes_m, count)
