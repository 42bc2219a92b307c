import django_tables2 as tables
from django.utils.safestring import mark_safe

from tecweb.web.lists import NOWRAP, NUMBER, PROSE, Cell

_DAY = '<a href="{{ %s.get_absolute_url }}"><time>{{ value|date:"Y-m-d" }}</time></a>'
_RECEIVER = "{{ value }} {{ value.simulated|simulated_badge }}"


class DayTable(tables.Table):
    date = Cell(_DAY % "record", verbose_name="Day", order_by=("date", "id"))
    receiver = Cell(_RECEIVER, attrs=NOWRAP, order_by=("receiver__name", "date", "id"))
    dcb = Cell(
        '{% include "tec/cells/dcbs.html" with product=record %}',
        verbose_name="DCB (TECU)",
        orderable=False,
        attrs=NUMBER,
    )
    quality = Cell("{% load tec %}{{ value|quality_badge }}", order_by=("quality", "id"))
    review_state = Cell(
        "{{ value|lower|badge }}", verbose_name="Review", order_by=("review_state", "id")
    )


class ProductTable(DayTable):
    links = Cell('{{ value|floatformat:"g" }}', attrs=NUMBER, order_by=("links", "id"))
    run = Cell(
        '{% include "tec/cells/version.html" with product=record %}',
        verbose_name="Version",
        attrs=NOWRAP,
        order_by=("run_id", "id"),
    )
    download = Cell('{% include "tec/cells/downloads.html" %}', orderable=False, attrs=NOWRAP)

    class Meta:
        sequence = ("date", "receiver", "links", "...")


class QueueTable(DayTable):
    tick = Cell(
        '<input type="checkbox" name="products" value="{{ record.pk }}" aria-label="{{ record }}">',
        verbose_name=mark_safe(
            '<input type="checkbox" data-check-all="products" aria-label="All">'
        ),
        orderable=False,
    )
    suspicion = tables.Column("Why it is suspicious", attrs=PROSE, orderable=False)

    class Meta:
        sequence = ("tick", "...")
        empty_text = "No day waits here. Choose all days, or another review state, to see more."


class TrailTable(tables.Table):
    created_at = Cell("{{ value|moment }}", verbose_name="When", order_by="id")
    reviewer = tables.Column(attrs=NOWRAP)
    state = Cell("{{ value|lower|badge }}", verbose_name="Verdict")
    day = Cell(_DAY % "record.product", accessor="product__date", verbose_name="Day")
    receiver = Cell(_RECEIVER, accessor="product__receiver", attrs=NOWRAP, orderable=False)
    comment = tables.Column(attrs=PROSE, orderable=False)

    class Meta:
        empty_text = "No reviews. Verdicts from the queue or from a day’s page are listed here."
