"""The text of one file as a reader gets it, and the warnings about its damaged lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from processing.columns import Ints
from processing.errors import InputError, located

CUT_SHORT = "the file is cut short inside this epoch; the whole epochs before it are kept"
_LISTED = 5  # A ruined file must not flood the user with warnings.


@dataclass(eq=False)
class Source:
    """Unpacked bytes with LF line ends and no byte-order mark, and what reading them noticed."""

    name: str
    data: bytes
    warnings: list[str] = field(default_factory=list)
    # Set for a Hatanaka file without its last line end: its last number may have lost digits.
    last_value_in_doubt: bool = False
    # What the places in messages count: a binary file has bytes, and no lines.
    unit: str = "line"

    def warn(self, cause: str, line: int | None = None) -> None:
        self.warnings.append(located(cause, *self._place(line)))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, *self._place(line))

    def warn_rows(self, rows: Ints | Sequence[int], cause: str) -> None:
        """Warn of the first few rows (line numbers less one), and count the rest."""
        lines = np.sort(rows) + 1
        for line in lines[:_LISTED].tolist():
            self.warn(cause, line)
        if len(lines) > _LISTED:
            more = f"likewise {len(lines) - _LISTED} more, up to {self.unit} {lines[-1]}"
            self.warn(f"{more}: {cause}", int(lines[_LISTED]))

    def nothing_usable(self, what: str) -> InputError:
        """The refusal of a file without one sound record, with the first thing that was wrong."""
        if not self.warnings:
            return self.error(f"the file holds no {what}")
        first = self.warnings[0].removeprefix(self.name).lstrip(",: ")
        return self.error(f"the file holds no usable {what} ({first})")

    def _place(self, line: int | None) -> tuple[str, int | None]:
        if line is None or self.unit == "line":
            return self.name, line
        return f"{self.name}, {self.unit} {line}", None
