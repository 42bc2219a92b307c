from collections.abc import Callable
from typing import Any

from processing.errors import InputError
from tecweb.datasets.blobs import DAMAGED

Context = dict[str, Any]


def plots_or_error(plots: Callable[[], Context]) -> Context:
    """A page whose plots cannot be drawn says why, and shows the rest."""
    try:
        return plots()
    except InputError as error:
        return {"problem": error.cause}
    except OSError:
        return {"problem": DAMAGED}
