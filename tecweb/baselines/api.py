from datetime import date as Date
from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema

from processing.baselines.summary import FORMAT_VERSION, combine_days
from tecweb.accounts.access import Needs, Role, visible
from tecweb.baselines.queries import solved_days
from tecweb.datasets.sending import stored_file
from tecweb.runs.models import WITH_RESULTS, Artifact, Run

router = Router(tags=["Baselines"], auth=Needs(Role.VISITOR))


class _LocalSigmas(Schema):
    sigma_north_m: float
    sigma_east_m: float
    sigma_up_m: float


class _Sigmas(_LocalSigmas):
    sigma_x_m: float
    sigma_y_m: float
    sigma_z_m: float


class _Line(Schema):
    from_: str = Field(alias="from", description="The station on the fixed station's side.")
    to: str
    dx_m: float = Field(description="From marker to marker.")
    dy_m: float
    dz_m: float
    length_m: float


class VectorOut(_Sigmas, _Line):
    date: Date
    solution: Literal["fixed", "float"]
    combination: Literal["L1", "L3", "L5"]
    ionosphere: Literal["none", "model", "map", "broadcast"]
    north_m: float = Field(description="In the horizon of the first station.")
    east_m: float
    up_m: float
    sigma_length_m: float
    ambiguities: int = Field(description="Double differences, counted on one band.")
    ambiguities_fixed: int
    start: str
    end: str
    satellites: int
    slips: int
    residual_rms_m: float
    zenith_delay_m: float | None = Field(
        description="The mean correction to the model's difference."
    )
    signals: dict[str, list[str]]
    observations: dict[str, int] = Field(description="What became of the common observations.")


class MarkerOut(_Sigmas):
    station: str
    date: Date
    fixed: bool
    x_m: float
    y_m: float
    z_m: float
    latitude_deg: float
    longitude_deg: float
    height_m: float = Field(description="Above the ellipsoid of WGS 84.")


class ScaleOut(Schema):
    date: Date
    method: Literal["helmert", "length"]
    vtec_tecu: float | None
    combination: Literal["L1", "L5"]
    ionosphere: Literal["none", "model", "map", "broadcast"]
    scale_ppm: float = Field(description="Positive if the network is smaller than on L3.")
    sigma_ppm: float
    rms_m: float | None
    predicted_ppm: float | None
    removed_percent: float | None


class RepeatabilityOut(_LocalSigmas, _Line):
    days: int
    scatter_north_m: float
    scatter_east_m: float
    scatter_up_m: float


class NetworkDayOut(Schema):
    id: int = Field(description="For the day's files.")
    date: Date
    fixed_station: str
    position_source: Literal["setting", "sinex", "header", "code"]
    left_out: dict[str, str] = Field(description="Stations that no baseline reaches, and why.")
    warnings: list[str]
    notes: list[str]


class NetworkOut(Schema):
    format_version: int
    simulated: bool
    baselines: list[VectorOut]
    stations: list[MarkerOut]
    study: list[ScaleOut]
    repeatability: list[RepeatabilityOut]
    days: list[NetworkDayOut]


def _finished(request: HttpRequest, run_id: int) -> Run:
    runs = visible(Run.objects.filter(kind="baselines"), request.user)
    return get_object_or_404(runs, pk=run_id, status__in=WITH_RESULTS)


def _download(artifact: Artifact, stem: str) -> Any:
    kind = "text/csv" if artifact.name.endswith(".csv") else "text/plain"
    name = f"{stem}{'-SIMULATED' * artifact.run.simulated}-{artifact.name}"
    return stored_file(str(artifact.file), f"{kind}; charset=utf-8", name)


@router.get("/runs/{int:run_id}/network", response=NetworkOut, by_alias=True)
def get_network(request: HttpRequest, run_id: int) -> Any:
    """The vectors, coordinates and scales of a finished run of kind `baselines`."""
    run = _finished(request, run_id)
    days = list(solved_days(request.user).filter(run=run).order_by("date"))
    head = {"format_version": FORMAT_VERSION, "simulated": run.simulated}
    combined = combine_days([day.summary for day in days])
    return head | combined | {"days": [day.summary | {"id": day.pk} for day in days]}


@router.get("/runs/{int:run_id}/network/{table}.csv")
def get_network_table(
    request: HttpRequest,
    run_id: int,
    table: Literal["baselines", "coordinates", "scale", "repeatability"],
) -> Any:
    """The same as the CSV files of `tecweb baselines`. A table without rows is not found."""
    files = _finished(request, run_id).artifacts.filter(day=None)
    return _download(get_object_or_404(files, name=f"{table}.csv"), f"run-{run_id}")


@router.get("/network-days/{int:day_id}/{file}")
def get_network_day_file(
    request: HttpRequest,
    day_id: int,
    file: Literal["coordinates.snx", "residuals.csv", "ambiguities.csv"],
) -> Any:
    """One day's coordinates as SINEX, its residuals, or its arcs."""
    day = get_object_or_404(solved_days(request.user), pk=day_id)
    return _download(day.artifacts.get(name=file), f"run-{day.run.pk}-{day.date}")
