"""The TEC parts of other apps' pages, and a few filters."""

from typing import Any

from django import template
from django.utils.html import format_html

from processing.gnss.signals import SYSTEM_NAMES
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.charts import world
from tecweb.tec.charts.orbit import clock_time
from tecweb.tec.queries import atlas, skies
from tecweb.tec.queries.selection import Selection, label
from tecweb.tec.services.suspicion import POOR_QUALITY
from tecweb.tec.views import panels

QUALITY = (
    "Quality only counts the links with negative TEC: 5 means none, 1 more than 75, and 0 that the "
    "day has no DCB of its own. A short or uncertain day can score 5, so go by the assessment."
)

register = template.Library()
register.filter(clock_time)
register.filter(label)
register.filter(skies.outdated_maps)


@register.filter
def quality_badge(quality: int | None) -> str:
    if quality is None:
        return ""
    tone = "bad" if quality == 0 else "warning" if quality <= POOR_QUALITY else "good"
    return format_html('<span class="badge {}" title="{}">{}</span>', tone, QUALITY, quality)


@register.simple_tag
def quality_help() -> str:
    return format_html('<p class="help quality-help">{}</p>', QUALITY)


@register.filter
def system_name(letter: str) -> str:
    return SYSTEM_NAMES[letter]


@register.filter
def number(value: float | None, spec: str = ".2f") -> str:
    """With a real minus sign, which is as wide as a plus."""
    without_minus_zero = spec.replace(".", "z.")
    return "–" if value is None else format(value, without_minus_zero).replace("-", "−")


@register.simple_tag(takes_context=True)
def tec_results(context: Any, run: Run) -> dict[str, Any]:
    return panels.run_results(run, context["request"].GET, context["user"])


@register.simple_tag(takes_context=True)
def tec_comparison(context: Any, run: Run, other: Run) -> dict[str, Any]:
    return panels.run_comparison(run, other, context["request"].GET, context["user"])


@register.simple_tag(takes_context=True)
def tec_receiver(context: Any, receiver: Receiver) -> dict[str, Any]:
    return panels.receiver_history(receiver, context["user"])


@register.simple_tag(takes_context=True)
def stations_map(context: Any, receivers: Any) -> str:
    products = Selection().products(context["user"]).filter(receiver__in=receivers)
    places = atlas.station_places(products)
    return world.stations(places, "stations") if len(places) > 1 else ""


@register.simple_tag(takes_context=True)
def tec_latest(context: Any) -> dict[str, Any]:
    return panels.latest_products(context["user"])
