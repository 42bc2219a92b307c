from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema, Status

from tecweb.accounts.access import Needs, Role
from tecweb.datasets.api import FileOut
from tecweb.datasets.models import Dataset
from tecweb.tec.api.common import file_response
from tecweb.tec.queries import skies
from tecweb.tec.queries.selection import Selection
from tecweb.tec.services import stored_maps
from tecweb.web.parameters import ApiSystem
from tecweb.web.schemas import Strict
from tecweb.web.writing import slow

router = Router(tags=["Multipath"], auth=Needs(Role.VISITOR))


class PeriodIn(Selection, Strict):
    """The days whose map is wanted."""


class SkyOut(Schema):
    receiver: str
    simulated: bool
    first: date
    last: date
    system: str
    figures: dict[str, Any]
    warnings: list[str] = Field(description="Days and satellites left out, and hardware changes.")
    elevation_deg: list[float]
    azimuth_deg: list[float] = Field(description="Clockwise from the flight direction, or north.")
    code1_m: list[list[float | None]] = Field(description="By elevation, then azimuth.")
    code2_m: list[list[float | None]]
    count: list[list[int]]


@router.get("/multipath", response=SkyOut)
def get_multipath(request: HttpRequest, options: Query[skies.SkySelection]) -> Any:
    """One receiver's map of a period, by default its last two weeks, or the difference of two."""
    period = skies.chosen_period(options, request.user)
    span = options.against_first, options.against_last
    against = skies.period_against(period, request.user, *span)
    system = options.system or period.first_system
    sky = period.map_of(system)
    grid = skies.grid_of(sky, options.step, against.map_of(system) if against else None)
    return {
        "receiver": period.receiver.name,
        "simulated": period.receiver.simulated,
        "first": period.first,
        "last": period.last,
        "system": system,
        "figures": sky.figures(),
        "warnings": period.warnings(system),
        **{k: np.where(np.isnan(v), np.array(None), v).tolist() for k, v in vars(grid).items()},
    }


@router.get("/multipath.nc")
def download_multipath(
    request: HttpRequest, selection: Query[Selection], system: ApiSystem | None = None
) -> Any:
    """The period's maps, of all systems or of one, in cells of one degree, as netCDF."""
    period = skies.chosen_period(selection, request.user)
    if system:
        period = replace(period, maps={system: period.map_of(system)})
    return file_response(period.file(), "application/x-netcdf")


@router.post(
    "/datasets/{int:dataset_id}/multipath-map", response={201: FileOut}, auth=Needs(Role.OPERATOR)
)
@slow
def store_multipath(request: HttpRequest, dataset_id: int, body: PeriodIn) -> Any:
    """Put a period's map into a dataset, for runs with `multipath_scope=stored`."""
    dataset = get_object_or_404(Dataset, pk=dataset_id)
    return Status(201, stored_maps.store_in(dataset, skies.chosen_period(body, request.user)))
