"""Uploads that a worker reads, so that no request waits for a large archive."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, File, Router, Schema, Status
from ninja.files import UploadedFile

from tecweb.datasets import uploads
from tecweb.datasets.api import OPERATOR, TABLE_SETTINGS, TAG, OutcomeOut
from tecweb.datasets.models import Dataset, Upload
from tecweb.runs.dataset_hooks import task_of
from tecweb.web.writing import slow

router = Router(tags=[TAG], auth=OPERATOR)


class UploadOut(Schema):
    id: int
    name: str
    status: str = Field(description="queued, running, succeeded or failed.")
    message: str
    outcomes: list[OutcomeOut] = Field(description="Empty until it has succeeded.")


def _described(upload: Upload) -> dict[str, Any]:
    task = task_of(upload)
    upload.refresh_from_db()  # After the task, so that one that has succeeded has its outcomes.
    return {
        "id": upload.pk,
        "name": upload.name,
        "status": task.status if task else "failed",
        "message": task.message if task else "",
        "outcomes": uploads.report_of(upload).outcomes,
    }


@router.post(
    "/datasets/{int:dataset_id}/uploads",
    response={202: UploadOut},
    openapi_extra={"parameters": TABLE_SETTINGS},
)
@slow
def queue_upload(request: HttpRequest, dataset_id: int, file: File[UploadedFile]) -> Any:
    """Store a file or archive for a worker to read, and answer at once."""
    dataset = get_object_or_404(Dataset, pk=dataset_id)
    options = request.POST.dict() | request.GET.dict()
    return Status(202, _described(uploads.receive(dataset, file, options)))


@router.get("/datasets/{int:dataset_id}/uploads/{int:upload_id}", response=UploadOut)
def get_upload(request: HttpRequest, dataset_id: int, upload_id: int) -> Any:
    """How far an upload is, and what became of each file in it. It is kept for a week."""
    return _described(get_object_or_404(Upload, dataset=dataset_id, pk=upload_id))
