"""From the stored files of days back to results."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from processing.tec.dcb.adoption import Adoption
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.multipath.netcdf import sky_from_netcdf
from processing.tec.products.large_days import read_in_parts
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult, calibrate
from tecweb.datasets import blobs
from tecweb.runs.models import Day, Run
from tecweb.tec.models import BASELINES_FILE, LINKS_FILE, Product
from tecweb.tec.standing import COUNTED
from tecweb.web import downloads


def links_file(day: Day) -> str:
    return str(day.artifacts.get(name=LINKS_FILE).file)


def own_result(day: Day) -> DayResult:
    """The day as its task left it: calibrated by its own DCBs."""
    return _all_links(day, lambda result: result)


def result_of(product: Product) -> DayResult:
    """With all links, which within a request counts as a download. Pages take `overview_of`."""
    return _all_links(product.day, lambda result: as_product(result, product))


def as_product(own: DayResult, product: Product) -> DayResult:
    """The day with the DCBs that its run adopted, under the receiver's present name."""
    result = calibrate(own, _adoptions(product))
    return replace(result, summary=replace(result.summary, receiver=product.day.receiver))


def _all_links(day: Day, change: Callable[[DayResult], DayResult]) -> DayResult:
    def step(part: DayResult) -> DayResult:
        downloads.work()
        return change(part)

    downloads.work(str(day))
    with blobs.on_disk(links_file(day)) as path:
        return read_in_parts(path, step)


def summary_of(product: Product) -> DaySummary:
    """The summary of `result_of`, without reading the links."""
    own = DaySummary.from_json(product.day.summary | {"receiver": product.day.receiver})
    return replace(own, adoptions=_adoptions(product), negative_links=product.negative_links)


def _adoptions(product: Product) -> tuple[Adoption, ...]:
    return tuple(map(Adoption.from_json, product.adoptions))


def combined_sky(files: Iterable[bytes]) -> dict[str, SkyMap]:
    return combine_skies(map(sky_from_netcdf, files))


def baselines_of(run: Run, visible: QuerySet[Product]) -> list[dict[str, Any]]:
    """The pairs of stations both of whose days are visible and not rejected."""
    artifact = run.artifacts.filter(day=None, name=BASELINES_FILE).first()
    rows = json.loads(artifact.read())["baselines"] if artifact else []
    hidden = run.products.exclude(pk__in=visible.filter(COUNTED, run=run))
    days = {(name, str(day)) for name, day in hidden.values_list("day__summary__receiver", "date")}
    return [r for r in rows if not {(r["first"], r["day"]), (r["second"], r["day"])} & days]
