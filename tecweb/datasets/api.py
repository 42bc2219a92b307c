from datetime import date, datetime
from typing import Annotated, Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, File, Query, Router, Schema, Status
from ninja.files import UploadedFile

from processing.errors import InputError
from processing.formats.options import ReadOptions
from processing.tec.plan import plan_days
from tecweb.accounts.access import Needs, Role
from tecweb.datasets import forms, losses, queries, receivers, services, uploads
from tecweb.datasets.filters import DatasetFilter, FileFilter
from tecweb.datasets.models import Dataset, HardwareChange, Receiver
from tecweb.datasets.views import raw_file
from tecweb.web.forms import cleaned
from tecweb.web.lists import LARGEST_ID, ApiDay, paged
from tecweb.web.schemas import Strict, settings_properties
from tecweb.web.writing import slow

TAG = "Datasets and receivers"
router = Router(tags=[TAG], auth=Needs(Role.VIEWER))
OPERATOR = Needs(Role.OPERATOR)
TABLE_SETTINGS = [
    {"in": "query", "name": name, "schema": schema}
    for name, schema in settings_properties(ReadOptions).items()
]


class DatasetIn(Strict):
    name: str
    description: str = ""


class DatasetChange(Strict):
    name: str | None = None
    description: str | None = None


class DatasetOut(Schema):
    id: int
    name: str
    description: str
    simulated: bool
    file_count: int
    first: date | None
    last: date | None
    created_at: datetime


class FileOut(Schema):
    id: int
    name: str
    sha256: str
    size: int
    kind: str
    kind_title: str
    start: date | None
    end: date | None
    receiver: str = Field("", alias="summary.receiver")
    warnings: list[str] = Field([], alias="summary.warnings")


class UnusedOut(Schema):
    name: str
    outcome: str
    message: str


class OutcomeOut(UnusedOut):
    file: FileOut | None


class FileNaming(Strict):
    receiver: str = Field(description="A new name, or that of a receiver that exists.")
    files: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = Field(min_length=1, max_length=10_000)


class CalendarDayOut(Schema):
    receiver: str
    day: date
    inputs: dict[str, list[str]]
    missing: list[str]
    notes: list[str]

    @staticmethod
    def resolve_inputs(plan: Any) -> dict[str, list[str]]:
        roles = sorted({role for entry in plan.entries for role in entry.summary.roles})
        return {role: [entry.name for entry in plan.files(role)] for role in roles}


class HardwareChangeIn(Strict):
    day: ApiDay
    description: str


class HardwareChangeOut(Schema):
    id: int
    day: date
    description: str


def _dataset(dataset_id: int) -> Dataset:
    return get_object_or_404(Dataset, pk=dataset_id)


@router.get("/datasets", response=list[DatasetOut])
@paged
def list_datasets(request: HttpRequest, filters: Query[DatasetFilter]) -> Any:
    return filters.filter(queries.datasets())


@router.post("/datasets", response={201: DatasetOut}, auth=OPERATOR)
def create_dataset(request: HttpRequest, body: DatasetIn) -> Any:
    dataset = services.create_dataset(user=request.user, **cleaned(forms.DatasetForm(body.dict())))
    return Status(201, get_dataset(request, dataset.pk))


@router.get("/datasets/{int:dataset_id}", response=DatasetOut)
def get_dataset(request: HttpRequest, dataset_id: int) -> Any:
    return get_object_or_404(queries.datasets(), pk=dataset_id)


@router.patch("/datasets/{int:dataset_id}", response=DatasetOut, auth=OPERATOR)
def change_dataset(request: HttpRequest, dataset_id: int, body: DatasetChange) -> Any:
    dataset = get_dataset(request, dataset_id)
    values = {"name": dataset.name, "description": dataset.description}
    form = forms.DatasetForm(values | body.dict(exclude_none=True), instance=dataset)
    cleaned(form)
    return form.save()


@router.delete("/datasets/{int:dataset_id}", response={204: None}, auth=OPERATOR)
def delete_dataset(request: HttpRequest, dataset_id: int) -> Any:
    """Once its runs are deleted. Files and receivers that nothing else holds go with it."""
    services.delete_dataset(_dataset(dataset_id))
    return Status(204, None)


@router.get("/datasets/{int:dataset_id}/files", response=list[FileOut])
@paged
def list_files(request: HttpRequest, dataset_id: int, filters: Query[FileFilter]) -> Any:
    return filters.filter(_dataset(dataset_id).files.all())


@router.post(
    "/datasets/{int:dataset_id}/files",
    response=list[OutcomeOut],
    auth=OPERATOR,
    openapi_extra={"parameters": TABLE_SETTINGS},
)
@slow
def upload_files(request: HttpRequest, dataset_id: int, files: File[list[UploadedFile]]) -> Any:
    """Each file, and each member of an archive, is added, a duplicate, skipped or rejected.

    One whose stored copy was lost is repaired. The call waits while the files are read.
    """
    options = request.POST.dict() | request.GET.dict()
    return uploads.add_now(_dataset(dataset_id), files, options).outcomes


@router.delete(
    "/datasets/{int:dataset_id}/files/{int:file_id}", response={204: None}, auth=OPERATOR
)
def remove_file(request: HttpRequest, dataset_id: int, file_id: int) -> Any:
    """Earlier runs keep their inputs."""
    files = _dataset(dataset_id).files
    files.remove(get_object_or_404(files, pk=file_id))
    return Status(204, None)


@router.patch("/datasets/{int:dataset_id}/files", response=list[FileOut], auth=OPERATOR)
def name_files(request: HttpRequest, dataset_id: int, body: FileNaming) -> Any:
    """Say whose observations these files are, in every dataset. Earlier runs do not change."""
    files = _dataset(dataset_id).files.filter(pk__in=body.files)
    if strangers := set(body.files) - set(files.values_list("pk", flat=True)):
        raise InputError(f"the dataset has no file {min(strangers)}")
    receivers.name_files(files, body.receiver)
    return files.all()


@router.get("/datasets/{int:dataset_id}/unused-files", response=list[UnusedOut])
@paged
def list_unused_files(request: HttpRequest, dataset_id: int) -> Any:
    return _dataset(dataset_id).unused_files.all()


@router.get("/datasets/{int:dataset_id}/calendar", response=list[CalendarDayOut])
@paged
def get_calendar(
    request: HttpRequest, dataset_id: int, first: ApiDay | None = None, last: ApiDay | None = None
) -> Any:
    """The inputs of each receiver's days. A day with anything `missing` cannot run."""
    entries = queries.entries_for(_dataset(dataset_id), first, last)
    return losses.checked(plan_days(entries, first, last))


@router.get("/files/{int:file_id}/content")
def download_file(request: HttpRequest, file_id: int) -> Any:
    """An input file, as it was uploaded."""
    return raw_file(file_id)


@router.post(
    "/receivers/{int:receiver_id}/hardware-changes",
    response={201: HardwareChangeOut},
    auth=OPERATOR,
)
def add_hardware_change(request: HttpRequest, receiver_id: int, body: HardwareChangeIn) -> Any:
    receiver = get_object_or_404(Receiver, pk=queries.receiver_id(receiver_id))
    values = cleaned(forms.HardwareChangeForm(body.dict())) | {"created_by": request.user}
    return Status(201, receiver.hardware_changes.create(**values))


@router.delete("/receivers/{int:receiver_id}/former-names", response={204: None}, auth=OPERATOR)
def forget_former_name(request: HttpRequest, receiver_id: int, name: str) -> Any:
    """The name no longer leads to this receiver, and is free for another."""
    receivers.forget_name(get_object_or_404(Receiver, pk=receiver_id), name)
    return Status(204, None)


@router.delete("/hardware-changes/{int:change_id}", response={204: None}, auth=OPERATOR)
def delete_hardware_change(request: HttpRequest, change_id: int) -> Any:
    get_object_or_404(HardwareChange, pk=change_id).delete()
    return Status(204, None)
