"""Text in the CSV files that we write."""

import re


def as_text(cell: str) -> str:
    """Names come from files, and a spreadsheet would run one that starts like a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", cell)
    return f"'{cell}" if re.match(r"\s*[-=+@]|[\t\r]", cell) and not is_number else cell
