import json
from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema

from processing.tec.slips.study_files import STUDY_FILE
from tecweb.accounts.access import Needs, Role, visible
from tecweb.datasets.sending import stored_file
from tecweb.runs.models import WITH_RESULTS, Run

router = Router(tags=["Slip studies"], auth=Needs(Role.VISITOR))


class SlipDetectorOut(Schema):
    trials: int
    found_percent: float
    found_equal_percent: float = Field(description="Of the slips with ΔN1 = ΔN2.")
    right_percent: float
    wrong_percent: float
    declined_percent: float
    clean_alarms: int
    clean_alarm_percent: float = Field(description="Of the untouched links in clean arcs.")
    all_alarms: int
    all_alarm_percent: float = Field(description="Of all links, so with the real slips.")
    grid: list[list[list[int]]] = Field(description="Counts by ΔN1, ΔN2 and outcome.")
    profiles: dict[str, list[list[int]]] = Field(description="Counts by class and outcome.")


class ReceiverSlipsOut(Schema):
    format_version: int
    clean_arcs: int
    clean_links: int
    all_links: int
    outcomes: list[str] = Field(description="The last axis of grids and profiles.")
    cycles: list[int] = Field(description="The first two axes of grids.")
    edges: dict[str, list[int]] = Field(description="The lower edges of the profiles' classes.")
    detectors: dict[str, SlipDetectorOut]


class SlipStudyOut(Schema):
    format_version: int
    simulated: bool
    receivers: dict[str, ReceiverSlipsOut]


def _finished_study(request: HttpRequest, run_id: int) -> Run:
    runs = Run.objects.filter(kind="slips", status__in=WITH_RESULTS)
    return get_object_or_404(visible(runs, request.user), pk=run_id)


@router.get("/runs/{int:run_id}/slip-study", response=SlipStudyOut)
def get_slip_study(request: HttpRequest, run_id: int) -> Any:
    """Every count of a finished run of kind `slips`, added up over each receiver's days."""
    return json.loads(_finished_study(request, run_id).read(STUDY_FILE))


@router.get("/runs/{int:run_id}/slip-study/{table}.csv")
def get_slip_study_table(
    request: HttpRequest, run_id: int, table: Literal["detectors", "grid", "profiles"]
) -> Any:
    """The same as the CSV files of `tecweb slips`."""
    artifact = _finished_study(request, run_id).artifacts.get(day=None, name=f"{table}.csv")
    name = f"run-{run_id}-slip-{table}.csv"
    return stored_file(str(artifact.file), "text/csv; charset=utf-8", name)
