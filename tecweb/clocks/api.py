from typing import Annotated, Any, Literal

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, Query, Router, Schema
from pydantic import BeforeValidator

from processing.clocks import products
from processing.clocks.scoring import HORIZONS_H, scores_by_group
from processing.clocks.settings import ClockSettings
from processing.gnss.time import DAY_S, day_start_s
from processing.settings import describe
from tecweb.accounts.access import Needs, Role
from tecweb.clocks import live_api, queries
from tecweb.clocks.models import Prediction, Score
from tecweb.clocks.services import scoring
from tecweb.datasets.sending import stored_file
from tecweb.web.lists import LARGEST_ID, ApiDay, paged
from tecweb.web.parameters import ApiSatellite, ApiSystem, one_of
from tecweb.web.schemas import GpsTime
from tecweb.web.text import attachment

router = Router(tags=["Clocks"], auth=Needs(Role.VISITOR))
router.add_router("", live_api.router)

Grouping = Literal["all", "constellation", "satellite", "block", "clock_type", "day", "week"]
Method: Any = one_of(next(s.choices for s in describe(ClockSettings) if s.name == "predictor"))
Hours: Any = Literal[HORIZONS_H]
Horizon = Annotated[Hours, BeforeValidator(int)]


class ClockFilter(Schema):
    run: int | None = Field(None, ge=1, le=LARGEST_ID)
    dataset: int | None = Field(None, ge=1, le=LARGEST_ID)
    method: Method | None = Field(None, description="The run's predictor.")
    first: ApiDay | None = None
    last: ApiDay | None = None

    def predictions(self, request: HttpRequest) -> QuerySet[Prediction]:
        conditions = {
            "day__run": self.run,
            "day__run__dataset": self.dataset,
            "predictor": self.method,
            "issue_s__gte": self.first and day_start_s(self.first),
            "issue_s__lt": self.last and day_start_s(self.last) + DAY_S,
        }
        given = {lookup: value for lookup, value in conditions.items() if value is not None}
        return queries.predictions_for(request.user).filter(**given).select_related("day__run")


class ScoreFilter(ClockFilter):
    system: ApiSystem | None = None
    satellite: ApiSatellite | None = None
    horizon_h: Horizon | None = None

    def series(self, request: HttpRequest) -> QuerySet[Score]:
        """The scores of one dataset and predictor: those of the newest run that matches."""
        matching = self.predictions(request)
        newest = matching.order_by("day__run__simulated", "-day__run_id").first()
        if newest is None:
            return Score.objects.none()
        ids = queries.newest_per_issue(matching & queries.siblings(newest, request.user))
        conditions = {
            "prediction__in": list(ids.values()),
            "satellite__startswith": self.system,
            "satellite": self.satellite,
            "horizon_h": self.horizon_h,
        }
        return Score.objects.filter(**{k: v for k, v in conditions.items() if v is not None})


class ClockPredictionOut(Schema):
    id: int
    run: int = Field(alias="day.run_id")
    simulated: bool = Field(alias="day.run.simulated")
    issued: GpsTime = Field(description="GPS time of the first predicted epoch.")
    predictor: str
    summary: dict[str, Any]


class ClockScoreOut(Schema):
    prediction: int = Field(alias="prediction_id")
    issued: GpsTime = Field(alias="prediction.issued")
    predictor: str
    satellite: str
    block: str
    clock_type: str
    horizon_h: int
    strict_ns: float | None
    detrended_ns: float | None
    epochs: int
    in_band: float | None


class ClockGroupOut(Schema):
    group: str
    predictor: str
    horizon_h: int
    satellite_days: int
    strict_ns: float | None
    strict_p95_ns: float | None
    detrended_ns: float | None
    in_band: float | None
    ours_strict_ns: float | None = Field(description="Our median on just these satellite-days.")


def _download(prediction: Prediction, suffix: str) -> Any:
    name = scoring.artifact_name(prediction.issue_s, suffix)
    artifact = get_object_or_404(prediction.day.artifacts.all(), name=name)
    return stored_file(str(artifact.file), "text/plain", name)


@router.get("/clocks/predictions", response=list[ClockPredictionOut])
@paged
def list_clock_predictions(request: HttpRequest, filters: Query[ClockFilter]) -> Any:
    """The newest issue first."""
    return filters.predictions(request)


@router.get("/clocks/predictions/latest.{suffix}")
def download_latest_clock_prediction(
    request: HttpRequest, suffix: Literal["sp3", "clk"], filters: Query[ClockFilter]
) -> HttpResponse:
    """The newest issue as SP3 or clock RINEX. Simulated only if a run or dataset is named."""
    predictions = filters.predictions(request)
    if not (filters.run or filters.dataset):
        predictions = predictions.filter(day__run__simulated=False)
    if (newest := predictions.first()) is None:
        raise Http404
    return _download(newest, suffix)


@router.get("/clocks/predictions/{int:prediction_id}", response=ClockPredictionOut)
def get_clock_prediction(request: HttpRequest, prediction_id: int) -> Any:
    return get_object_or_404(queries.predictions_for(request.user), pk=prediction_id)


@router.get("/clocks/predictions/{int:prediction_id}/prediction.{suffix}")
def download_clock_prediction(
    request: HttpRequest, prediction_id: int, suffix: Literal["sp3", "clk", "csv"]
) -> HttpResponse:
    """SP3, clock RINEX with sigmas or, of a Kalman run, the coefficients of its replay as CSV."""
    return _download(get_clock_prediction(request, prediction_id), suffix)


@router.get("/clocks/scores", response=list[ClockScoreOut])
@paged
def list_clock_scores(request: HttpRequest, filters: Query[ScoreFilter]) -> Any:
    """Of one dataset and predictor: those of the newest run that matches, real before simulated."""
    return filters.series(request).select_related("prediction")


@router.get("/clocks/scores.csv")
def download_clock_scores(request: HttpRequest, filters: Query[ScoreFilter]) -> HttpResponse:
    text = products.scores_csv(queries.as_table(filters.series(request)))
    return HttpResponse(text, "text/csv", headers=attachment("clock-scores.csv"))


@router.get("/clocks/score-summary", response=list[ClockGroupOut])
@paged
def summarise_clock_scores(
    request: HttpRequest, filters: Query[ScoreFilter], by: Grouping = "constellation"
) -> Any:
    """Medians over satellite-days, per group, predictor and horizon."""
    return products.group_scores_json(
        scores_by_group(queries.as_table(filters.series(request)), by)
    )
