"""Which observations become links."""

from dataclasses import dataclass

from processing.gnss.missions import MISSIONS
from processing.settings import setting

SYSTEMS = "GRECJIS"
LEO_ELEVATION_LIMIT_DEG = 25.0
GROUND_ELEVATION_LIMIT_DEG = 15.0

_PAIR = rf"[{SYSTEMS}]:C\d[A-Z]-C\d[A-Z]"


@dataclass(frozen=True)
class LinkSettings:
    mission: str | None = setting(
        None,
        "What carries the receiver. Left empty, its files and its position tell.",
        choices=(*MISSIONS, "leo", "station"),
    )
    systems: str = setting(
        SYSTEMS,
        "Letters of the systems to use: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS, "
        "I NavIC, S SBAS.",
        pattern=f"[{SYSTEMS}{SYSTEMS.lower()}]+",
        advanced=False,
    )
    elevation_limit: float | None = setting(
        None,
        f"Lowest elevation used. Left empty, {LEO_ELEVATION_LIMIT_DEG:g}° in orbit and "
        f"{GROUND_ELEVATION_LIMIT_DEG:g}° on the ground.",
        unit="deg",
        minimum=-30,
        maximum=90,
        advanced=False,
    )
    signals: str | None = setting(
        None,
        "Code pairs by system, such as G:C1C-C5Q,E:C1C-C7Q. Other systems get the pair that was "
        "best observed and has satellite biases.",
        pattern=rf"{_PAIR}([ ,;]+{_PAIR})*",
    )
    sampling: float | None = setting(
        None,
        "Use one epoch in each such interval. Left empty, every epoch.",
        unit="s",
        minimum=0.1,
        maximum=120,
    )

    def elevation_limit_deg(self, spaceborne: bool) -> float:
        if self.elevation_limit is not None:
            return self.elevation_limit
        return LEO_ELEVATION_LIMIT_DEG if spaceborne else GROUND_ELEVATION_LIMIT_DEG
