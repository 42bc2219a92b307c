"""Which predictions a page or an API call is about, and their scores as arrays."""

from typing import Any

from django.db.models import QuerySet

from processing.clocks.scoring import Scores
from processing.gnss.signals import satellite_code
from tecweb.accounts.access import visible
from tecweb.clocks.models import Prediction, Score
from tecweb.runs.models import WITH_RESULTS


def predictions_for(user: Any) -> QuerySet[Prediction]:
    finished = Prediction.objects.filter(day__run__status__in=WITH_RESULTS)
    return visible(finished, user, run="day__run")


def newest_per_issue(predictions: QuerySet[Prediction]) -> dict[float, int]:
    """The id for each issue time, in order. Of runs that share one, the newest counts."""
    return dict(predictions.order_by("issue_s", "day__run_id").values_list("issue_s", "pk"))


def siblings(prediction: Prediction, user: Any) -> QuerySet[Prediction]:
    """The same dataset's predictions by the same predictor, from any run."""
    same = {"day__run__dataset": prediction.day.run.dataset_id, "predictor": prediction.predictor}
    return predictions_for(user).filter(**same)


def as_table(rows: QuerySet[Score]) -> Scores:
    values = rows.order_by("prediction__issue_s", "id").values_list(
        *("prediction__issue_s", "predictor", "satellite", "block", "clock_type", "horizon_h"),
        *("strict_ns", "detrended_ns", "epochs", "in_band"),
    )
    return Scores.from_rows([(*row[:2], satellite_code(row[2]), *row[3:]) for row in values])
