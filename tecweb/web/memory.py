"""glibc keeps freed memory for later, which after a 1 Hz day is hundreds of megabytes.

With another C library these functions do nothing.
"""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8  # From malloc.h.


def share_among_threads() -> None:
    """Else each thread keeps the memory of its largest request."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
