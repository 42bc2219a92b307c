"""What a reader returns, whatever the format, and the summary that planning works from."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from processing.gnss.observations import Observations
from processing.gnss.samples import (
    AttitudeSamples,
    Biases,
    ClockSamples,
    Coordinates,
    OrbitSamples,
    SpaceWeather,
    TecMaps,
)

if TYPE_CHECKING:
    from processing.gnss.antennas import Antenna
    from processing.gnss.broadcast import Broadcast

# Our simulator puts this into a comment of every file, and the mark follows the data from there.
SIMULATED_MARK = "SIMULATED BY TECWEB"


class Role(StrEnum):
    """What a file is good for. One file can have several roles."""

    OBSERVATIONS = "observations"
    GNSS_ORBITS = "gnss_orbits"
    BROADCAST = "broadcast"
    RECEIVER_ORBIT = "receiver_orbit"
    ATTITUDE = "attitude"
    CLOCKS = "clocks"
    BIASES = "biases"
    MAPS = "maps"
    SPACE_WEATHER = "space_weather"
    MULTIPATH = "multipath"
    VEHICLES = "vehicles"
    ANTENNAS = "antennas"
    COORDINATES = "coordinates"


@dataclass(frozen=True, eq=False)
class Contents:
    observations: Observations | None = None
    orbits: OrbitSamples | None = None
    broadcast: "Broadcast | None" = None
    attitude: AttitudeSamples | None = None
    clocks: ClockSamples | None = None
    biases: Biases | None = None
    maps: TecMaps | None = None
    space_weather: SpaceWeather | None = None
    agency: str = ""
    grade: str = ""  # final, rapid or ultra-rapid, where the content tells.
    antennas: "tuple[Antenna, ...]" = ()
    coordinates: tuple[Coordinates, ...] = ()


@dataclass(frozen=True)
class FileSummary:
    """Enough about a file to plan work without reading it again. `end_s` is its last epoch."""

    kind: str
    roles: tuple[Role, ...]
    start_s: float | None
    end_s: float | None
    epochs: int
    satellites: tuple[str, ...]
    receiver: str = ""
    spaceborne: bool = False
    agency: str = ""
    grade: str = ""
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    # What tells one receiver's observations from another's.
    marker: str = ""
    position_m: tuple[float, float, float] | None = None
    hardware: tuple[str, ...] = ()  # Model and number of the receiver, then of the antenna.
    probes: tuple[tuple[float, ...], ...] = ()  # Time, two satellites, and their codes' difference.
    named: bool = False  # The user gave `receiver`, and it stands.
