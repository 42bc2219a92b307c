from dataclasses import asdict
from typing import Any, Literal

from django.http import Http404, HttpRequest, StreamingHttpResponse
from ninja import Field, Query, Router, Schema

from processing.formats.citation import Citation
from processing.tec.products import FORMATS
from tecweb.accounts.access import Needs, Role
from tecweb.slices.files import SLICE_FORMATS
from tecweb.slices.finding import slice_for
from tecweb.slices.query import SliceQuery
from tecweb.tec.api.common import STANDING_HEADER
from tecweb.tec.queries.citations import citation_of, product_identified
from tecweb.tec.queries.selection import product_for
from tecweb.tec.schemas import ProductDetail
from tecweb.web.sending import begun
from tecweb.web.text import attachment

router = Router(auth=Needs(Role.VISITOR))


class CitationOut(Schema):
    identifier: str
    url: str = Field(description="Leads to this very version, also once it is superseded.")
    title: str
    year: int | None
    institution: str
    contact: str
    licence: str
    doi: str
    software: str
    providers: list[str] = Field(description="Of the inputs, as their headers name them.")
    text: str
    bibtex: str


class DayCitationOut(CitationOut):
    grade: str = Field(description="The day's assessment, or rejected.")
    publication: str


class SliceCitationOut(CitationOut):
    query: str = Field(description="For /links, which it makes return these very versions.")
    versions: list[str] = Field(description="The identifiers of the days.")
    grades: dict[str, list[int]] = Field(description="The rejected, bad and doubtful products.")
    replaced: list[int] = Field(description="The products that later versions have superseded.")


def _as_json(citation: Citation) -> dict[str, Any]:
    return asdict(citation) | {"text": citation.text(), "bibtex": citation.bibtex()}


@router.get("/links", tags=["Products"])
def download_links(
    request: HttpRequest,
    query: Query[SliceQuery],
    format: Literal["csv", "netcdf", "parquet"] = "csv",
) -> Any:
    """The links that pass all filters, across days and receivers, as one file.

    A request whose days hold more links than the site's limit is refused, never cut short.
    """
    chosen, writer = slice_for(request.user, query), SLICE_FORMATS[format]
    return StreamingHttpResponse(
        begun(writer.chunks(chosen), writer.last_words),
        content_type=FORMATS[format].media_type,
        headers=attachment(chosen.stem + writer.suffix)
        | {STANDING_HEADER: next(iter(chosen.grades), "good")},
    )


@router.get("/links/citation", response=SliceCitationOut, tags=["Citation"])
def cite_links(request: HttpRequest, query: Query[SliceQuery]) -> Any:
    """How to cite the slice that /links gives for the same filters."""
    chosen = slice_for(request.user, query)
    about = chosen.provenance
    return _as_json(chosen.citation(request.build_absolute_uri("/"))) | {
        "query": f"{chosen.lasting_query}&identifier={about.identifier}",
        "versions": about.versions,
        "grades": chosen.grades,
        "replaced": about.replaced,
    }


@router.get("/products/{int:product_id}/citation", response=DayCitationOut, tags=["Citation"])
def cite_product(request: HttpRequest, product_id: int) -> Any:
    product = product_for(request.user, product_id)
    standing = {"grade": product.standing.grade, "publication": product.standing.publication}
    return _as_json(citation_of(product, request.build_absolute_uri("/"))) | standing


@router.get("/versions/{identifier}", response=ProductDetail, tags=["Citation"])
def find_version(request: HttpRequest, identifier: str) -> Any:
    """The product that has this lasting identifier."""
    if product := product_identified(request.user, identifier):
        return product
    raise Http404
