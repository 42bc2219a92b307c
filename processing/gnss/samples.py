"""Orbits, clocks, attitude, TEC maps, space weather, biases and coordinates as files give them."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.gnss.time import DAY_S

_YEAR_S = 365.25 * DAY_S
# Of two products that hold the same thing, the lower rank is used. A file need not tell its grade.
GRADE_RANK = {"final": 0, "": 1, "rapid": 2, "ultra-rapid": 3}


@dataclass(frozen=True, eq=False)
class OrbitSamples(Columns):
    """Earth-fixed positions, sorted by satellite and time. An absent position has no row.

    A satellite that carries a receiver has the system letter L, and L00 if the file names none.
    """

    satellite: Ints
    time_s: Floats
    position_m: Floats
    predicted: Mask


@dataclass(frozen=True, eq=False)
class ClockSamples(Columns):
    """Satellite clock offsets, sorted by satellite and time. An absent clock has no row."""

    satellite: Ints
    time_s: Floats
    offset_ns: Floats
    predicted: Mask


@dataclass(frozen=True, eq=False)
class AttitudeSamples(Columns):
    """Unit quaternions (scalar first) that turn body vectors into `frame`, sorted by time.

    The body's x axis points forward and its z axis down. `frame` is `inertial` (J2000), `earth`
    (Earth-fixed) or `orbit` (forward, right, down).
    """

    time_s: Floats
    quaternion: Floats
    frame: str


@dataclass(frozen=True, eq=False)
class TecMaps:
    """Vertical TEC on a single layer, indexed by time, latitude and longitude; NaN if unknown."""

    time_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    vtec_tecu: Floats
    layer_height_m: float


@dataclass(frozen=True, eq=False)
class SpaceWeather(Columns):
    """One row per day: its start, the observed F10.7 and eight Kp values; NaN if unknown."""

    time_s: Floats
    f107_sfu: Floats
    kp: Floats


@dataclass(frozen=True, eq=False)
class Biases(Columns):
    """One row per published bias: first code minus second, in RINEX 3 names.

    `second` is empty for the bias of a single code (OSB). A satellite's row has an empty
    `station`. A station's row has its upper-case name and the satellite number 0 of the system.
    """

    satellite: Ints
    station: np.ndarray
    first: np.ndarray
    second: np.ndarray
    value_ns: Floats
    sigma_ns: Floats
    start_s: Floats
    end_s: Floats


@dataclass(frozen=True, eq=False)
class Coordinates:
    """One solution for one marker, from the data between `first_s` and `last_s`."""

    code: str
    epoch_s: float
    position_m: Floats
    velocity_m_yr: Floats | None = None
    first_s: float = -np.inf
    last_s: float = np.inf
    description: str = ""

    def at_m(self, time_s: float) -> Floats:
        if self.velocity_m_yr is None:
            return self.position_m
        return self.position_m + self.velocity_m_yr * (time_s - self.epoch_s) / _YEAR_S

    def remoteness_s(self, time_s: float) -> tuple[float, float]:
        """Sorts the solution first that is best for a time."""
        outside_s = max(self.first_s - time_s, time_s - self.last_s, 0.0)
        apart_s = abs(self.epoch_s - time_s)
        return outside_s if np.isfinite(self.first_s) else apart_s, apart_s
