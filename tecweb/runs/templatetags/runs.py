import re

from django import template
from django.urls import NoReverseMatch, reverse
from django.utils.html import escape
from django.utils.safestring import mark_safe

from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Day, Run, Status
from tecweb.runs.naming import with_names
from tecweb.runs.queries import grade_of
from tecweb.web.forms import setting_text
from tecweb.web.text import words

register = template.Library()
register.filter(setting_text)
register.filter(words)
register.filter(grade_of)
register.filter(with_names)


@register.filter
def kind_title(run: Run) -> str:
    return KINDS[run.kind].title if run.kind in KINDS else run.kind


@register.filter
def unbroken_dates(name: str) -> str:
    return mark_safe(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", escape(name)))


@register.filter
def day_url(day: Day, run: Run) -> str:
    """The page of a day's results, if the run's kind has one."""
    if day.status != Status.SUCCEEDED or not run.has_results:
        return ""
    try:
        return reverse(f"{run.kind}:day", args=[day.pk])
    except NoReverseMatch:
        return ""


@register.filter
def percent_of(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}" if whole else "0"


@register.filter
def duration(run: Run) -> str:
    if not (run.started_at and run.finished_at):
        return ""
    seconds = (run.finished_at - run.started_at).total_seconds()
    if seconds < 100:
        return f"{seconds:.{int(seconds < 10)}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
