"""One name for a receiver, however its files spell it."""

import re

from processing.gnss.missions import spacecraft_name

# Four characters, alone, in a long name (BELE00BRA) or before a DOMES number.
_STATION = r"([A-Z0-9]{4})(?:\d\d[A-Z]{3})?(?:[ _]\d{5}[MS]\d{3})?"


def receiver_name(marker: str) -> str:
    """Upper case, and safe as part of a file name."""
    name = " ".join(re.sub(r"[^A-Z0-9 _+-]", "_", marker.upper()).split())
    station = re.fullmatch(_STATION, name)
    return spacecraft_name(name) or (station[1] if station else name) or "UNNAMED"
