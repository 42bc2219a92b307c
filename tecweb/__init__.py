"""The tecweb web application and command, and TEC in one call: see docs/tutorial.md."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processing.tec.api import Citation, Days, InputError, open_product, process

__all__ = ["Citation", "Days", "InputError", "open_product", "process"]


def __getattr__(name: str) -> Any:
    """The science loads on first use, so that the command and the server start without it."""
    if name not in __all__:
        raise AttributeError(f"module 'tecweb' has no attribute {name!r}")
    from processing.tec import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
