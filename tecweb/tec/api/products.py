from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Query, Router
from pydantic import AfterValidator, WithJsonSchema

from processing.errors import InputError
from tecweb.accounts.access import Needs, Role
from tecweb.tec.api.common import STANDING_HEADER, zip_response
from tecweb.tec.api.filters import DcbSelection
from tecweb.tec.downloads import zips
from tecweb.tec.downloads.formats import DOWNLOADS, product_file
from tecweb.tec.queries.selection import Products, for_lists, product_for
from tecweb.tec.schemas import ProductDetail, ProductOut
from tecweb.tec.standing import REJECTED, WITH_REJECTED_MARK
from tecweb.web import sending
from tecweb.web.lists import paged
from tecweb.web.parameters import nearest

router = Router(tags=["Products"], auth=Needs(Role.VISITOR))


def _known_format(name: str) -> str:
    if name not in DOWNLOADS:
        advice = f"; did you mean {close}?" if (close := nearest(name, DOWNLOADS)) else ""
        raise ValueError(f"the formats are {', '.join(DOWNLOADS)}{advice}")
    return name


FormatName = Annotated[
    str, AfterValidator(_known_format), WithJsonSchema({"type": "string", "enum": list(DOWNLOADS)})
]


def _zip_name(stem: str, products: Products) -> str:
    simulated = "_SIMULATED" * products.filter(receiver__simulated=True).exists()
    return f"{stem}{simulated}{WITH_REJECTED_MARK * products.filter(REJECTED).exists()}.zip"


@router.get("/products", response=list[ProductOut])
@paged
def list_products(request: HttpRequest, selection: Query[DcbSelection]) -> Any:
    """One for each receiver, day and run, the latest day first."""
    return for_lists(selection.products(request.user))


@router.get("/products.zip")
def download_products(
    request: HttpRequest, selection: Query[DcbSelection], format: FormatName = "netcdf"
) -> Any:
    """A file for each product, `manifest.json` with provenance and reviews, and `SHA256SUMS`.

    A request for more days or links than the site's limit is refused, never cut short.
    """
    products = selection.products(request.user)
    return zip_response(_zip_name(f"tec-{format}", products), zips.product_zip(products, format))


@router.get("/networks.zip")
def download_networks(request: HttpRequest, selection: Query[DcbSelection]) -> Any:
    """For each day, IONEX models in which near stations are fitted together, and their tables.

    Rejected days are left out, unless `review` asks for them. The limit is that of products.zip.
    """
    if selection.version == "all" and not selection.run:
        raise InputError("a network takes one version of each day")
    products = selection.counted(request.user)
    return zip_response(_zip_name("networks", products), zips.network_zip(products))


@router.get("/products/{int:product_id}", response=ProductDetail)
def get_product(request: HttpRequest, product_id: int) -> Any:
    """A product with its provenance and reviews."""
    return product_for(request.user, product_id)


@router.get("/products/{int:product_id}/download")
def download_product(request: HttpRequest, product_id: int, format: FormatName = "netcdf") -> Any:
    """The day's file. `ionex` and `bias-sinex` are for ground stations.

    The name of a rejected day's file ends in `_REJECTED`.
    """
    product = product_for(request.user, product_id)
    name, chunks = product_file(product, format)
    response = sending.whole(sending.finished(chunks), DOWNLOADS[format].media_type, name)
    response[STANDING_HEADER] = product.standing.grade
    return response
