"""Receivers in the API. Which of them a visitor knows of depends on the published runs."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import FilterSchema, Query, Router, Schema

from tecweb.accounts.access import Needs, Role
from tecweb.datasets.api import TAG, HardwareChangeOut
from tecweb.runs import queries
from tecweb.web.lists import paged

router = Router(tags=[TAG], auth=Needs(Role.VISITOR))


class ReceiverOut(Schema):
    id: int
    name: str
    spaceborne: bool
    simulated: bool
    hardware_changes: list[HardwareChangeOut]


class ReceiverFilter(FilterSchema):
    name: str | None = None
    spaceborne: bool | None = None
    simulated: bool | None = None


# Generated clients name their methods after the operation ids, so these are fixed.
@router.get(
    "/receivers", response=list[ReceiverOut], operation_id="tecweb_datasets_api_list_receivers"
)
@paged
def list_receivers(request: HttpRequest, filters: Query[ReceiverFilter]) -> Any:
    return filters.filter(queries.receivers(request.user)).prefetch_related("hardware_changes")


@router.get(
    "/receivers/{int:receiver_id}",
    response=ReceiverOut,
    operation_id="tecweb_datasets_api_get_receiver",
)
def get_receiver(request: HttpRequest, receiver_id: int) -> Any:
    return get_object_or_404(queries.receivers(request.user), pk=receiver_id)
