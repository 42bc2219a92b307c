"""One name for a receiver, however its files spell it."""

import math
import re
from collections.abc import Sequence

from processing.errors import InputError
from processing.gnss.missions import mission_of, recognise_spacecraft, spacecraft_name

UNNAMED = "UNNAMED"
LONG_ID = r"[A-Z0-9]{4}\d\d[A-Z]{3}"  # As BELE00BRA.
_LONGEST_NAME = 60
# Headers often hold one epoch's fix, which selective availability put up to 150 m off.
SAME_PLACE_M = 300.0

# What may follow a station's four characters. `SITE 2` and `MONT BLANC` are names of their own.
_DESCRIPTIONS = (
    r"\d\d[A-Z]{3}(?:[ _].*)?",  # The rest of a long id.
    r"[ _]\d{5}[MS]\d{3}(?: .*)?",  # A DOMES number.
    r"(?: -|_) .+| _.+_",  # A place after a dash, a comma or in brackets.
    r"(?=.*\d{3})(?: \S+){2,}|(?: \S+){3,}",  # A survey's number for it, or a long address.
)
_STATION = rf"([A-Z0-9]{{4}})(?:{'|'.join(_DESCRIPTIONS)})?"


def receiver_name(marker: str) -> str:
    """Upper case, and safe as part of a file name."""
    name = plain_name(marker)
    station = re.fullmatch(_STATION, name)
    return spacecraft_name(name) or (station[1] if station else name) or UNNAMED


def station_name(marker: str) -> str:
    """For a receiver that is known to be on the ground, whatever its marker suggests."""
    name = receiver_name(marker)
    if not mission_of(name)[0]:
        return name
    plain = plain_name(marker)
    return f"{plain} STATION" if mission_of(plain)[0] else plain


def current_name(stored: str, spaceborne: bool) -> str:
    """Today's name of a receiver that an earlier release stored under another."""
    if spaceborne:
        return recognise_spacecraft(stored) or receiver_name(stored)
    return stored if mission_of(stored)[0] else station_name(stored)


def plain_name(text: str) -> str:
    return " ".join(re.sub(r"[^A-Z0-9 _+-]", "_", text.upper()).split())


def checked_name(text: str) -> str:
    """A name that the user gives to a receiver."""
    name = plain_name(text)
    if not re.search("[A-Z0-9]", name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{text!r} cannot name a receiver; use up to {_LONGEST_NAME} letters, digits and blanks"
        )
    return spacecraft_name(name) or name


def are_apart(first_m: Sequence[float] | None, second_m: Sequence[float] | None) -> bool:
    """Whether two headers' positions are known, and of two places."""
    return bool(first_m and second_m and math.dist(first_m, second_m) > SAME_PLACE_M)
