from typing import Any

from django import template

from processing.gnss.signals import SYSTEM_NAMES
from tecweb.clocks.models import Prediction
from tecweb.clocks.views.overview import overview_context
from tecweb.runs.models import Run

register = template.Library()


@register.inclusion_tag("clocks/results.html")
def clock_results(run: Run) -> dict[str, Any]:
    return overview_context(Prediction.objects.all(), {"run": run.pk}) | {"brief": True}


@register.filter
def gps_time(text: str) -> str:
    """An ISO time as pages write it."""
    return text.replace("T", " ").removesuffix(":00")


@register.filter
def clock_name(name: str) -> str:
    """A system's letter stands for the reference clock of its products."""
    return f"{SYSTEM_NAMES[name]} reference" if name in SYSTEM_NAMES else name
