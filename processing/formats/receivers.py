"""One name for a receiver, however its files spell it."""

import re

_SEPARATOR = r"[ _-]*"
_MISSIONS = {
    rf"GRACE{_SEPARATOR}(?:FO{_SEPARATOR})?([A-D])|GRC([A-D])": "GRACE {}",
    rf"GRACE{_SEPARATOR}FO{_SEPARATOR}1|GF0?1": "GRACE C",
    rf"GRACE{_SEPARATOR}FO{_SEPARATOR}2|GF0?2": "GRACE D",
    rf"SWARM{_SEPARATOR}(?:SAT{_SEPARATOR})?([A-C])": "SWARM {}",
    r"CHAMP": "CHAMP",
}
# Four characters, alone, in a long name (BELE00BRA) or before a DOMES number.
_STATION = r"([A-Z0-9]{4})(?:\d\d[A-Z]{3})?(?:[ _]\d{5}[MS]\d{3})?"


def mission_name(marker: str) -> str | None:
    """The name of a satellite that we know, such as `GRACE B`."""
    for pattern, name in _MISSIONS.items():
        if found := re.fullmatch(pattern, marker.strip().upper()):
            return name.format(*filter(None, found.groups()))
    return None


def receiver_name(marker: str) -> str:
    """Upper case, and safe as part of a file name."""
    name = " ".join(re.sub(r"[^A-Z0-9 _+-]", "_", marker.upper()).split())
    station = re.fullmatch(_STATION, name)
    return mission_name(name) or (station[1] if station else name) or "UNNAMED"
