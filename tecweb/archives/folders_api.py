"""Folders on the server in the API."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status

from tecweb.accounts.access import Needs, Role
from tecweb.archives.services import folders
from tecweb.datasets.api import TAG
from tecweb.datasets.models import Dataset
from tecweb.web.lists import paged
from tecweb.web.schemas import Strict

router = Router(tags=[TAG], auth=Needs(Role.ADMINISTRATOR))


class FolderIn(Strict):
    folder: str


class ImportOut(Schema):
    id: int
    folder: str = Field(alias="arguments.folder")
    status: str
    message: str


# Generated clients name their methods after the operation ids, so these are fixed.
@router.post(
    "/datasets/{int:dataset_id}/folders",
    response={202: ImportOut},
    operation_id="tecweb_datasets_api_register_folder",
)
def register_folder(request: HttpRequest, dataset_id: int, body: FolderIn) -> Any:
    """Have a worker copy in a folder that lies under TECWEB_DATA_ROOTS."""
    dataset = get_object_or_404(Dataset, pk=dataset_id)
    return Status(202, folders.register_folder(dataset, body.folder))


@router.get(
    "/datasets/{int:dataset_id}/folders",
    response=list[ImportOut],
    operation_id="tecweb_datasets_api_list_folder_imports",
)
@paged
def list_folder_imports(request: HttpRequest, dataset_id: int) -> Any:
    return folders.imports_of(get_object_or_404(Dataset, pk=dataset_id))
