from collections.abc import Callable
from typing import Any

from processing.errors import InputError
from tecweb.datasets.blobs import DAMAGED
from tecweb.web.slots import RefusedError

Context = dict[str, Any]


def plots_or_error(plots: Callable[[], Context]) -> Context:
    """A page whose plots cannot be drawn says why, and shows the rest."""
    try:
        return plots()
    except InputError as error:
        return {"problem": error.cause}
    except RefusedError as error:
        return {"problem": f"this day is large, and is read like a download. {error}"}
    except OSError:
        return {"problem": DAMAGED}


def plot_name(stem: str, number: int) -> str:
    """The id of a plot that a page may have several times. The first has no number."""
    return f"{stem}-{number + 1}" if number else stem
