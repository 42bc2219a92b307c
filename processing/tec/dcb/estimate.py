"""What the DCB step is given, and one method's result as it is stored."""

from dataclasses import dataclass, field

from processing.columns import Floats
from processing.gnss.samples import SpaceWeather, TecMaps
from processing.tec.links.tables import RelativeTec


@dataclass(frozen=True, eq=False)
class DcbInputs:
    """The day's own links of all systems. Slant TEC = relative + satellite DCB + receiver DCB."""

    relative: RelativeTec
    satellite_dcb_tecu: Floats  # Per link; NaN for a satellite without a bias.
    space_weather: SpaceWeather | None = None
    maps: TecMaps | None = None


@dataclass(frozen=True)
class Estimate:
    """One method's receiver DCB for one system on one day. All fields fit into JSON."""

    system: str
    signals: str
    method: str
    tecu: float
    ns: float
    sigma_tecu: float
    quality: int
    details: dict[str, float] = field(default_factory=dict)
    # Added to `tecu` for single satellites, by name: GLONASS channels, BeiDou generations.
    satellite_offsets_tecu: dict[str, float] = field(default_factory=dict)
