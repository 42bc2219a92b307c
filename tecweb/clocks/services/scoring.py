"""Store predictions with their scores, and score them again when a reference arrives."""

import math
from collections import defaultdict
from datetime import date
from typing import Any

from processing.clocks import products, storage
from processing.clocks.forecast import Forecast
from processing.clocks.inputs import clock_files
from processing.clocks.scoring import score, with_reference
from processing.clocks.series import QUARTER_HOUR_S, by_rank_as_reference
from processing.errors import InputError
from processing.formats.contents import Role
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, day_of, days_between
from tecweb.clocks.models import Prediction, Score
from tecweb.datasets import blobs
from tecweb.datasets.models import Dataset, StoredFile
from tecweb.runs.jobs import enqueue_job
from tecweb.runs.models import WITH_RESULTS, Day, Task
from tecweb.web.writing import writing

SCORING_JOB = "score clocks"
_CLOCK_KINDS = ("sp3", "rinex_clock")


def artifact_name(issue_s: float, suffix: str) -> str:
    return f"clocks-{products.stamp(issue_s)}.{suffix}"


def forecast_of(prediction: Prediction) -> Forecast:
    return storage.from_bytes(blobs.read(str(prediction.file)))


def record_prediction(day: Day, issue_s: float) -> None:
    artifact = day.artifacts.get(name=artifact_name(issue_s, "npz"))
    forecast = storage.from_bytes(artifact.read())
    orbital = {
        satellite_name(code): [round(facts.sun_angle_deg, 2), round(facts.amplitude_ns, 4)]
        for code, facts in zip(forecast.satellite, forecast.facts, strict=True)
        if math.isfinite(facts.sun_angle_deg + facts.amplitude_ns)
    }
    prediction = Prediction.objects.create(
        day=day,
        issue_s=issue_s,
        predictor=forecast.predictions[0].name,
        file=str(artifact.file),
        summary=products.forecast_summary(forecast),
        orbital=orbital,
        considered=day.inputs,
    )
    _replace_scores(prediction, forecast)


def _replace_scores(prediction: Prediction, forecast: Forecast) -> None:
    prediction.scores.all().delete()
    names = ("block", "clock_type", "horizon_h", "strict_ns", "detrended_ns", "epochs", "in_band")
    rows = [
        Score(
            prediction=prediction,
            predictor=predictor,
            satellite=satellite_name(code),
            **{name: products.plain(value) for name, value in zip(names, values, strict=True)},
        )
        for _, predictor, code, *values in score(forecast).rows()
    ]
    Score.objects.bulk_create(rows, batch_size=500)


def on_files_added(action: str, pk_set: set[int] | None, reverse: bool, **_: Any) -> None:
    if action == "post_add" and Prediction.objects.exists():
        files = StoredFile.objects.filter(pk__in=pk_set or (), kind__in=_CLOCK_KINDS)
        if reverse or files.exists():
            enqueue_job(SCORING_JOB)


def score_again(task: Task) -> str:
    """Score every stored prediction for whose day a clock file has come that it has not seen."""
    predictions = Prediction.objects.filter(day__run__status__in=WITH_RESULTS)
    waiting = predictions.select_related("day__run").defer("summary", "orbital").order_by("issue_s")
    offers = _clock_files_by_day() if waiting else {}
    count, failures = 0, []
    for prediction in waiting:
        run = prediction.day.run
        # Each simulation invents its own clocks, so only its own dataset knows their truth.
        owner = run.dataset_id if run.simulated else None
        days = {day_of(prediction.issue_s), day_of(prediction.issue_s + DAY_S - QUARTER_HOUR_S)}
        offered = {sha256 for day in days for sha256 in offers.get((owner, day), ())}
        if offered - set(prediction.considered):
            try:
                _score_against(prediction, offered)
                count += 1
            except InputError as error:
                failures.append(f" {prediction}: {error}.")
    return f"Predictions scored again: {count}." + "".join(failures[:5])


def _clock_files_by_day() -> dict[tuple[int | None, date], set[str]]:
    """Real files under the key None, and simulated ones under their dataset."""
    links = Dataset.files.through.objects.filter(storedfile__kind__in=_CLOCK_KINDS)
    fields = (f"storedfile__{name}" for name in ("sha256", "simulated", "start", "end"))
    found = defaultdict(set)
    for dataset, roles, sha256, simulated, start, end in links.values_list(
        "dataset", "storedfile__summary__roles", *fields
    ):
        if Role.CLOCKS in roles and start and end:
            for day in days_between(start, end):
                found[dataset if simulated else None, day].add(sha256)
    return found


def _score_against(prediction: Prediction, offered: set[str]) -> None:
    entries = [stored.entry() for stored in StoredFile.objects.filter(sha256__in=offered)]
    references = by_rank_as_reference(clock_files(entries), prediction.issue_s)
    forecast = with_reference(forecast_of(prediction), references)
    place = blobs.store(storage.to_bytes(forecast))
    with writing():
        if Prediction.objects.filter(pk=prediction.pk).update(
            file=place,
            summary=products.forecast_summary(forecast),
            considered=sorted(offered.union(prediction.considered)),
        ):
            _replace_scores(prediction, forecast)
