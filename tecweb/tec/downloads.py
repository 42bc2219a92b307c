"""The files that users take away, rendered from the stored day, always to the same bytes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from processing.errors import InputError
from processing.tec.products import FORMATS, Format
from processing.tec.products.dcb_series import dcb_series_csv
from processing.tec.products.names import day_stem
from processing.tec.products.stations import bias_sinex_files, ionex_files
from processing.tec.results.summary import DaySummary
from processing.tec.station.network import member_of
from tecweb.tec import stored
from tecweb.tec.models import Product
from tecweb.tec.selection import Products

File = tuple[str, bytes]


@dataclass(frozen=True)
class Download:
    title: str
    media_type: str
    render: Callable[[Product], File]
    stations_only: bool = False

    def serves(self, product: Product) -> bool:
        return not (self.stations_only and product.receiver.spaceborne)


def _of_links(product_format: Format) -> Download:
    def render(product: Product) -> File:
        result = stored.result_of(product)
        return product_format.file_name(result.summary), product_format.render(result)

    return Download(product_format.title, product_format.media_type, render)


def _ionex(product: Product) -> File:
    return next(network_files([product]))


def _bias_sinex(product: Product) -> File:
    summary = stored.summary_of(product)
    return f"{day_stem(summary)}.bia", _bias_file([summary])[1]


DOWNLOADS = {
    **{name: _of_links(product_format) for name, product_format in FORMATS.items()},
    "ionex": Download("IONEX, local model", "text/plain", _ionex, stations_only=True),
    "bias-sinex": Download("Bias-SINEX", "text/plain", _bias_sinex, stations_only=True),
}


def network_files(products: list[Product]) -> Iterator[File]:
    """The models of one day's stations, with near ones fitted together, and their tables."""
    members = (member_of(stored.result_of(product)) for product in products)
    if not (stations := [member for member in members if member]):
        raise InputError("only a ground station has a local model")
    return ionex_files(stations)


def dcb_csv(products: Products) -> File:
    mark = "_SIMULATED" if products.filter(receiver__simulated=True).exists() else ""
    return f"dcb{mark}.csv", dcb_series_csv(_summaries(products))


def dcb_bias_sinex(products: Products) -> File:
    return _bias_file(list(_summaries(products.filter(receiver__spaceborne=False))))


def _summaries(products: Products) -> Iterator[DaySummary]:
    rows = products.select_related("day").order_by("receiver", "date", "run_id")
    return map(stored.summary_of, rows.iterator(200))


def _bias_file(summaries: list[DaySummary]) -> File:
    files = list(bias_sinex_files(summaries))
    if not files:
        raise InputError("Bias-SINEX needs the DCB of a ground station, and there is none")
    if len(files) > 1:
        raise InputError("real and simulated stations cannot share a file; name the receivers")
    return files[0]
