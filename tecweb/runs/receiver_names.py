"""How addresses and API calls may spell a receiver."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from processing.gnss.missions import spacecraft_name
from processing.tec.products.names import receiver_stem
from tecweb.datasets.models import FormerName, Receiver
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

    Names are also taken as our file names and RINEX headers write them, and as they once were.
    """
    receivers = list(Receiver.objects.all() if among is None else among)
    current = _by_name([(one.name, one) for one in receivers])
    stems = {receiver_stem(one.name, one.simulated).upper(): one for one in receivers}

    def find(name: str) -> Receiver | None:
        found = current.get(name) or stems.get(name) or _loosely(name, current)
        return found or _loosely(name, _by_name(_former_names(receivers)))

    found = (find(name.strip().upper()) for name in names)
    return list(dict.fromkeys(receiver for receiver in found if receiver))


def _by_name(named: list[tuple[str, Receiver]]) -> dict[str, Receiver]:
    known = {name.upper(): one for name, one in named if one.simulated}
    return known | {(name + _SIMULATED * one.simulated).upper(): one for name, one in named}


def _former_names(receivers: list[Receiver]) -> list[tuple[str, Receiver]]:
    by_id = {one.pk: one for one in receivers}
    rows = FormerName.objects.values_list("name", "receiver")
    return [(name, by_id[pk]) for name, pk in rows if pk in by_id]


def _loosely(name: str, known: dict[str, Receiver]) -> Receiver | None:
    by_letters = {_letters(key): one for key, one in known.items()}
    station = name[:4] if re.fullmatch("[A-Z0-9]{4}[0-9]{2}[A-Z]{3}", name) else name
    spellings = (name, station, (spacecraft_name(name) or name).upper())
    return next(filter(None, (by_letters.get(_letters(one)) for one in spellings)), None)


def _letters(name: str) -> str:
    return re.sub(r"[\s_()-]", "", name)


def likeliest(name: str, among: Iterable[Receiver]) -> str | None:
    """The name that a misspelt one may stand for."""
    return nearest(name, (one.name for one in among), _ALIKE)


def _not_misspelt(name: str, info: ValidationInfo) -> str:
    """A mission, or a name like no other, may be a receiver whose days are still to come."""
    if request := (info.context or {}).get("request"):
        known = list(queries.receivers(request.user))
        close = likeliest(name, known)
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
