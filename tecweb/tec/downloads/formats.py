"""The files that users take away, rendered from the stored day, always to the same bytes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from processing.errors import InputError
from processing.formats.streams import Chunks
from processing.tec.products import PRODUCTS, File, Format, RunFormat
from processing.tec.products.station_days import bias_sinex_file
from processing.tec.products.stations import ionex_files
from processing.tec.results.members import member_of
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult
from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.citations import citation_of
from tecweb.tec.queries.selection import Products

DOWNLOADS = {name: one for name, one in PRODUCTS.items() if one.day_file}

DcbTest = Callable[[Mapping[str, Any]], bool]


def formats_for(stations: bool) -> dict[str, Format | RunFormat]:
    """What can be downloaded of days in orbit, or also of ground stations."""
    return {name: one for name, one in DOWNLOADS.items() if stations or not one.stations_only}


def formats_of(products: Products) -> dict[str, str]:
    """The titles of the formats in which a zip of these products would hold something."""
    stations = products.filter(receiver__spaceborne=False).exists()
    mixed = stations and products.filter(receiver__spaceborne=True).exists()
    return {
        name: one.title + " (stations only)" * (mixed and one.stations_only)
        for name, one in formats_for(stations).items()
    }


def product_file(product: Product, format_name: str) -> tuple[str, Chunks]:
    """A rejection shows in the name alone, because the values at a cited address never change."""

    def read_day() -> DayResult:
        return replace(stored.result_of(product), citation=citation_of(product))

    chosen, summary = DOWNLOADS[format_name], stored.summary_of(product)
    if isinstance(chosen, Format):
        name, chunks = chosen.file_name(summary), chosen.chunks(read_day())
    else:
        assert chosen.day_file
        name, data = chosen.day_file(summary, read_day)
        chunks = iter([data])
    return marked(name, product.standing.file_mark), chunks


def marked(name: str, mark: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return f"{stem}{mark}.{suffix}"


def network_files(products: list[Product]) -> Iterator[File]:
    """The models of one day's stations, with near ones fitted together, and their tables."""
    members = (member_of(stored.result_of(product)) for product in products)
    if not (stations := [member for member in members if member]):
        raise InputError("only a ground station has a local model")
    return ionex_files(stations)


def dcb_bias_sinex(products: Products, keep: DcbTest) -> File:
    def narrowed(day: DaySummary) -> DaySummary:
        kept = (one for one in day.adoptions if keep(vars(one) | {"adopted": True}))
        return replace(day, adoptions=tuple(kept))

    stations = _in_order(products.filter(receiver__spaceborne=False))
    return bias_sinex_file([narrowed(stored.summary_of(product)) for product in stations])


def _in_order(products: Products) -> Iterator[Product]:
    return products.select_related("day").order_by("receiver", "date", "run_id").iterator(200)
