"""From the stored files of days back to results."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from processing.tec.dcb.adoption import Adoption
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.multipath.netcdf import sky_from_netcdf
from processing.tec.products import from_netcdf
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult, calibrate
from tecweb.runs.models import Day, Run
from tecweb.tec.models import BASELINES_FILE, LINKS_FILE, Product
from tecweb.tec.standing import REJECTED


def own_result(day: Day) -> DayResult:
    """The day as its task left it: calibrated by its own DCBs."""
    return from_netcdf(day.read(LINKS_FILE))


def result_of(product: Product) -> DayResult:
    """The day with the DCBs that its run adopted, under the receiver's present name."""
    result = calibrate(own_result(product.day), _adoptions(product))
    return replace(result, summary=replace(result.summary, receiver=product.day.receiver))


def summary_of(product: Product) -> DaySummary:
    """The summary of `result_of`, without reading the links."""
    own = DaySummary.from_json(product.day.summary | {"receiver": product.day.receiver})
    return replace(own, adoptions=_adoptions(product), negative_links=product.negative_links)


def _adoptions(product: Product) -> tuple[Adoption, ...]:
    return tuple(map(Adoption.from_json, product.adoptions))


def combined_sky(files: Iterable[bytes]) -> dict[str, SkyMap]:
    return combine_skies(map(sky_from_netcdf, files))


def baselines_of(run: Run) -> list[dict[str, Any]]:
    """The pairs of stations of which no reviewer has rejected either's day."""
    artifact = run.artifacts.filter(day=None, name=BASELINES_FILE).first()
    rows = json.loads(artifact.read())["baselines"] if artifact else []
    days = Product.objects.filter(REJECTED, run=run).values_list("day__summary__receiver", "date")
    rejected = {(name, str(day)) for name, day in days}
    return [r for r in rows if not {(r["first"], r["day"]), (r["second"], r["day"])} & rejected]
