"""The missions known by name. Markers, presets and file names all derive from this table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Mission:
    title: str
    name: str  # With a spacecraft's letter after it, this is the receiver's name.
    # By letter, a pattern of the markers that mean the spacecraft. A blank in it stands for any
    # run of blanks, hyphens and underscores, or for none.
    markers: Mapping[str, str]
    file_prefix: str  # Of the text tables.
    systems: str = "G"  # Those that its receivers track.

    def receiver(self, letter: str = "") -> str:
        return f"{self.name} {letter}".strip()


MISSIONS = {
    "champ": Mission("CHAMP", "CHAMP", {"": "CHAMP"}, "CH"),
    "grace-fo": Mission(
        "GRACE-FO",
        "GRACE",
        {
            "C": "GRACE (FO )?C|GRCC|GRACE FO 1|GF0?1",
            "D": "GRACE (FO )?D|GRCD|GRACE FO 2|GF0?2",
        },
        "GF",
    ),
    "grace": Mission("GRACE", "GRACE", {x: f"GRACE (FO )?{x}|GRC{x}" for x in "AB"}, "GR"),
    "swarm": Mission("Swarm", "SWARM", {x: f"SWARM (SAT )?{x}" for x in "ABC"}, "SW"),
}


def spacecraft_name(marker: str) -> str | None:
    """Our name for the satellite that a file's marker means, such as `GRACE B` for `GRCB`."""
    for mission in MISSIONS.values():
        for letter, pattern in mission.markers.items():
            if re.fullmatch(pattern.replace(" ", "[ _-]*"), marker.strip().upper()):
                return mission.receiver(letter)
    return None


def mission_of(receiver: str) -> tuple[str, str]:
    """The mission's key and the spacecraft's letter, or empty strings."""
    for key, mission in MISSIONS.items():
        for letter in mission.markers:
            if receiver.upper() == mission.receiver(letter):
                return key, letter
    return "", ""
