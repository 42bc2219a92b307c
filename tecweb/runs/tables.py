import django_tables2 as tables

from tecweb.lists import NUMBER

NOWRAP = {"td": {"class": "nowrap"}}
PROSE = {"td": {"class": "prose"}}


class RunTable(tables.Table):
    id = tables.TemplateColumn(
        template_name="runs/cells/name.html", verbose_name="Run", attrs={"td": {"class": "name"}}
    )
    status = tables.TemplateColumn(template_name="runs/cells/status.html", attrs=NOWRAP)
    days_total = tables.TemplateColumn(template_name="runs/cells/days.html", verbose_name="Days")
    dataset = tables.Column(linkify=True, order_by="dataset__name", attrs={"td": {"class": "name"}})
    created_by = tables.Column("By", order_by="created_by__username")
    created_at = tables.TemplateColumn("{{ value|moment }}", verbose_name="Submitted")


class DayTable(tables.Table):
    date = tables.TemplateColumn(template_name="runs/cells/day.html", verbose_name="Day")
    receiver = tables.Column(attrs=NOWRAP)
    status = tables.TemplateColumn("{{ value|badge }}")
    links = tables.TemplateColumn(
        '{{ record.summary.links|floatformat:"g" }}', attrs=NUMBER, orderable=False
    )
    remarks = tables.TemplateColumn(
        template_name="runs/cells/remarks.html", attrs=PROSE, orderable=False
    )


class LogTable(tables.Table):
    time = tables.TemplateColumn(
        '<time>{{ value|date:"Y-m-d H:i:s" }}</time>', verbose_name="Time (UTC)", order_by="id"
    )
    level = tables.TemplateColumn("{{ value|badge }}")
    day = tables.Column(attrs=NOWRAP, order_by="day__date", default="")
    text = tables.Column("Message", attrs=PROSE, orderable=False)
