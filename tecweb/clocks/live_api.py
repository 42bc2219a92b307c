from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError
from pydantic import NaiveDatetime, WithJsonSchema, field_validator

from processing.clocks import products, storage
from processing.clocks.kalman import Issue
from processing.clocks.settings import KalmanSettings
from processing.gnss.samples import ClockSamples
from processing.gnss.signals import satellite_code, satellite_name
from processing.gnss.time import iso
from tecweb.accounts.access import Needs, Role
from tecweb.clocks.models import LiveIssue
from tecweb.clocks.services import live
from tecweb.web.lists import paged
from tecweb.web.schemas import LOCAL_TIME, Strict, settings_properties
from tecweb.web.text import attachment

router = Router(tags=["Live clocks"], auth=Needs(Role.VISITOR))
OPERATOR = Needs(Role.OPERATOR)

IssueTime = Annotated[NaiveDatetime, LOCAL_TIME]
FilterSettings = Annotated[
    dict[str, Any],
    WithJsonSchema({"type": "object", "properties": settings_properties(KalmanSettings)}),
]


class StreamIn(Strict):
    name: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,49}$", examples=["realtime"])
    public: bool = False
    settings: FilterSettings = Field({}, examples=[{}])


class StreamOut(Schema):
    name: str
    public: bool
    simulated: bool
    settings: FilterSettings
    status: dict[str, Any]


class SampleIn(Strict):
    satellite: str = Field(pattern=r"^[GRECJIS](0[1-9]|[1-9][0-9])$", examples=["G05"])
    time: datetime = Field(description="GPS time; with Z or an offset, UTC, which is converted.")
    offset_ns: float = Field(gt=-1e9, lt=1e9, allow_inf_nan=False)

    @field_validator("time", mode="before")
    @classmethod
    def written_out(cls, value: Any) -> Any:
        # A bare number could count from 1970 or from 1980.
        if not isinstance(value, str) or ":" not in value or not "1980" <= value[:4] < "2200":
            raise ValueError("write the time as 2024-06-17T12:00:30")
        return value


class SamplesIn(Strict):
    samples: list[SampleIn] = Field(min_length=1, max_length=20_000)


class ReceiptOut(Schema):
    used: int
    late: int = Field(description="Not newer than what the filter had; left out.")
    rejected: int = Field(description="Outliers.")
    issued: list[str]
    running: list[str]


class LiveSatelliteOut(Schema):
    satellite: str
    coefficients: list[float] = Field(description="In ns, ns/s and ns/s², from the issue time.")
    variances: list[float]
    offset_ns: list[float]
    sigma_ns: list[float]


class LiveIssueOut(Schema):
    issued: str
    epochs: list[str]
    satellites: list[LiveSatelliteOut]


class LiveIssueTime(Schema):
    issued: str

    @staticmethod
    def resolve_issued(row: LiveIssue) -> str:
        return iso(row.issue_s)


def _issue(request: HttpRequest, name: str, issued: datetime | None) -> Issue:
    issues = get_clock_filter(request, name).issues.all()
    row = (issues.filter(issue_s=live.gps_s(issued)) if issued else issues).first()
    if row is None:
        raise HttpError(404, "The filter has issued no such prediction yet.")
    return storage.issue_from_bytes(bytes(row.data))


@router.get("/clocks/live", response=list[StreamOut])
@paged
def list_clock_filters(request: HttpRequest) -> Any:
    return live.streams_for(request.user)


@router.post("/clocks/live", response={201: StreamOut}, auth=OPERATOR)
def create_clock_filter(request: HttpRequest, body: StreamIn) -> Any:
    """One filter for each source of samples. Visitors can read a public one."""
    return Status(201, live.create_stream(body.name, body.settings, body.public))


@router.get("/clocks/live/{slug:name}", response=StreamOut)
def get_clock_filter(request: HttpRequest, name: str) -> Any:
    return get_object_or_404(live.streams_for(request.user), name=name)


@router.delete("/clocks/live/{slug:name}", response={204: None}, auth=OPERATOR)
def delete_clock_filter(request: HttpRequest, name: str) -> Any:
    get_clock_filter(request, name).delete()
    return Status(204, None)


@router.post("/clocks/live/{slug:name}/samples", response=ReceiptOut, auth=OPERATOR)
def post_clock_samples(request: HttpRequest, name: str, body: SamplesIn) -> Any:
    """The first sample of each quarter hour issues a prediction from the samples before it."""
    samples = ClockSamples(
        np.array([satellite_code(sample.satellite) for sample in body.samples], np.int16),
        np.array([live.gps_s(sample.time) for sample in body.samples]),
        np.array([sample.offset_ns for sample in body.samples]),
        np.zeros(len(body.samples), bool),
    )
    return live.feed(get_clock_filter(request, name), samples)


@router.get("/clocks/live/{slug:name}/issues", response=list[LiveIssueTime])
@paged
def list_live_clock_issues(request: HttpRequest, name: str) -> Any:
    """The issue times of the last week, newest first."""
    return get_clock_filter(request, name).issues.defer("data")


@router.get("/clocks/live/{slug:name}/prediction", response=LiveIssueOut)
def get_live_clock_prediction(
    request: HttpRequest, name: str, issued: IssueTime | None = None
) -> Any:
    """The newest six-hour prediction, or that of an earlier issue time."""
    issue = _issue(request, name, issued)
    columns = (array.tolist() for array in (*issue.coefficients(), *issue.predict(issue.time_s)))
    rows = zip(map(satellite_name, issue.satellite), *columns, strict=True)
    return {
        "issued": iso(issue.issue_s),
        "epochs": [iso(time_s) for time_s in issue.time_s],
        "satellites": [dict(zip(LiveSatelliteOut.model_fields, row, strict=True)) for row in rows],
    }


@router.get("/clocks/live/{slug:name}/prediction.{suffix}")
def download_live_clock_prediction(
    request: HttpRequest,
    name: str,
    suffix: Literal["sp3", "clk", "csv"],
    issued: IssueTime | None = None,
) -> HttpResponse:
    """The same as SP3, as clock RINEX, or its coefficients as CSV."""
    issue = _issue(request, name, issued)
    files = products.issue_products(issue, get_clock_filter(request, name).simulated)
    data = products.coefficients_csv([issue]) if suffix == "csv" else files[suffix]
    file_name = f"{name}-{products.stamp(issue.issue_s)}.{suffix}"
    return HttpResponse(data, "text/plain", headers=attachment(file_name))
