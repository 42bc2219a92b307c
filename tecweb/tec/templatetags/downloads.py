"""What a page may offer for download."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django import template
from django.db.models import Max

from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.downloads.formats import formats_of
from tecweb.tec.models import SKY_FILE
from tecweb.tec.queries.selection import Selection, label
from tecweb.tec.queries.skies import MOST_DAYS

register = template.Library()


@register.simple_tag
def zip_formats(selection: Selection, user: Any) -> dict[str, str]:
    return formats_of(selection.products(user))


@register.simple_tag
def maps_of(run: Run, user: Any) -> list[tuple[str, str]]:
    """Each receiver's name, and the query for its multipath map of the run's days."""
    if run.settings.get("multipath_method") == "none":
        return []
    products = Selection(run=run.pk).products(user).filter(day__artifacts__name=SKY_FILE)
    receivers: Any = Receiver.objects.filter(products__in=products)
    maps = []
    for one in receivers.annotate(last=Max("products__date")).order_by("name"):
        first = one.last - timedelta(MOST_DAYS - 1)
        own = Selection(run=run.pk, receiver=[label(one)], first=first)
        maps.append((one.name, urlencode(own.parameters())))
    return maps
