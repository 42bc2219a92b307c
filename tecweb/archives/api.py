from datetime import date, datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.forms import model_to_dict
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status

from processing.errors import InputError
from processing.settings import as_dict
from tecweb.accounts.access import Needs, Role, has_role
from tecweb.archives import folders_api
from tecweb.archives.fetching.products import BY_NAME
from tecweb.archives.fetching.sources import load_sources
from tecweb.archives.forms import FetchForm, RecipeForm
from tecweb.archives.models import Schedule
from tecweb.archives.services import fetches, schedules
from tecweb.archives.services.triggers import TRIGGERS
from tecweb.datasets.models import Dataset
from tecweb.runs import models as runs
from tecweb.runs.api import OPERATOR, Settings
from tecweb.runs.jobs import cancel_job
from tecweb.runs.kinds import get_kind
from tecweb.web.forms import cleaned
from tecweb.web.lists import LARGEST_ID, ApiDay, paged
from tecweb.web.schemas import Strict

router = Router(tags=["Fetching and schedules"], auth=Needs(Role.VIEWER))
router.add_router("", folders_api.router, tags=folders_api.router.tags)


class OfferOut(Schema):
    products: list[str]
    grade: str
    receivers: list[str]
    path: str


class SourceOut(Schema):
    name: str
    url: str
    files: list[OfferOut] = Field(alias="offers")


class FetchIn(Strict):
    first: ApiDay | None = None
    last: ApiDay | None = None
    receivers: list[str] = Field([], description="Whose observations to fetch.")
    products: list[str] = Field([], description=f"Any of {', '.join(BY_NAME)}.")


class JobOut(Schema):
    status: runs.Status
    message: str
    created_at: datetime
    finished_at: datetime | None


class ScheduleChanges(FetchIn):
    name: str = ""
    settings: Settings = Field({}, examples=[{}])
    folder: str = Field("", description="A folder to watch. Only an administrator may set it.")
    fetch: bool = True
    days_back: int = 21
    every_minutes: int = 60
    publish: bool = False
    paused: bool = False


class ScheduleIn(ScheduleChanges):
    name: str
    kind: str = Field("tec", description=f"{' or '.join(TRIGGERS)}.")
    dataset: int | None = Field(None, le=LARGEST_ID, description="By default a new one.")


class ScheduleOut(Schema):
    id: int
    name: str
    kind: str
    dataset: int = Field(alias="dataset_id")
    settings: dict[str, Any]
    folder: str | None = Field(description="Null unless you are an administrator.")
    fetch: bool
    receivers: list[str]
    products: list[str]
    first: date | None
    last: date | None
    days_back: int
    every_minutes: int
    publish: bool
    paused: bool
    next_check_at: datetime
    newest_day: date | None = Field(alias="newest")
    last_check: runs.Status | None = Field(description="Failed if a source could not be read.")

    @staticmethod
    def resolve_folder(schedule: Schedule, context: dict[str, Any]) -> str | None:
        return schedule.folder if has_role(context["request"].user, Role.ADMINISTRATOR) else None


class ScheduledDayOut(Schema):
    receiver: str
    date: date
    grade: str
    run: int | None = Field(alias="run_id")
    created_at: datetime


@router.get("/sources", response=list[SourceOut])
@paged
def list_sources(request: HttpRequest) -> Any:
    """The archives that an administrator has configured. They cannot be changed from here."""
    return list(load_sources().items)


@router.post("/datasets/{int:dataset_id}/fetch", response={202: JobOut}, auth=OPERATOR)
def start_fetch(request: HttpRequest, dataset_id: int, body: FetchIn) -> Any:
    """An empty body gets what the dataset's days lack. Poll this address to see how it goes."""
    dataset, form = get_object_or_404(Dataset, pk=dataset_id), FetchForm(body.dict())
    cleaned(form)
    return Status(202, fetches.start_fetch(dataset, form.request()))


@router.get("/datasets/{int:dataset_id}/fetch", response=JobOut)
def get_fetch(request: HttpRequest, dataset_id: int) -> Any:
    """The latest fetch. Its message lists what could not be found."""
    if task := fetches.latest_fetch(get_object_or_404(Dataset, pk=dataset_id)):
        return task
    raise Http404


@router.post("/datasets/{int:dataset_id}/fetch/cancel", response=JobOut, auth=OPERATOR)
def cancel_fetch(request: HttpRequest, dataset_id: int) -> Any:
    cancel_job(get_fetch(request, dataset_id))
    return get_fetch(request, dataset_id)


@router.get("/schedules", response=list[ScheduleOut])
@paged
def list_schedules(request: HttpRequest) -> Any:
    return schedules.listed()


@router.post("/schedules", response={201: ScheduleOut}, auth=OPERATOR)
def create_schedule(request: HttpRequest, body: ScheduleIn) -> Any:
    """Its first check follows within seconds."""
    if body.kind not in TRIGGERS:
        raise InputError(f"a schedule's kind is {' or '.join(TRIGGERS)}, not {body.kind!r}")
    return Status(201, _save(request, Schedule(kind=body.kind), body.dict()))


@router.get("/schedules/{int:schedule_id}", response=ScheduleOut)
def get_schedule(request: HttpRequest, schedule_id: int) -> Any:
    return get_object_or_404(schedules.listed(), pk=schedule_id)


@router.patch("/schedules/{int:schedule_id}", response=ScheduleOut, auth=OPERATOR)
def change_schedule(request: HttpRequest, schedule_id: int, body: ScheduleChanges) -> Any:
    """Only the fields given change. With other settings its days are processed again."""
    schedule = get_schedule(request, schedule_id)
    return _save(request, schedule, model_to_dict(schedule) | body.dict(exclude_unset=True))


@router.delete("/schedules/{int:schedule_id}", response={204: None}, auth=OPERATOR)
def delete_schedule(request: HttpRequest, schedule_id: int) -> Any:
    """Its dataset and runs are kept."""
    schedules.delete(get_schedule(request, schedule_id))
    return Status(204, None)


@router.post("/schedules/{int:schedule_id}/checks", response={202: JobOut}, auth=OPERATOR)
def check_schedule_now(request: HttpRequest, schedule_id: int) -> Any:
    return Status(202, schedules.check_now(get_schedule(request, schedule_id)))


@router.get("/schedules/{int:schedule_id}/checks", response=list[JobOut])
@paged
def list_schedule_checks(request: HttpRequest, schedule_id: int) -> Any:
    """The last ten, newest first."""
    return schedules.checks_of(get_schedule(request, schedule_id))


@router.get("/schedules/{int:schedule_id}/days", response=list[ScheduledDayOut])
@paged
def list_schedule_days(request: HttpRequest, schedule_id: int) -> Any:
    """One item for each time that a day was processed."""
    return get_schedule(request, schedule_id).days.all()


def _save(request: HttpRequest, schedule: Schedule, values: dict[str, Any]) -> Schedule:
    kind = get_kind(schedule.kind)
    form = RecipeForm(values, instance=schedule, user=request.user, kind=kind)
    if "folder" not in form.fields and values["folder"] != schedule.folder:
        raise PermissionDenied("Only an administrator may choose a folder to watch.")
    cleaned(form)
    schedule.paused = values["paused"]
    # As the form stores them, so that saving it unchanged is no reason to process days again.
    asked, usual = as_dict(kind.settings_from(values["settings"])), as_dict(kind.settings_from({}))
    changed = {name: value for name, value in asked.items() if value != usual[name]}
    return get_schedule(request, form.save_with(changed).pk)
