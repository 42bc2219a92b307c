"""The multipath maps of a period."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from ninja import Field

from processing.errors import InputError
from processing.formats.kinds import MULTIPATH
from processing.tec.multipath import SkyGrid, SkyMap
from processing.tec.multipath.netcdf import sky_to_netcdf
from processing.tec.products.names import receiver_stem
from tecweb.datasets import blobs
from tecweb.datasets.models import Dataset, HardwareChange, Receiver, StoredFile
from tecweb.tec.models import SKY_FILE, Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.selection import Products, Selection, label, receivers_named
from tecweb.tec.standing import COUNTED, REJECTED, REJECTED_MARK, ReviewState
from tecweb.web.lists import ApiDay
from tecweb.web.parameters import ApiSystem

USUAL_DAYS = 14
MOST_DAYS = 400
_FILE_NAME = re.compile(r"(.+)_multipath_(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)\.nc")


class SkySelection(Selection):
    system: ApiSystem | None = Field(None, description="A letter or a name. By default GPS.")
    step: float = Field(3, ge=1, le=30, description="The size of a cell in degrees.")
    against_first: ApiDay | None = Field(None, description="Subtract the map of these days.")
    against_last: ApiDay | None = None


@dataclass(frozen=True)
class Period:
    receiver: Receiver
    first: date
    last: date
    maps: Mapping[str, SkyMap]  # By system.
    days: int
    days_rejected: int  # Those are left out, unless the period is that one day.
    changes: Sequence[HardwareChange]  # Recorded between its first and its last day.

    @property
    def rejected(self) -> bool:
        return self.days_rejected > 0 and self.days == 0

    def warnings(self, system: str) -> list[str]:
        """What a reader must know of a system's map, as sentences."""
        sky, found = self.map_of(system), []
        if self.rejected:
            found.append("A reviewer has rejected this day.")
        elif self.days_rejected:
            found.append(f"Rejected days are left out: {self.days_rejected}.")
        found += [
            f"The hardware changed on {change.day} ({change.description}), and the map mixes the "
            "days before and after. Choose the days of one side."
            for change in self.changes
        ]
        if sky.days < self.days:
            found.append(
                f"The map is of {sky.days} of the {self.days} days. The others lack this system, "
                "or have other signals, another method or other hardware."
            )
        if sky.satellites_left_out:
            found.append(
                f"Left out, for a code error of the satellite's own: {sky.satellites_left_out}."
            )
        return found

    @property
    def first_system(self) -> str:
        return "G" if "G" in self.maps else min(self.maps)

    def map_of(self, system: str) -> SkyMap:
        if system not in self.maps:
            raise InputError(f"{self.first} to {self.last} has no map of the system {system}")
        return self.maps[system]

    def file(self) -> tuple[str, bytes]:
        name, simulated = self.receiver.name, self.receiver.simulated
        about = {"first_day": str(self.first), "last_day": str(self.last)}
        if self.changes:
            about["hardware_changes"] = "; ".join(map(str, self.changes))
        stem = f"{receiver_stem(name, simulated)}_multipath_{self.first}_{self.last}"
        file_name = f"{stem}{REJECTED_MARK * self.rejected}.nc"
        return file_name, sky_to_netcdf(self.maps, name, about, simulated)


def chosen_period(selection: Selection, user: Any) -> Period:
    """Without any date, the last two weeks that have products, or those since a hardware change."""
    products = selection.products(user)
    if not (selection.first or selection.last) and (latest := products.order_by("-date").first()):
        start = latest.date - timedelta(USUAL_DAYS - 1)
        changes = _changes(latest.receiver_id, start, latest.date)
        products = products.filter(date__gte=changes[-1].day if changes else start)
    return period_of(products)


def _changes(receiver_id: int, first: date, last: date) -> list[HardwareChange]:
    return list(HardwareChange.objects.filter(receiver=receiver_id, day__gt=first, day__lte=last))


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
    found = products.filter(day__artifacts__name=SKY_FILE).annotate(counted=COUNTED)
    columns = found.order_by("date").values_list(
        "receiver", "date", "day__artifacts__file", "counted"
    )
    rows = list(columns[: MOST_DAYS + 1])
    if len(rows) > MOST_DAYS:
        raise InputError(f"a map takes up to {MOST_DAYS} days; choose a shorter period")
    counted = [row for row in rows if row[3]]
    if not counted and len(rows) != 1:
        raise InputError("the period has no processed day that is not rejected")
    receivers, days, files, _ = zip(*(counted or rows), strict=True)
    if len(set(receivers)) > 1:
        raise InputError("a map is of one antenna; name one receiver")
    if len(set(days)) < len(days):
        raise InputError("a map takes one version of each day")
    if not (maps := _combined(files)):
        raise InputError("these days have no maps: they were run with multipath_method none")
    receiver, span = Receiver.objects.get(pk=receivers[0]), (days[0], days[-1])
    changes = _changes(receiver.pk, *span)
    return Period(receiver, *span, maps, len(counted), len(rows) - len(counted), changes)


def day_of(product: Product) -> Period:
    return period_of(Product.objects.filter(pk=product.pk))


def outdated_maps(dataset: Dataset) -> list[tuple[StoredFile, list[date]]]:
    """The dataset's maps that were stored here, with the days of each that were rejected since."""
    found = []
    for file in dataset.files.filter(kind=MULTIPATH.name).defer("summary"):
        if named := _FILE_NAME.fullmatch(file.name):
            rejected = Product.objects.filter(
                REJECTED,
                receiver__in=receivers_named([named[1]]),
                reviews__state=ReviewState.REJECTED,
                reviews__created_at__gt=file.created_at,
            )
            days = rejected.dates("date", "day")
            found.append((file, [day for day in days if named[2] <= str(day) <= named[3]]))
    return [(file, days) for file, days in found if days]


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
