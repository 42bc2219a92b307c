"""Named starting points for the settings: one for each mission, and a few more."""

from collections.abc import Mapping

from processing.errors import InputError
from processing.gnss.missions import MISSIONS
from processing.settings import Preset, Value
from processing.tec.links.settings import LEO_ELEVATION_LIMIT_DEG

_LEO: dict[str, Value] = {"elevation_limit": LEO_ELEVATION_LIMIT_DEG}

PRESETS = {
    **{
        key: Preset(mission.title, {"mission": key, "systems": mission.systems, **_LEO})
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
            "satellite_dcbs": "published",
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
