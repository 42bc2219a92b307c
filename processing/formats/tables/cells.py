"""The cells of a table, whatever its delimiter, title rows and decimal mark."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from processing.columns import Floats, Ints
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.text import decode

_BLANKS = " "
_DELIMITERS = (";", "\t", "|", ",", _BLANKS)
_LINES_SEARCHED = 200
_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
_VALUE = re.compile(r"[-+(]?[.,]?\d.{,40}|[A-Za-z]{3,9}[-.,/ ]+(?:[A-Za-z]{3,9} )?\d\d?\D.*\d{4}.*")
_UNIT = re.compile(
    r"[\[(].*[\])]|k?m|k?m/s|mm|s|deg|rad|°C?|K|ns|TECU|sfu|nT|%|UTC|GPS|-|", re.IGNORECASE
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""})
_SIGNS |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
# A number under each decimal mark, with or without marks between its thousands.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{,2}}(?:[{other} ']\d{{3}})+)(?:[{own}]\d*)?|[{own}]\d+)"
        r"(?:[eEdD][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, own, other in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PYTHON = {
    "point": str.maketrans("dD", "ee", ", '"),
    "comma": str.maketrans(",dD", ".ee", ". '"),
}


@dataclass(frozen=True)
class Layout:
    delimiter: str
    title: str  # All that stands above the headings.
    headings: list[str]
    first_row: int


@dataclass(eq=False)
class Table:
    source: Source
    options: ReadOptions
    layout: Layout
    rows: Ints
    cells: list[list[str]]

    @property
    def headings(self) -> list[str]:
        return self.layout.headings

    def column(self, place: int) -> list[str]:
        return [cells[place] for cells in self.cells]

    def is_numeric(self, place: int) -> bool:
        """Whether most of a column's filled cells are numbers."""
        filled = [cell for cell in self.column(place) if cell.lower() not in _MISSING]
        numbers = sum(any(form.fullmatch(cell) for form in _NUMBER.values()) for cell in filled)
        return 2 * numbers > len(filled)

    def numbers(self, place: int) -> Floats:
        """NaN for an empty cell, and with a warning for one that is no number."""
        column = self.column(place)
        is_number, to_python = _NUMBER[self._mark].fullmatch, _TO_PYTHON[self._mark]
        values = np.array(
            [float(cell.translate(to_python)) if is_number(cell) else np.nan for cell in column]
        )
        values[np.isinf(values)] = np.nan
        bad = [at for at in np.flatnonzero(np.isnan(values)) if column[at].lower() not in _MISSING]
        self.source.warn_rows(self.rows[bad], f"{self.headings[place]} is not a number")
        return values

    def filled(self, place: int) -> Floats:
        """As `numbers`, for a column without which no row is of use."""
        self.require(place)
        return self.numbers(place)

    def is_empty(self, place: int) -> bool:
        return all(cell.lower() in _MISSING for cell in self.column(place))

    def require(self, place: int) -> None:
        if self.is_empty(place):
            raise self.source.error(f"the column {self.headings[place]} is empty")

    @cached_property
    def _mark(self) -> str:
        """The decimal mark, from the cells that are numbers under only one of the two."""
        if self.options.decimal_mark:
            return self.options.decimal_mark
        votes: Counter[str] = Counter()
        doubtful = None
        for row, cells in zip(self.rows.tolist(), self.cells, strict=True):
            for cell in cells:
                if "." in cell or "," in cell:
                    marks = [mark for mark, form in _NUMBER.items() if form.fullmatch(cell)]
                    if len(marks) == 1:
                        votes[marks[0]] += 1
                    elif marks and ("," in cell or self.layout.delimiter == ";"):
                        doubtful = doubtful or (cell, row + 1)
            if votes.total() > 200:
                break
        if doubtful and not votes:
            cause = f"{doubtful[0]!r} may be in thousands or have three decimals"
            raise self.source.error(f"{cause}; set decimal_mark to point or comma", doubtful[1])
        return "comma" if votes["comma"] > votes["point"] else "point"


def text_lines(data: bytes) -> list[str]:
    text = decode(data)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_SIGNS)
        text = re.sub("[\xa0\u2009\u202f]", " ", text)
    return text.split("\n")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == _BLANKS:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def words_of(heading: str) -> list[str]:
    """`PosX (km)` as pos, x, km."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading.replace("°", " deg "))
    return re.findall(r"[^\W_]+", spaced.lower())


def find_layout(lines: list[str]) -> Layout | None:
    """The first delimiter that gives headings over values, or failing that, values alone."""
    layouts = [_layout(lines[:_LINES_SEARCHED], delimiter) for delimiter in _DELIMITERS]
    found = [layout for layout in layouts if layout]
    return next((layout for layout in found if any(layout.headings)), next(iter(found), None))


def _layout(lines: list[str], delimiter: str) -> Layout | None:
    labels: list[tuple[int, list[str]]] = []
    records: list[tuple[int, list[str]]] = []
    for row, line in enumerate(lines):
        cells = split(line.lstrip("#% ") if line.startswith(("#", "%")) else line, delimiter)
        values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
        filled = sum(map(bool, cells))
        if values >= 2 and 2 * values >= filled - 1 and not line.startswith(("#", "%")):
            records.append((row, cells))
        elif filled >= 2 and not values:
            labels.append((row, _attach_units(cells) if delimiter == _BLANKS else cells))
    if not records:
        return None
    row, cells = _first_record(records)
    labels = [(at, names) for at, names in labels if at < row]
    widths = {len(_trimmed(cells)), len(cells), len(_join_time(cells, 0))}
    labels = [(at, names) for at, names in labels if len(names) >= min(widths) - 1]
    if not labels:
        width = len(_join_time(cells, 0) if delimiter == _BLANKS else cells)
        return Layout(delimiter, "\n".join(lines[:row]), [""] * width, row)
    top, headings = labels[-1]
    first_row = top + 1
    if len(labels) > 1 and 2 * sum(bool(_UNIT.fullmatch(name)) for name in headings) >= len(
        headings
    ):
        units, (top, headings) = chain(headings, [""] * len(labels[-2][1])), labels[-2]
        headings = [f"{name} {unit}".strip() for name, unit in zip(headings, units, strict=False)]
    return Layout(delimiter, "\n".join(lines[:top]), _trimmed(headings), first_row)


def _first_record(records: list[tuple[int, list[str]]]) -> tuple[int, list[str]]:
    """Where most rows start with a value, `Exported;2010-07-28;12:00` above them is a title."""
    led_by_value = [(row, cells) for row, cells in records if _VALUE.fullmatch(cells[0])]
    return led_by_value[0] if 2 * len(led_by_value) > len(records) else records[0]


def _attach_units(words: list[str]) -> list[str]:
    return re.findall(r"\S+(?: [\[(][^\])]*[\])])?", " ".join(words))


def _trimmed(cells: list[str], keep: int = 0) -> list[str]:
    end = len(cells)
    while end > keep and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _join_time(cells: list[str], width: int) -> list[str]:
    """Between blanks, a date and its time of day may stand under one heading."""
    if len(cells) > max(width, 1) and _TIME_OF_DAY.fullmatch(cells[1]):
        return [f"{cells[0]} {cells[1]}", *cells[2:]]
    return cells


def read_table(source: Source, options: ReadOptions) -> Table:
    lines = text_lines(source.data)
    layout = find_layout(lines)
    if layout is None:
        raise source.error("no table found: it needs a column of times and one of numbers")
    width = len(layout.headings)
    rows, cells, ragged = [], [], []
    for row in range(layout.first_row, len(lines)):
        found = _trimmed(split(lines[row], layout.delimiter), width)
        if layout.delimiter == _BLANKS:
            found = _join_time(found, width)
        is_rule = not lines[row].strip("-=+|:;, \t")
        if is_rule or not any(found) or found[0].startswith("#") or found == layout.headings:
            continue
        if len(found) == width:
            rows.append(row)
            cells.append(found)
        else:
            ragged.append(row)
    if len(ragged) > len(rows):
        cause = f"the rows do not have the {width} cells of the headings"
        hint = "with decimal commas, separate the cells by semicolons"
        if (count := len(split(lines[ragged[0]], layout.delimiter))) < width:
            hint = f"they end before the column {layout.headings[count]}, or another is left out"
        raise source.error(f"{cause}; {hint}", ragged[0] + 1)
    if not rows:
        raise source.error("the table has no rows")
    source.warn_rows(ragged, f"the row does not have {width} cells, and is skipped")
    return Table(source, options, layout, np.array(rows, int), cells)
