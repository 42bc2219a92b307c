"""Template tags that every template has without loading them."""

from datetime import datetime
from typing import Any

from django import template
from django.apps import apps
from django.template.loader import get_template
from django.templatetags.static import static
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from tecweb.web import text
from tecweb.web.help import glossary

register = template.Library()
register.filter(text.sentence)
register.simple_tag(glossary.term)
register.filter(glossary.explained)
register.filter(glossary.term_mark)

_TONES = {
    "plain": ("queued", "cancelled", "superseded", "unpublished"),
    "good": ("succeeded", "added", "accepted", "published", "ready", "active", "good", "repaired"),
    "info": ("running", "info", "current"),
    "warning": (
        "partial",
        "flagged",
        "warning",
        "incomplete",
        "doubtful",
        "held back",
        "withdrawn",
    ),
    "bad": ("failed", "rejected", "error", "revoked", "bad"),
}


@register.simple_tag
def icon(name: str) -> SafeString:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>',
        static("tecweb/icons.svg"),
        name,
    )


@register.filter
def badge(status: object) -> SafeString:
    """A status word in its colour."""
    word = str(status).lower()
    tone = next((tone for tone, words in _TONES.items() if word in words), "")
    return format_html('<span class="badge {}">{}</span>', tone, word if tone else status)


@register.filter
def simulated_badge(simulated: object) -> str:
    return mark_safe('<span class="badge simulated">simulated</span>') if simulated else ""


@register.filter
def moment(when: datetime | None) -> str:
    if not when:
        return "–"
    return format_html(
        '<time datetime="{}">{}</time>', when.isoformat(), f"{when:%Y-%m-%d %H:%M} UTC"
    )


@register.simple_tag
def day_span(first: object, last: object) -> str:
    if not first or first == last:
        return format_html("<time>{}</time>", str(last or "–"))
    if not last:
        return format_html("from <time>{}</time>", str(first))
    return format_html("<time>{}</time> to <time>{}</time>", str(first), str(last))


@register.simple_tag(takes_context=True)
def slot(context: Any, name: str, app: str = "") -> SafeString:
    """Include `<app>/<name>.html` of one app, or of every app, where there is such a template."""
    labels = [app] if app else [config.label for config in apps.get_app_configs()]
    parts = []
    for label in labels:
        try:
            found: Any = get_template(f"{label}/{name}.html")
        except template.TemplateDoesNotExist:
            continue
        with context.push():
            parts.append(found.template.render(context))
    return mark_safe("".join(parts))


@register.inclusion_tag("components/pagination.html", takes_context=True)
def pagination(context: Any, page: Any, parameter: str = "page", noun: str = "") -> dict[str, Any]:
    """Links to the other pages of a Django `Page`, which keep the filters."""
    query = context["request"].GET.copy()
    links = []
    for number in page.paginator.get_elided_page_range(page.number, on_each_side=2, on_ends=1):
        query[parameter] = number
        links.append((number, f"?{query.urlencode()}" if isinstance(number, int) else ""))
    return {"page": page, "links": links, "noun": noun}
