from datetime import date
from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, File, Form, Query, Router, Schema, Status
from ninja.files import UploadedFile

from processing.errors import InputError
from tecweb.accounts.access import Needs, Role
from tecweb.tec.api.common import file_response
from tecweb.tec.api.filters import DcbSelection
from tecweb.tec.downloads import formats
from tecweb.tec.models import Dcb, Overlay
from tecweb.tec.queries.dcb_export import dcb_csv
from tecweb.tec.schemas import DcbOfDay
from tecweb.tec.services.overlays import add_overlays
from tecweb.web.lists import paged

router = Router(tags=["DCB history"], auth=Needs(Role.VISITOR))
VIEWER, REVIEWER = Needs(Role.VIEWER), Needs(Role.REVIEWER)


class OverlayIn(Schema):
    name: str = Field("", max_length=100)
    unit: str = Field(
        "", max_length=20, description="A series in ns or TECU shares the DCB's axis."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None


class OverlayOut(Schema):
    id: int
    name: str
    unit: str
    first: date
    last: date


class OverlayDetail(OverlayOut):
    values: dict[str, float] = Field(description="The mean of each day, by ISO date.")


class OverlaysAdded(Schema):
    overlays: list[OverlayOut]
    warnings: list[str]


@router.get("/dcb", response=list[DcbOfDay])
@paged
def list_dcbs(request: HttpRequest, selection: Query[DcbSelection]) -> Any:
    """One row for each day, system and method, the earliest day first."""
    dcbs = Dcb.objects.filter(
        product__in=selection.products(request.user), **selection.conditions()
    )
    rows = dcbs.prefetch_related("product__receiver", "product__run")
    return rows.order_by("product__date", "product_id", "id")


@router.get("/dcb.csv")
def download_dcb_series(request: HttpRequest, selection: Query[DcbSelection]) -> Any:
    """The file that `tecweb tec --format dcb-series` writes, with each day's review."""
    file = dcb_csv(selection.products(request.user), selection.admits)
    return file_response(file, "text/csv; charset=utf-8")


@router.get("/dcb.bia")
def download_bias_sinex(request: HttpRequest, selection: Query[DcbSelection]) -> Any:
    """The adopted DCBs of ground stations as Bias-SINEX, without rejected days."""
    if selection.adopted is False:
        raise InputError("adopted: this file holds only adopted DCBs; dcb.csv has the others")
    file = formats.dcb_bias_sinex(selection.counted(request.user), selection.admits)
    return file_response(file, "text/plain")


@router.get("/overlays", response=list[OverlayOut], auth=VIEWER)
@paged
def list_overlays(request: HttpRequest) -> Any:
    """The uploaded series that can be laid over the history."""
    return Overlay.objects.defer("values")


@router.post("/overlays", response={201: OverlaysAdded}, auth=REVIEWER)
def upload_overlays(request: HttpRequest, file: File[UploadedFile], about: Form[OverlayIn]) -> Any:
    """Each column of numbers in a CSV file becomes a series of daily means."""
    added, warnings = add_overlays(file, request.user, **about.dict())
    return Status(201, {"overlays": added, "warnings": warnings})


@router.get("/overlays/{int:overlay_id}", response=OverlayDetail, auth=VIEWER)
def get_overlay(request: HttpRequest, overlay_id: int) -> Any:
    """A series with its values."""
    return get_object_or_404(Overlay, pk=overlay_id)


@router.delete("/overlays/{int:overlay_id}", response={204: None}, auth=REVIEWER)
def delete_overlay(request: HttpRequest, overlay_id: int) -> Any:
    """Delete a series."""
    get_object_or_404(Overlay, pk=overlay_id).delete()
    return Status(204, None)
