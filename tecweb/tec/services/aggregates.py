"""The small record of each product that the TEC page reads."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.tec.dcb.adoption import Adoption
from processing.tec.results.aggregates import FORMAT_VERSION, Aggregates, aggregate
from processing.tec.results.tables import calibrate
from tecweb.runs.models import Artifact, Day, Run, Status
from tecweb.tec.models import AGGREGATES_FILE, Aggregate, Product
from tecweb.tec.queries import stored
from tecweb.tec.services.adoption import Adopted

_HIGH_PERCENT = 99


def of_run(run: Run, adopted: Sequence[Adopted]) -> dict[int, Aggregate]:
    """By day, unsaved and still without their products."""
    adoptions = {day.day_id: day.summary.adoptions for day in adopted}
    days = run.days.filter(status=Status.SUCCEEDED).iterator(100)
    return {day.pk: _row(day, adoptions[day.pk]) for day in days}


def save(run: Run, rows: dict[int, Aggregate]) -> None:
    for pk, day_id in Product.objects.filter(run=run).values_list("pk", "day"):
        rows[day_id].product_id = pk
    Aggregate.objects.bulk_create(rows.values(), batch_size=100)


def fill(product: Product) -> None:
    row = _row(product.day, [Adoption.from_json(one) for one in product.adoptions])
    row.product_id = product.pk
    row.save()


def _row(day: Day, adoptions: Sequence[Adoption]) -> Aggregate:
    found = _from_the_day_task(day, adoptions)
    if found is None:
        found = aggregate(calibrate(stored.own_result(day), adoptions))
    means, points = dict(found.means), found.means["points"]
    latitude_deg, longitude_deg, height_m = map(_number, found.place)
    return Aggregate(
        format_version=FORMAT_VERSION,
        mean_vtec_tecu=next(map(_number, means.pop("whole")["vtec_tecu"]), None),
        high_vtec_tecu=_high(points["vtec_tecu"]),
        high_roti_tecu_min=_high(points["roti_tecu_min"]),
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        height_m=height_m,
        **{name: records.tobytes() for name, records in means.items()},
    )


def _from_the_day_task(day: Day, adoptions: Sequence[Adoption]) -> Aggregates | None:
    with suppress(Artifact.DoesNotExist, InputError, OSError):
        own = [Adoption.from_json(one) for one in day.summary["adoptions"]]
        return Aggregates.from_bytes(day.read(AGGREGATES_FILE)).with_dcbs(own, adoptions)
    return None


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _high(values: np.ndarray) -> float | None:
    known = values[np.isfinite(values)].astype(float)
    return float(np.percentile(known, _HIGH_PERCENT)) if len(known) else None
