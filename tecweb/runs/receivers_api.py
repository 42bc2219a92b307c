"""Receivers in the API. Which of them a visitor knows of depends on the published runs."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema, Status

from tecweb.accounts.access import Needs, Role
from tecweb.datasets import receivers
from tecweb.datasets.api import OPERATOR, TAG, HardwareChangeOut
from tecweb.datasets.models import Receiver
from tecweb.datasets.queries import receiver_id as current_id
from tecweb.runs import queries
from tecweb.runs.filters import ReceiverFilter
from tecweb.web.lists import paged
from tecweb.web.schemas import Strict

router = Router(tags=[TAG], auth=Needs(Role.VISITOR))


class ReceiverOut(Schema):
    id: int
    name: str
    spaceborne: bool
    simulated: bool
    hardware_changes: list[HardwareChangeOut]
    former_names: list[str]

    @staticmethod
    def resolve_former_names(receiver: Receiver) -> list[str]:
        return receiver.other_names


class Renaming(Strict):
    name: str
    merge: bool = Field(False, description="Join the receiver that has this name, for good.")
    however_far: bool = Field(False, description="Merge stations that are over 10 km apart.")


# Generated clients name their methods after the operation ids, so these are fixed.
@router.get(
    "/receivers", response=list[ReceiverOut], operation_id="tecweb_datasets_api_list_receivers"
)
@paged
def list_receivers(request: HttpRequest, filters: Query[ReceiverFilter]) -> Any:
    found = filters.filter(queries.receivers(request.user))
    return found.prefetch_related("hardware_changes", "former_names")


@router.get(
    "/receivers/{int:receiver_id}",
    response=ReceiverOut,
    operation_id="tecweb_datasets_api_get_receiver",
)
def get_receiver(request: HttpRequest, receiver_id: int) -> Any:
    return get_object_or_404(queries.receivers(request.user), pk=current_id(receiver_id))


@router.patch("/receivers/{int:receiver_id}", response=ReceiverOut, auth=OPERATOR)
def rename_receiver(request: HttpRequest, receiver_id: int, body: Renaming) -> Any:
    """History, reviews and addresses stay. A name that another only used to have is taken over."""
    found = get_object_or_404(Receiver, pk=receiver_id)
    return receivers.rename(found, body.name, body.merge, body.however_far)


@router.delete("/receivers/{int:receiver_id}", response={204: None}, auth=OPERATOR)
def delete_receiver(request: HttpRequest, receiver_id: int) -> Any:
    """Once its runs are deleted. Its observation files leave all datasets."""
    receivers.delete_receiver(get_object_or_404(Receiver, pk=receiver_id))
    return Status(204, None)
