from collections.abc import Callable
from typing import Any

from processing.errors import InputError

Context = dict[str, Any]

DAMAGED = "a stored file is damaged or missing; an administrator can find it with `verify`"


def guarded(plots: Callable[[], Context]) -> Context:
    """A page whose plots cannot be drawn says why, and shows the rest."""
    try:
        return plots()
    except InputError as error:
        return {"problem": error.cause}
    except OSError:
        return {"problem": DAMAGED}
