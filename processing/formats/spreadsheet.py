"""The small CSV files that we write."""

import csv
import io
import re
from collections.abc import Iterable


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_text(cell: str) -> str:
    """Names come from files, and a spreadsheet would run one that starts like a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", cell)
    return f"'{cell}" if re.match(r"\s*[-=+@]|[\t\r]", cell) and not is_number else cell
