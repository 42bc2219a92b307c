"""The text of one file, as a reader gets it."""

from dataclasses import dataclass, field

from processing.errors import InputError, located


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

    def _place(self, line: int | None) -> tuple[str, int | None]:
        if line is None or self.unit == "line":
            return self.name, line
        return f"{self.name}, {self.unit} {line}", None
