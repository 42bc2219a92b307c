"""Errors that are the user's to mend. Any other exception is a bug."""

OUT_OF_MEMORY = (
    "there was not enough memory; the setting `sampling` thins fast data, as in sampling=30"
)


def located(cause: str, file: str | None = None, line: int | None = None) -> str:
    """Put the file and line, where known, in front of a cause."""
    place = ", ".join(part for part in (file, line and f"line {line}") if part)
    return f"{place}: {cause}" if place else cause


class InputError(Exception):
    """The input is unusable; the message says where and why."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(located(cause, file, line))
        self.cause = cause
        self.file = file
        self.line = line

    def __reduce__(self) -> tuple[object, ...]:
        # Subclasses take other arguments than the message, so `__init__` must not run again.
        return type(self).__new__, (type(self), *self.args), vars(self)


class SettingError(InputError):
    """A setting is unknown, malformed or out of range."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"setting {name}: {cause}")
        self.name = name
        self.cause = cause
