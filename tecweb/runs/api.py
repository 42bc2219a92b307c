from datetime import date, datetime
from typing import Annotated, Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema, Status
from pydantic import WithJsonSchema

from processing.errors import InputError
from tecweb.accounts.access import Needs, Role
from tecweb.datasets.models import Dataset
from tecweb.runs import models, publishing, receivers_api, removal, reports, services, uploads_api
from tecweb.runs.filters import LogFilter, RunDayFilter, RunFilter
from tecweb.runs.kinds import KINDS, RunKind, get_kind
from tecweb.runs.queries import grade_of, runs_for, visible_days, with_standing
from tecweb.web.lists import LARGEST_ID, ApiDay, paged
from tecweb.web.schemas import Strict, settings_properties
from tecweb.web.writing import slow

router = Router(tags=["Runs"], auth=Needs(Role.VISITOR))
router.add_router("", receivers_api.router, tags=receivers_api.router.tags)
router.add_router("", uploads_api.router, tags=uploads_api.router.tags)
OPERATOR = Needs(Role.OPERATOR)

_SETTINGS_OF_EACH_KIND = [
    {"title": kind.title, "type": "object", "properties": settings_properties(kind.settings_class)}
    for kind in KINDS.values()
]
# The kind checks the values itself, so that every interface gives the same messages.
Settings = Annotated[
    dict[str, Any],
    WithJsonSchema({"anyOf": _SETTINGS_OF_EACH_KIND}),
    Field(description="Those of the run's kind; /api/v1/run-kinds lists them."),
]


class RunChanges(Strict):
    title: str = Field("", max_length=200)
    first: ApiDay | None = None
    last: ApiDay | None = None
    settings: Settings = Field({}, examples=[{}])


class RunIn(RunChanges):
    dataset: int
    kind: str = "tec"
    preset: str | None = None


class RunOut(Schema):
    id: int
    kind: str
    title: str
    status: models.Status
    dataset: int = Field(alias="dataset_id")
    simulated: bool
    first: date | None
    last: date | None
    days_total: int
    days_done: int
    days_failed: int
    error: str
    created_at: datetime
    finished_at: datetime | None
    published_at: datetime | None
    archived_at: datetime | None


class RunDetail(RunOut):
    retry_of: int | None = Field(alias="retry_of_id")
    software_version: str
    settings: Settings
    summary: dict[str, Any]
    links_removed: dict[str, int]
    days_held_back: int

    @staticmethod
    def resolve_days_held_back(run: models.Run) -> int:
        return run.days.exclude(held_back="").count()

    @staticmethod
    def resolve_links_removed(run: models.Run, context: Any) -> dict[str, int]:
        return reports.link_counts(run, context["request"].user).removed

    @staticmethod
    def resolve_summary(run: models.Run, context: Any) -> dict[str, Any]:
        """Without the receivers all of whose days are kept from this user."""
        by_name = run.summary.get("receivers")
        if not isinstance(by_name, dict):
            return run.summary
        shown = visible_days(run.days.all(), context["request"].user)
        hidden = set(
            run.days.exclude(receiver__in=shown.values("receiver")).values_list(
                "receiver", flat=True
            )
        )
        return run.summary | {"receivers": {k: v for k, v in by_name.items() if k not in hidden}}


class RunDayOut(Schema):
    id: int
    receiver: str
    date: date
    status: models.Status
    error: str
    summary: dict[str, Any]
    inputs: list[str]
    held_back: str = Field(description="Why publishing left the day out, if it did.")
    standing: str | None = Field(description="Of TEC: good, doubtful, bad or rejected.")

    @staticmethod
    def resolve_standing(day: models.Day) -> str | None:
        return grade_of(day, day.run) or None


class ReplacementOut(Schema):
    day: int = Field(alias="day_id")
    receiver: str
    date: date
    product: int | None = Field(None, alias="new.pk")
    replaces: int | None = Field(None, alias="current.pk", description="The current product.")
    identical: bool
    worse: list[str] = Field(description="Why the day is clearly worse, if it is.")


class DayChoice(Strict):
    days: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] | None = Field(
        None, max_length=1000, description="Ids of days; by default all that are held back."
    )


class LogLineOut(Schema):
    id: int
    time: datetime
    level: str
    day: int | None = Field(alias="day_id")
    text: str


class InputOut(Schema):
    id: int
    name: str
    kind: str
    size: int
    sha256: str


class PlannedDayOut(Schema):
    receiver: str
    day: date
    missing: list[str]
    notes: list[str]


class KindOut(Schema):
    name: str
    title: str
    description: str
    presets: dict[str, dict[str, Any]]
    settings: dict[str, dict[str, Any]]

    @staticmethod
    def resolve_presets(kind: RunKind) -> dict[str, Any]:
        return {name: dict(preset.values) for name, preset in kind.presets.items()}

    @staticmethod
    def resolve_settings(kind: RunKind) -> dict[str, Any]:
        return settings_properties(kind.settings_class)


class ComparisonOut(Schema):
    settings: list[reports.SettingDifference]
    inputs_only_in_run: list[InputOut]
    inputs_only_in_other: list[InputOut]
    days: list[reports.DayDifference]


def _arguments(body: RunIn) -> tuple[Any, Any, Any, Any, Any]:
    dataset = Dataset.objects.filter(pk=body.dataset).first()
    if dataset is None:
        raise InputError(f"there is no dataset {body.dataset}")
    presets = get_kind(body.kind).presets
    if body.preset and body.preset not in presets:
        raise InputError(f"there is no preset {body.preset!r}; there are {', '.join(presets)}")
    values = dict(presets[body.preset].values) if body.preset else {}
    return dataset, body.kind, values | body.settings, body.first, body.last


@router.get("/runs", response=list[RunOut])
@paged
def list_runs(request: HttpRequest, filters: Query[RunFilter]) -> Any:
    """The newest first. Without a token, only published runs."""
    return filters.filter(runs_for(request).defer("summary", "settings"))


@router.post("/runs", response={201: RunDetail}, auth=OPERATOR)
@slow
def submit_run(request: HttpRequest, body: RunIn) -> Any:
    """Settings override those of the preset. Poll the run until its status is final."""
    run = services.submit_run(*_arguments(body), request.user, title=body.title)
    return Status(201, get_run(request, run.pk))


@router.post("/runs/preview", response=list[PlannedDayOut], auth=OPERATOR)
@slow
def preview_run(request: HttpRequest, body: RunIn) -> Any:
    """The days that this run would have, and what they lack. Nothing is started."""
    return services.preview(*_arguments(body))[1]


@router.get("/runs/{int:run_id}", response=RunDetail)
def get_run(request: HttpRequest, run_id: int) -> Any:
    return get_object_or_404(runs_for(request), pk=run_id)


@router.get("/runs/{int:run_id}/days", response=list[RunDayOut])
@paged
def list_run_days(request: HttpRequest, run_id: int, filters: Query[RunDayFilter]) -> Any:
    run = get_run(request, run_id)
    return filters.filter(visible_days(with_standing(run.days.all(), run), request.user))


@router.get("/runs/{int:run_id}/log", response=list[LogLineOut], auth=Needs(Role.VIEWER))
@paged
def read_run_log(request: HttpRequest, run_id: int, filters: Query[LogFilter]) -> Any:
    """To follow a run, give the id of the last line you have as `after`."""
    return filters.filter(get_run(request, run_id).log.all())


@router.get("/runs/{int:run_id}/inputs", response=list[InputOut])
@paged
def list_run_inputs(request: HttpRequest, run_id: int) -> Any:
    return get_run(request, run_id).inputs.defer("summary")


@router.get("/runs/{int:run_id}/compare/{int:other_id}", response=ComparisonOut)
def compare_runs(request: HttpRequest, run_id: int, other_id: int) -> Any:
    return reports.compare(get_run(request, run_id), get_run(request, other_id), request.user)


@router.post("/runs/{int:run_id}/cancel", response=RunDetail, auth=OPERATOR)
def cancel_run(request: HttpRequest, run_id: int) -> Any:
    services.cancel(get_run(request, run_id), request.user)
    return get_run(request, run_id)


@router.post("/runs/{int:run_id}/retry", response={201: RunDetail}, auth=OPERATOR)
@slow
def retry_failed_days(request: HttpRequest, run_id: int) -> Any:
    """A new run that keeps the good days and does the others with the files there are now."""
    run = services.retry_failed(get_run(request, run_id), request.user)
    return Status(201, get_run(request, run.pk))


@router.post("/runs/{int:run_id}/again", response={201: RunDetail}, auth=OPERATOR)
@slow
def run_again(request: HttpRequest, run_id: int, body: RunChanges | None = None) -> Any:
    """A new run like this one, but for what the body changes."""
    old, body = get_run(request, run_id), body or RunChanges.model_validate({})
    same = {"title": old.title, "first": old.first, "last": old.last}
    changed = body.dict(exclude_unset=True) | {"settings": old.given | body.settings}
    return submit_run(request, RunIn(dataset=old.dataset_id, kind=old.kind, **same | changed))


@router.get("/runs/{int:run_id}/publish/preview", response=list[ReplacementOut], auth=OPERATOR)
@paged
def preview_publishing(request: HttpRequest, run_id: int) -> Any:
    """What publishing would replace, day by day, and which days are clearly worse."""
    return publishing.replacements(get_run(request, run_id))


@router.post("/runs/{int:run_id}/publish", response=RunDetail, auth=OPERATOR)
def publish_run(request: HttpRequest, run_id: int, hold_back_worse: bool = False) -> Any:
    """All days, or all but the clearly worse. If none is left, the run stays unpublished."""
    services.publish(get_run(request, run_id), request.user, hold_back_worse=hold_back_worse)
    return get_run(request, run_id)


@router.post("/runs/{int:run_id}/publish/held-back", response=RunDetail, auth=OPERATOR)
def publish_held_back_days(request: HttpRequest, run_id: int, body: DayChoice | None = None) -> Any:
    """Publish days that were held back, after all."""
    publishing.publish_held_back(
        get_run(request, run_id), request.user, body.days if body else None
    )
    return get_run(request, run_id)


@router.post("/runs/{int:run_id}/unpublish", response=RunDetail, auth=OPERATOR)
def unpublish_run(request: HttpRequest, run_id: int) -> Any:
    services.unpublish(get_run(request, run_id), request.user)
    return get_run(request, run_id)


@router.post("/runs/{int:run_id}/archive", response=RunDetail, auth=OPERATOR)
def archive_run(request: HttpRequest, run_id: int) -> Any:
    """Leave a run out of lists. What is published stays so, at the same addresses."""
    removal.archive(get_run(request, run_id), request.user)
    return get_run(request, run_id)


@router.post("/runs/{int:run_id}/unarchive", response=RunDetail, auth=OPERATOR)
def unarchive_run(request: HttpRequest, run_id: int) -> Any:
    removal.unarchive(get_run(request, run_id), request.user)
    return get_run(request, run_id)


@router.delete("/runs/{int:run_id}", response={204: None}, auth=OPERATOR)
def delete_run(request: HttpRequest, run_id: int) -> Any:
    """Never a published one. One that was published, or holds verdicts, needs an administrator."""
    removal.delete(get_run(request, run_id), request.user)
    return Status(204, None)


@router.get("/run-kinds", response=list[KindOut])
@paged
def list_run_kinds(request: HttpRequest) -> Any:
    """Each kind's presets, and its settings with their defaults, units and ranges."""
    return list(KINDS.values())
