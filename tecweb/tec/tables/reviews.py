"""The reviewers' queue, and the trail of their verdicts."""

import django_tables2 as tables
from django.utils.safestring import mark_safe

from tecweb.tec.tables.products import DAY_LINK, RECEIVER_NAME, DayTable
from tecweb.web.lists import NOWRAP, PROSE, Cell


class QueueTable(DayTable):
    tick = Cell(
        '<input type="checkbox" name="products" value="{{ record.pk }}" aria-label="{{ record }}"'
        "{% if record.pk in ticked %} checked{% endif %}>",
        verbose_name=mark_safe(
            '<input type="checkbox" data-check-all="products" aria-label="All">'
        ),
        orderable=False,
    )
    assessment = Cell(
        '{% include "tec/standing.html" with product=record hours=True %}',
        verbose_name="Standing",
        order_by=("assessment", "id"),
    )
    suspicion = Cell(
        '{{ record.reasons|join:" " }} {{ value }}',
        verbose_name="Why it is here",
        attrs=PROSE,
        orderable=False,
    )

    class Meta:
        sequence = ("tick", "date", "receiver", "assessment", "suspicion", "...")
        empty_text = "No day waits here. Choose all days, or another review state, to see more."


class TrailTable(tables.Table):
    created_at = Cell("{{ value|moment }}", verbose_name="When", order_by="id")
    reviewer = tables.Column(attrs=NOWRAP)
    state = Cell("{{ value|lower|badge }}", verbose_name="Verdict")
    day = Cell(DAY_LINK % "record.product", accessor="product__date", verbose_name="Day")
    receiver = Cell(RECEIVER_NAME, accessor="product__receiver", attrs=NOWRAP, orderable=False)
    comment = Cell(
        '{% include "tec/cells/comment.html" with review=record %}', attrs=PROSE, orderable=False
    )

    class Meta:
        empty_text = "No reviews. Verdicts from the queue or from a day’s page are listed here."
