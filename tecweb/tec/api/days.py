"""The values behind the plots of a day, of a run's stations, and of two runs compared."""

import json
from datetime import date
from io import BytesIO
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema
from ninja.responses import NinjaJSONEncoder

from processing.columns import Columns
from processing.errors import InputError
from processing.formats.streams import Chunks
from processing.tec.results.tables import TecLinks
from processing.tec.slips import Slips
from tecweb.accounts.access import Needs, Role, visible
from tecweb.runs.models import Run
from tecweb.runs.receiver_names import ApiReceiverName
from tecweb.tec.api.common import STANDING_HEADER
from tecweb.tec.api.filters import SeriesFilter
from tecweb.tec.queries import comparison, extracts, stored
from tecweb.tec.queries.extracts import rows_of
from tecweb.tec.queries.overview import Overview, is_thinned, one_arc, overview_of
from tecweb.tec.queries.selection import product_for, visible_products
from tecweb.web import sending
from tecweb.web.lists import ApiDay, paged
from tecweb.web.parameters import ApiSatellite, ApiSystem
from tecweb.web.schemas import GpsTime

router = Router(tags=["Products"], auth=Needs(Role.VISITOR))

Row = dict[str, Any]
_JSON_ROWS = 2000


class TrackPointOut(Schema):
    gps_time: GpsTime
    latitude_deg: float
    longitude_deg: float
    vtec_tecu: float


class ArcOut(Schema):
    arc: int
    satellite: str
    start: GpsTime
    end: GpsTime
    links: int
    highest_deg: float
    level_sigma_tecu: float | None
    slips: int


class ArcDetail(Schema):
    links: list[Row] = Field(description="With the columns of the netCDF product.")
    slips: list[Row]


class StationDayOut(Schema):
    figures: dict[str, float | None]
    zenith: list[Row] = Field(description="Models, map and rates above the station.")
    correlation: list[Row]
    satellites: list[Row]


class BaselineOut(Schema):
    day: date
    first: str
    second: str
    length_km: float
    minutes: int
    change_tecu_min: float
    difference_tecu_min: float
    ratio: float
    decorrelation_km: float | None = None


class DcbChangeOut(Schema):
    receiver: str
    day: date
    system: str
    signals: str
    tecu: float
    change_tecu: float = Field(description="This run's adopted DCB less the other's.")


class DaysFilter(Schema):
    receiver: list[ApiReceiverName] = Field([], description="A name; may be repeated.")
    first: ApiDay | None = None
    last: ApiDay | None = None

    def admits(self, day: date | str, *receivers: str) -> bool:
        named = not self.receiver or any(name in self.receiver for name in receivers)
        return named and str(self.first or date.min) <= str(day) <= str(self.last or date.max)


def _run(request: HttpRequest, run_id: int) -> Run:
    return get_object_or_404(visible(Run.objects.filter(kind="tec"), request.user), pk=run_id)


def _overview(request: HttpRequest, response: HttpResponse, product_id: int) -> Overview:
    product = product_for(request.user, product_id)
    response[STANDING_HEADER] = product.standing.grade
    return overview_of(product)


@router.get("/products/{int:product_id}/track", response=list[TrackPointOut])
@paged
def list_track(request: HttpRequest, response: HttpResponse, product_id: int) -> Any:
    """The receiver's place and the median vertical TEC of its links, every half minute."""
    links = _overview(request, response, product_id).day.links
    return rows_of(extracts.track_of(links), time_s="gps_time")


@router.get("/products/{int:product_id}/arcs", response=list[ArcOut])
@paged
def list_arcs(
    request: HttpRequest,
    response: HttpResponse,
    product_id: int,
    system: ApiSystem | None = None,
    satellite: ApiSatellite | None = None,
) -> Any:
    """The day's arcs of continuous phase."""
    return [
        row
        for row in extracts.arc_rows(_overview(request, response, product_id).arcs)
        if system in (None, row["satellite"][0]) and satellite in (None, row["satellite"])
    ]


@router.get("/products/{int:product_id}/arcs/{int:arc}", response=ArcDetail)
def get_arc(request: HttpRequest, product_id: int, arc: int) -> Any:
    """An arc's links and slips."""
    product = product_for(request.user, product_id)
    links, slips = one_arc(product, overview_of(product), arc)
    chunks = _arc_json(links, slips)
    file = sending.finished(chunks) if is_thinned(product) else BytesIO(b"".join(chunks))
    response = sending.whole(file, "application/json")
    response[STANDING_HEADER] = product.standing.grade
    return response


def _arc_json(links: TecLinks, slips: Slips) -> Chunks:
    """An `ArcDetail`. As objects, a long arc at 1 Hz would take hundreds of megabytes."""

    def text(table: Columns) -> bytes:
        return json.dumps(rows_of(table, time_s="gps_time"), cls=NinjaJSONEncoder).encode()

    yield b'{"links": ['
    for first in range(0, len(links), _JSON_ROWS):
        yield b", " * bool(first) + text(links.take(slice(first, first + _JSON_ROWS)))[1:-1]
    yield b'], "slips": %s}' % text(slips)


@router.get("/products/{int:product_id}/station", response=StationDayOut)
def get_station_day(request: HttpRequest, response: HttpResponse, product_id: int) -> Any:
    """A ground station's local model and stochastic measures."""
    station = _overview(request, response, product_id).day.station
    if station is None:
        raise InputError("only a ground station has a local model")
    names = ("zenith", "correlation", "satellites")
    tables = {name: rows_of(getattr(station, name), time_s="gps_time") for name in names}
    return {"figures": station.figures(), **tables}


@router.get("/runs/{int:run_id}/baselines", response=list[BaselineOut])
@paged
def list_baselines(request: HttpRequest, run_id: int, days: Query[DaysFilter]) -> Any:
    """The two-station statistic of each pair of a run's stations, by day."""
    rows = stored.baselines_of(_run(request, run_id), visible_products(request.user))
    return [row for row in rows if days.admits(row["day"], row["first"], row["second"])]


@router.get("/runs/{int:run_id}/dcb-changes/{int:other_id}", response=list[DcbChangeOut])
@paged
def list_dcb_changes(
    request: HttpRequest,
    run_id: int,
    other_id: int,
    days: Query[DaysFilter],
    series: Query[SeriesFilter],
) -> Any:
    """How the adopted DCBs of two runs differ on the days that both have."""
    rows = []
    runs = _run(request, run_id), _run(request, other_id)
    for change in comparison.dcb_changes(*runs, visible_products(request.user)):
        one = change.series
        about = {"receiver": one.receiver.name, "system": one.system, "signals": one.signals}
        columns = (values.tolist() for values in (one.days.date, one.days.tecu, change.change_tecu))
        rows += [
            about | {"day": day, "tecu": tecu, "change_tecu": change_tecu}
            for day, tecu, change_tecu in zip(*columns, strict=True)
        ]
    return [row for row in rows if days.admits(row["day"], row["receiver"]) and series.admits(row)]
