"""How addresses and API calls may spell a receiver."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from processing.formats.receivers import current_name
from processing.gnss.missions import spacecraft_name
from processing.tec.products.names import receiver_stem
from tecweb.datasets.models import Receiver
from tecweb.runs import queries
from tecweb.web.parameters import nearest, text_schema

_SIMULATED = " (simulated)"
_ALIKE = 0.7  # Three of a station's four letters are enough.


def label(receiver: Receiver) -> str:
    """How a receiver is named in plots and addresses."""
    return receiver.name + _SIMULATED * receiver.simulated


def receivers_named(
    names: Sequence[str], among: Iterable[Receiver] | None = None
) -> list[Receiver]:
    """A plain name finds a simulated receiver only if no real one has it.

    Names are also taken as our file names and as RINEX headers write them.
    """
    receivers = list(Receiver.objects.all() if among is None else among)
    known = {one.name.upper(): one for one in receivers if one.simulated}
    known |= {label(one).upper(): one for one in receivers}
    stems = {receiver_stem(one.name, one.simulated).upper(): one for one in receivers}
    loosely = {_letters(name): one for name, one in known.items()}

    def find(name: str) -> Receiver | None:
        found = known.get(name) or stems.get(name) or loosely.get(_letters(name))
        if not found and re.fullmatch("[A-Z0-9]{4}[0-9]{2}[A-Z]{3}", name):
            found = known.get(current_name(name, spaceborne=False))
        return found or known.get((spacecraft_name(name) or name).upper())

    found = (find(name.strip().upper()) for name in names)
    return list(dict.fromkeys(receiver for receiver in found if receiver))


def _letters(name: str) -> str:
    return re.sub(r"[\s_()-]", "", name)


def _not_misspelt(name: str, info: ValidationInfo) -> str:
    """A mission, or a name like no other, may be a receiver whose days are still to come."""
    if request := (info.context or {}).get("request"):
        known = list(queries.receivers(request.user))
        close = nearest(name, (one.name for one in known), _ALIKE)
        if close and not (receivers_named([name], known) or spacecraft_name(name)):
            raise ValueError(f"there is no {name!r}; did you mean {close}?")
    return name


def _as_stored(name: str, info: ValidationInfo) -> str:
    found = receivers_named([_not_misspelt(name, info)])
    return found[0].name if found else name


_SCHEMA = text_schema("A receiver's name, also as in file names: GRACE B or GRACE-B.")
# For `receivers_named`, which tells a simulated receiver from a real one.
ApiReceiver = Annotated[str, AfterValidator(_not_misspelt), _SCHEMA]
# For comparing with a column of names.
ApiReceiverName = Annotated[str, AfterValidator(_as_stored), _SCHEMA]
