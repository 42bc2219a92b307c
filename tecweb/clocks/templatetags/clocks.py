from typing import Any

from django import template

from tecweb.clocks.models import Prediction
from tecweb.clocks.overview import overview_context
from tecweb.runs.models import Run

register = template.Library()


@register.inclusion_tag("clocks/results.html")
def clock_results(run: Run) -> dict[str, Any]:
    return overview_context(Prediction.objects.all(), {"run": run.pk}) | {"brief": True}


@register.filter
def gps_time(text: str) -> str:
    """An ISO time as pages write it."""
    return text.replace("T", " ").removesuffix(":00")
