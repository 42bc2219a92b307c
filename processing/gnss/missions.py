"""The missions known by name, and the presets of settings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from processing.errors import InputError
from processing.settings import Value


@dataclass(frozen=True)
class Mission:
    title: str
    receiver_pattern: str  # As the readers spell it; a group is the spacecraft's letter.
    file_prefix: str


MISSIONS = {
    "champ": Mission("CHAMP", "CHAMP", "CH"),
    "grace-fo": Mission("GRACE-FO", "GRACE ([CD])", "GF"),
    "grace": Mission("GRACE", "GRACE ([AB])", "GR"),
    "swarm": Mission("Swarm", "SWARM ([ABC])", "SW"),
}


def mission_of(receiver: str) -> tuple[str, str]:
    """The mission's key and the spacecraft's letter, or empty strings."""
    for key, mission in MISSIONS.items():
        if found := re.fullmatch(mission.receiver_pattern, receiver.upper()):
            return key, "".join(found.groups())
    return "", ""


@dataclass(frozen=True)
class Preset:
    title: str
    values: Mapping[str, Value]


_LEO: dict[str, Value] = {"elevation_limit": 25.0}

PRESETS = {
    **{
        key: Preset(mission.title, {"mission": key, "systems": "G", **_LEO})
        for key, mission in MISSIONS.items()
    },
    "leo": Preset("Any other low-orbit satellite", {"mission": "leo", **_LEO}),
    "station": Preset("Ground station", {"mission": "station"}),
    "noja": Preset(
        "Noja's multipath grid and paired DCB",
        {
            "systems": "G",
            **_LEO,
            "multipath_method": "grid",
            "levelling_weighted": False,
            "dcb_method": "paired",
            "dcb_smoothing": "average",
        },
    ),
}


def preset_values(name: str | None) -> Mapping[str, Value]:
    if name is None:
        return {}
    if name.lower() not in PRESETS:
        raise InputError(f"there is no preset {name!r}, only {', '.join(PRESETS)}")
    return PRESETS[name.lower()].values
