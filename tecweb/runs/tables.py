import django_tables2 as tables

from tecweb.web.lists import NAME, NOWRAP, NUMBER, PROSE, Cell


class RunTable(tables.Table):
    id = Cell('{% include "runs/cells/name.html" %}', verbose_name="Run", attrs=NAME)
    status = Cell('{% include "runs/cells/status.html" %}', attrs=NOWRAP)
    days_total = Cell('{% include "runs/cells/days.html" %}', verbose_name="Days", orderable=False)
    dataset = tables.Column(linkify=True, order_by="dataset__name", attrs=NAME)
    created_by = tables.Column("By", order_by="created_by__username")
    created_at = Cell("{{ value|moment }}", verbose_name="Submitted")


class DayTable(tables.Table):
    date = Cell('{% include "runs/cells/day.html" %}', verbose_name="Day")
    receiver = tables.Column(attrs=NOWRAP)
    status = Cell('{% include "runs/cells/day_status.html" %}')
    links = Cell('{{ record.summary.links|floatformat:"g" }}', attrs=NUMBER, orderable=False)
    remarks = Cell('{% include "runs/cells/remarks.html" %}', attrs=PROSE, orderable=False)


class LogTable(tables.Table):
    time = Cell(
        '<time>{{ value|date:"Y-m-d H:i:s" }}</time>', verbose_name="Time (UTC)", order_by="id"
    )
    level = Cell("{{ value|badge }}")
    day = tables.Column(attrs=NOWRAP, order_by="day__date", default="")
    text = tables.Column("Message", attrs=PROSE, orderable=False)
