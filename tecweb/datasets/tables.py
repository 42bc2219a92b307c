import django_tables2 as tables

from tecweb.lists import NUMBER

NAME = {"td": {"class": "name"}}


class DatasetTable(tables.Table):
    name = tables.TemplateColumn(
        '<a href="{{ record.get_absolute_url }}">{{ value }}</a>'
        " {{ record.simulated|simulated_badge }}",
        attrs=NAME,
    )
    first = tables.TemplateColumn("{% day_span record.first record.last %}", verbose_name="Days")
    file_count = tables.Column("Files", attrs=NUMBER)
    created_by = tables.Column("By", order_by="created_by__username")
    created_at = tables.TemplateColumn("{{ value|moment }}", verbose_name="Created")


class FileTable(tables.Table):
    name = tables.TemplateColumn(template_name="datasets/file_name.html", attrs=NAME)
    kind_title = tables.Column("Recognised as", order_by="kind", attrs={"td": {"class": "nowrap"}})
    receiver = tables.Column(linkify=True, attrs={"td": {"class": "nowrap"}})
    start = tables.TemplateColumn("{% day_span record.start record.end %}", verbose_name="Days")
    size = tables.TemplateColumn("{{ value|filesizeformat }}", attrs=NUMBER)
    remove = tables.TemplateColumn(
        template_name="datasets/file_remove.html", verbose_name="", orderable=False, attrs=NUMBER
    )
