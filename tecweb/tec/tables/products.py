import django_tables2 as tables
from django.http import HttpRequest

from tecweb.web.lists import NOWRAP, NUMBER, Cell

DAY_LINK = '<a href="{{ %s.get_absolute_url }}"><time>{{ value|date:"Y-m-d" }}</time></a>'
RECEIVER_NAME = '<span class="nowrap">{{ value }}</span> {{ value.simulated|simulated_badge }}'


class DayTable(tables.Table):
    date = Cell(DAY_LINK % "record", verbose_name="Day", order_by=("date", "id"))
    receiver = Cell(RECEIVER_NAME, order_by=("receiver__name", "date", "id"))
    assessment = Cell(
        '{% include "tec/cells/assessment.html" with product=record %}',
        verbose_name="Standing",
        order_by=("assessment", "id"),
    )
    dcb = Cell(
        '{% include "tec/cells/dcbs.html" with product=record %}',
        verbose_name="DCB (TECU)",
        orderable=False,
        attrs=NUMBER,
    )
    quality = Cell("{% load tec %}{{ value|quality_badge }}", order_by=("quality", "id"))

    def before_render(self, request: HttpRequest) -> None:
        """The assessment says more than the quality, which gets room only when it is asked for."""
        if not request.GET.get("quality") and "quality" not in request.GET.get("sort", ""):
            self.columns.hide("quality")


class ProductTable(DayTable):
    links = Cell('{{ value|floatformat:"g" }}', attrs=NUMBER, order_by=("links", "id"))
    run = Cell(
        '<a href="{{ value.get_absolute_url }}">{{ value }}</a>',
        attrs=NOWRAP,
        order_by=("run_id", "id"),
    )
    download = Cell('{% include "tec/cells/downloads.html" %}', orderable=False)

    class Meta:
        sequence = ("date", "receiver", "assessment", "run", "...", "download")
