"""Links from the field's words to their entries in docs/glossary.md."""

import re
from functools import cache

from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString, mark_safe

from tecweb.web.help import manual

# Other words for an entry than its heading and that heading's plural.
_ALSO = {
    "background": "background-model",
    "differential code bias": "dcb",
    "slips": "cycle-slip",
    "detrended": "detrended-rms",
    "strict": "strict-rms",
    "joint": "joint-method",
    "paired": "paired-method",
    "superseded": "version",
    "levelled": "levelling",
}


@cache
def _entries() -> dict[str, manual.Section]:
    """By each of their spellings, in lower case."""
    sections = {one.anchor: one for one in manual.page("glossary").sections if one.level == 3}
    names = {f"{one.title.lower()}{s}": one for one in sections.values() for s in ("", "s")}
    return names | {word: sections[anchor] for word, anchor in _ALSO.items()}


@cache
def _any_term() -> re.Pattern[str]:
    longest_first = sorted(_entries(), key=len, reverse=True)
    return re.compile(rf"(?<![\w/-])({'|'.join(map(re.escape, longest_first))})(?![\w-])", re.I)


def _link(name: str, text: object, style: str = "term") -> SafeString:
    entry = _entries()[name.lower()]
    return format_html(
        '<a class="{}" href="{}glossary/#{}" title="{}">{}</a>',
        style,
        manual.ADDRESS,
        entry.anchor,
        re.split(r"(?<=\.) ", entry.opening)[0],
        text,
    )


def term(name: str, text: object = "") -> SafeString:
    """A link to an entry, which reads `text` if that is given. Its first sentence is the tip."""
    return _link(name, text or name)


def explained(text: object) -> SafeString:
    """Plain text in which the first mention of each term is a link."""
    if isinstance(text, SafeString) and re.search("[<&]", text):
        return text  # Markup is left as it is.
    parts, seen = _any_term().split(str(text)), set()
    for at, part in enumerate(parts):
        if at % 2 and (entry := _entries()[part.lower()]) not in seen:
            seen.add(entry)
            parts[at] = term(part)
        else:
            parts[at] = conditional_escape(part)
    return mark_safe("".join(parts))


def term_mark(text: object) -> str:
    """A question mark for the first term in a text that is a link or a label already."""
    found = "<" not in str(text) and _any_term().search(str(text))
    return _link(found[0], "?", "term-mark") if found else ""
