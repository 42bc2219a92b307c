from typing import Any

from django import template

from tecweb.baselines import comparison, queries
from tecweb.runs.models import Day, Run, Status

register = template.Library()
register.simple_tag(comparison.vector_changes)
register.simple_tag(queries.lines_of)


@register.inclusion_tag("baselines/network.html", takes_context=True)
def network_day(context: Any, day: Day) -> dict[str, Any]:
    return queries.day_context(day, context["request"].GET) | {"request": context["request"]}


@register.simple_tag
def first_solved_day(run: Run) -> Day | None:
    return run.days.filter(status=Status.SUCCEEDED).order_by("date").first()


@register.filter
def mm(length_m: float | None) -> str:
    return "–" if length_m is None else metres(1e3 * length_m, ".1f")


@register.filter
def metres(length_m: float | None, spec: str = ".4f") -> str:
    """With a true minus sign, and none on a zero."""
    spec = spec.replace(".", "z.")
    return "–" if length_m is None else format(length_m, spec).replace("-", "−")
