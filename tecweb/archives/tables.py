import django_tables2 as tables

from tecweb.web.lists import NAME, NOWRAP, Cell


class ScheduledDayTable(tables.Table):
    date = Cell("{% day_span value value %}", verbose_name="Day")
    receiver = tables.Column(attrs=NOWRAP)
    grade = tables.Column("Made from", attrs=NOWRAP, default="not stated")
    run = Cell(
        '{% if value %}<a href="{{ value.get_absolute_url }}">{{ value }}</a> '
        '{% include "runs/cells/status.html" with record=value %}{% endif %}',
        attrs=NOWRAP,
    )
    created_at = Cell("{{ value|moment }}", verbose_name="Started")


class ScheduleTable(tables.Table):
    name = Cell(
        '<a href="{{ record.get_absolute_url }}">{{ value }}</a> '
        "{{ record.dataset.simulated|simulated_badge }}<br><small>{{ record.kind_title }}"
        "{% for name in record.receivers|slice:':4' %} · {{ name }}{% endfor %}</small>",
        attrs=NAME,
    )
    paused = Cell('{% include "archives/state.html" with schedule=record %}', verbose_name="State")
    newest = Cell("{% day_span value value %}", verbose_name="Newest day")
    dataset = tables.Column(linkify=True, order_by="dataset__name", attrs=NAME)
    next_check_at = Cell(
        "{% if record.paused %}–{% else %}{{ value|moment }}{% endif %}", verbose_name="Next check"
    )
