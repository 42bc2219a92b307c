from typing import Any

from django import template

from tecweb.runs.models import Day, Run
from tecweb.slips.charts import TITLES
from tecweb.slips.queries import study_context

register = template.Library()


@register.inclusion_tag("slips/study.html", takes_context=True)
def slip_study(context: Any, owner: Run | Day) -> dict[str, Any]:
    return study_context(owner, context["request"].GET) | {"request": context["request"]}


@register.simple_tag
def shared_detectors(run: Run, other: Run) -> list[dict[str, Any]]:
    """The rates of both runs, for each receiver and detector that both studied."""
    theirs = other.summary.get("receivers", {})
    return [
        {"receiver": receiver, "title": TITLES[name], "run": rates, "other": matching}
        for receiver, study in run.summary.get("receivers", {}).items()
        for name, rates in study["detectors"].items()
        if (matching := theirs.get(receiver, {}).get("detectors", {}).get(name))
    ]
