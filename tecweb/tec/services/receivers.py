from typing import Any

from tecweb.datasets.models import Receiver
from tecweb.tec.services import versions


def rank_merged(receiver: Receiver, **signal: Any) -> None:
    """Each of two merged receivers had a leading version of a day; one must remain."""
    versions.rank_receiver(receiver.pk)
