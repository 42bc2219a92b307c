"""Configuration files: a key and its value on each line."""

import re

from processing.formats.source import Source
from processing.formats.tables.cells import text_lines

_COMMENT = re.compile(r"^\s*(?:[#!;%*]|//).*|\s+(?:[#!;]\s|#|//).*")
_PAIR = re.compile(r"""["']?([A-Za-z_][\w.-]*)["']?(?:\s*([=:;,\t])\s*|\s+)(.*)""")
_HEADING = ("key", "name", "setting", "parameter", "option")


def read_key_values(source: Source) -> list[tuple[int, str, str]]:
    """The line number, lower-case key and value of each setting.

    Key and value are parted by =, a colon, a semicolon, a comma or blanks. Comments, [sections],
    a row of headings and, with a warning, title rows above the first setting are passed over.
    """
    pairs: list[tuple[int, str, str]] = []
    for number, line in enumerate(text_lines(source.data), 1):
        text = _COMMENT.sub("", line).strip().rstrip(";,\t ")
        if not text.strip("-=") or re.fullmatch(r"\[.*\]|sep", text.rstrip("=")):
            continue
        found = _PAIR.fullmatch(text)
        key, mark, value = found.groups() if found else ("", "", "")
        if key.lower() in _HEADING and value.strip("\"'").lower().startswith("value"):
            continue
        is_prose = not found or (not mark and " " in value and "_" not in key)
        if is_prose and not pairs:
            source.warn(f"{text!r} is taken as a title", number)
        elif is_prose:
            raise source.error(f"{text!r} is not of the form KEY = VALUE", number)
        else:
            pairs.append((number, key.lower(), re.sub(r"""^(["'])(.*)\1$""", r"\2", value)))
    return pairs
