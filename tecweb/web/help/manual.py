"""README.md and docs/ as HTML, with their links turned into addresses of the site."""

import posixpath
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt
from markdown_it.token import Token

ADDRESS = "/help/"
README = "README.md"

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the manual inside the package; in the repository it lies beside it.
_ROOT = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parent

_markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
_markdown.add_render_rule("table_open", lambda *_: '<div class="table-scroll"><table>')
_markdown.add_render_rule("table_close", lambda *_: "</table></div>")


class Section(NamedTuple):
    anchor: str
    title: str
    level: int
    opening: str  # The plain text of its first paragraph.


@dataclass(frozen=True)
class Page:
    address: str
    title: str
    sections: list[Section]
    html: SafeString


@cache
def pages() -> dict[str, str]:
    """Each page's path in the repository, by its name. The README has the empty name."""
    return {"": README} | {p.stem: f"docs/{p.name}" for p in sorted(_ROOT.glob("docs/*.md"))}


@cache
def files() -> dict[str, Path]:
    """What else the manual links to, by its path in the repository."""
    images = {f"docs/images/{path.name}": path for path in _ROOT.glob("docs/images/*.png")}
    return images | {"tecweb/archives/sources.toml": _PACKAGE / "archives" / "sources.toml"}


@cache
def titles() -> dict[str, str]:
    """By address, in the order in which the README's table of contents names the pages."""
    contents = _text(README).rpartition("\n## ")[2]
    paths = sorted(pages().values(), key=lambda path: contents.find(path) % (len(contents) + 1))
    return {
        _address_of(path): _text(path).partition("\n")[0].lstrip("# ").partition(":")[0]
        for path in paths
        if path != README
    }


@cache
def page(name: str) -> Page:
    path = pages()[name]
    tokens = _markdown.parse(_text(path))
    title, *sections = _anchored(tokens)
    for token in tokens:
        _relink(token.children or [], posixpath.dirname(path))
    below_title = tokens[3:]
    html = _markdown.renderer.render(below_title, _markdown.options, {})
    return Page(_address_of(path), title.title, sections, mark_safe(html))


def anchor_of(heading: str) -> str:
    """As code hosts make it, so that one link works there and here."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _text(path: str) -> str:
    return (_ROOT / path).read_text(encoding="utf-8")


def _plain(inline: Token) -> str:
    return "".join(" " if t.type == "softbreak" else t.content for t in inline.children or [])


def _anchored(tokens: list[Token]) -> list[Section]:
    sections, seen = [], Counter[str]()
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            title = _plain(tokens[at + 1])
            stem = anchor_of(title)
            token.attrs["id"] = anchor = f"{stem}-{seen[stem]}" if seen[stem] else stem
            seen[stem] += 1
            opening = "".join(map(_plain, tokens[at + 4 : at + 5]))
            sections.append(Section(anchor, title, int(token.tag[1]), opening))
    return sections


def _address_of(path: str) -> str:
    """Empty for a file that the site does not serve."""
    for name, known in pages().items():
        if known == path:
            return f"{ADDRESS}{name}/" if name else ADDRESS
    return f"{ADDRESS}files/{path}" if path in files() else ""


def _relink(inline: list[Token], folder: str) -> None:
    """A link to a source file that is not served stays as its text."""
    for token in inline:
        key = {"link_open": "href", "image": "src"}.get(token.type)
        target = urlsplit(str(token.attrs.get(key or "", "")))
        if key and target.path and not (target.scheme or target.netloc):
            if address := _address_of(posixpath.normpath(posixpath.join(folder, target.path))):
                token.attrs[key] = f"{address}#{target.fragment}".removesuffix("#")
            elif key == "href":
                del token.attrs[key]
