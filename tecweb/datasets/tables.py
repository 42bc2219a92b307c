import django_tables2 as tables

from tecweb.web.lists import NAME, NOWRAP, NUMBER, Cell


class DatasetTable(tables.Table):
    name = Cell(
        '<a href="{{ record.get_absolute_url }}">{{ value }}</a>'
        " {{ record.simulated|simulated_badge }}",
        attrs=NAME,
    )
    first = Cell("{% day_span record.first record.last %}", verbose_name="Days")
    file_count = tables.Column("Files", attrs=NUMBER)
    created_by = tables.Column("By", order_by="created_by__username")
    created_at = Cell("{{ value|moment }}", verbose_name="Created")


class FileTable(tables.Table):
    name = Cell('{% include "datasets/file_name.html" %}', attrs=NAME)
    kind_title = tables.Column("Recognised as", order_by="kind", attrs=NOWRAP)
    receiver = tables.Column(linkify=True, attrs=NOWRAP)
    start = Cell("{% day_span record.start record.end %}", verbose_name="Days")
    size = Cell("{{ value|filesizeformat }}", attrs=NUMBER)
    remove = Cell(
        '{% include "datasets/file_remove.html" %}', verbose_name="", orderable=False, attrs=NUMBER
    )
