"""Orbits, clocks, attitude, TEC maps, space weather and code biases as files give them."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask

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
