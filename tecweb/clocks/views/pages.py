import numpy as np
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from processing.clocks.fits import FITS
from processing.clocks.scoring import HORIZONS_H
from processing.gnss.signals import satellite_name, satellite_names
from processing.gnss.time import to_datetime
from tecweb.accounts.access import Role, requires
from tecweb.clocks import queries
from tecweb.clocks.charts import expected, one_satellite
from tecweb.clocks.models import Prediction
from tecweb.clocks.services import live, scoring
from tecweb.clocks.views.overview import overview_context

_DIGITS = ("3f", "6f", "2e")  # Of the offset, the rate and the quadratic coefficient.


@requires(Role.VISITOR)
def overview(request: HttpRequest) -> HttpResponse:
    context = overview_context(queries.predictions_for(request.user), request.GET)
    context["streams"] = live.streams_for(request.user)
    return render(request, "clocks/overview.html", context)


@requires(Role.VISITOR)
def day(request: HttpRequest, pk: int) -> HttpResponse:
    first = queries.predictions_for(request.user).filter(day=pk).last()
    if first is None:
        raise Http404
    return redirect(first)


def _frame(request: HttpRequest, found: Prediction) -> dict[str, object]:
    """What the pages of a prediction share: its run, and the issues before and after it."""
    others = queries.siblings(found, request.user)
    return {
        "prediction": found,
        "run": found.day.run,
        "simulated": found.day.run.simulated,
        "earlier": others.filter(issue_s__lt=found.issue_s).first(),
        "later": others.filter(issue_s__gt=found.issue_s).order_by("issue_s", "-id").first(),
    }


@requires(Role.VISITOR)
def prediction(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.predictions_for(request.user), pk=pk)
    forecast = scoring.forecast_of(found)
    scores = found.scores.filter(predictor=found.predictor)
    strict_ns = {(row.satellite, row.horizon_h): row.strict_ns for row in scores}
    sigma_ns = forecast.predictions[0].sigma_ns
    satellites = [
        {
            "name": name,
            "facts": forecast.facts[row],
            "sigma_ns": None if sigma_ns is None else float(sigma_ns[row, -1]),
            "strict_ns": [strict_ns.get((name, horizon_h)) for horizon_h in (3, 6, 12, 24)],
        }
        for row, name in enumerate(map(satellite_name, forecast.satellite))
        if name not in forecast.unpredicted
    ]
    context = _frame(request, found) | {"satellites": satellites}
    return render(request, "clocks/prediction.html", context)


def _scores_of(found: Prediction, name: str) -> list[dict[str, object]]:
    """Ours, then the centres' predictions, then our other predictors."""
    own = list(found.scores.filter(satellite=name))
    cells = {(row.predictor, row.horizon_h): row for row in own}
    predictors = sorted(
        dict.fromkeys(row.predictor for row in own),
        key=lambda one: (one != found.predictor, one in FITS),
    )
    return [
        {"predictor": one, "by_horizon": [cells.get((one, hours)) for hours in HORIZONS_H]}
        for one in predictors
    ]


@requires(Role.VISITOR)
def satellite(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    found = get_object_or_404(queries.predictions_for(request.user), pk=pk)
    forecast = scoring.forecast_of(found)
    rows = np.flatnonzero(satellite_names(forecast.satellite) == name)
    context = _frame(request, found) | {"name": name}
    if not len(rows) or not np.isfinite(forecast.history.offset_ns[rows[0]]).any():
        reason = forecast.unpredicted.get(name, "the files hold too few values of it")
        status = 200 if len(rows) else 404
        return render(request, "clocks/satellite.html", context | {"reason": reason}, status=status)
    row = int(rows[0])
    ids = queries.newest_per_issue(queries.siblings(found, request.user)).values()
    series = Prediction.objects.filter(pk__in=list(ids)[-1000:]).only("issue_s", "orbital")
    points = [(str(each), *each.orbital[name]) for each in series if name in each.orbital]
    context |= {
        "facts": forecast.facts[row],
        "scores": _scores_of(found, name),
        "horizons_h": HORIZONS_H,
        "reason": forecast.unpredicted.get(name),
        "events": [event for event in found.summary["events"] if event["satellite"] == name],
        "history_chart": one_satellite.history_and_prediction(forecast, row),
        "error_chart": one_satellite.errors(forecast, row),
        "expected_chart": expected.error_curves(forecast, row),
        "stability_chart": one_satellite.stability(forecast, row),
        "spectrum_chart": one_satellite.spectrum(forecast, row),
        "orbital_chart": one_satellite.amplitude_against_sun(points),
    }
    return render(request, "clocks/satellite.html", context)


@requires(Role.VISITOR)
def stream(request: HttpRequest, name: str) -> HttpResponse:
    found = get_object_or_404(live.streams_for(request.user), name=name)
    context = {
        "stream": found,
        "simulated": found.simulated,
        "address": request.build_absolute_uri(f"/api/v1/clocks/live/{found.name}"),
    }
    if issue := live.newest_issue(found):
        values, variances = issue.coefficients()
        rows = zip(satellite_names(issue.satellite), values, np.sqrt(variances), strict=True)
        context |= {
            "issued": to_datetime(issue.issue_s),
            "coefficients": [
                (name, [(f"{v:.{d}}", f"{s:.1e}") for v, s, d in zip(*pair, _DIGITS, strict=True)])
                for name, *pair in rows
            ],
            "sigma_chart": one_satellite.live_sigmas(issue),
        }
    return render(request, "clocks/stream.html", context)
