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

    def warn(self, cause: str, line: int | None = None) -> None:
        self.warnings.append(located(cause, self.name, line))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)
