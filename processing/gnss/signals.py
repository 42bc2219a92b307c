"""Satellite numbers, signal names and carrier frequencies.

In arrays a satellite is one int16, 100 × the ASCII code of its system letter + its number, so
that sorting by it sorts by name. Signals carry their RINEX 3 names.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S

Number = TypeVar("Number", float, Floats)

SYSTEM_NAMES = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "I": "NavIC",
    "S": "SBAS",
}

_BAND_MHZ = {
    "G": {"1": 1575.42, "2": 1227.60, "5": 1176.45},
    "R": {"1": 1602.0, "2": 1246.0, "3": 1202.025, "4": 1600.995, "6": 1248.06},
    "E": {"1": 1575.42, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795},
    "C": {"1": 1575.42, "2": 1561.098, "5": 1176.45, "6": 1268.52, "7": 1207.14, "8": 1191.795},
    "J": {"1": 1575.42, "2": 1227.60, "5": 1176.45, "6": 1278.75},
    "I": {"1": 1575.42, "5": 1176.45, "9": 2492.028},
    "S": {"1": 1575.42, "5": 1176.45},
}
_CHANNEL_STEP_MHZ = {("R", "1"): 0.5625, ("R", "2"): 0.4375}


def satellite_code(name: str) -> int:
    """`G05` as a number."""
    return ord(name[0]) * 100 + int(name[1:])


def satellite_name(code: int | np.integer[Any]) -> str:
    return f"{chr(code // 100)}{code % 100:02d}"


def satellite_names(codes: Ints) -> np.ndarray:
    distinct, index = np.unique(codes, return_inverse=True)
    return np.array([satellite_name(code) for code in distinct], dtype="U3")[index]


def system_of(code: int | np.integer[Any]) -> str:
    return chr(code // 100)


def in_system(codes: Ints, system: str) -> np.ndarray:
    return codes // 100 == ord(system)


def per_link(by_satellite: Mapping[int, float], satellite: Ints) -> Floats:
    """Look up each link's satellite; NaN for one that is not listed."""
    table = np.full(max([int(satellite.max(initial=0)), *by_satellite]) + 1, np.nan)
    table[list(by_satellite)] = list(by_satellite.values())
    return table[satellite]


def pair_code(signals: str) -> int:
    """`C1W-C2W` as 123223: each code's band, and its letter's place in the alphabet."""
    return int("".join(f"{code[1]}{ord(code[2]) - ord('@'):02d}" for code in signals.split("-")))


def pair_names(codes: Ints) -> np.ndarray:
    """Empty for 0, which stands for a pair that is not known."""
    distinct, index = np.unique(codes, return_inverse=True)
    names = [
        "-".join(f"C{half // 100}{chr(half % 100 + ord('@'))}" for half in divmod(code, 1000))
        if code
        else ""
        for code in distinct.tolist()
    ]
    return np.array(names, dtype="U7")[index]


def bands_of(system: str) -> list[str]:
    return list(_BAND_MHZ.get(system, {}))


def has_band(system: str, band: str) -> bool:
    return band in _BAND_MHZ.get(system, {})


def frequency_hz(system: str, band: str, channel: Any = 0) -> Any:
    """The carrier of a band; `channel` is the GLONASS frequency number, or an array of them."""
    return (_BAND_MHZ[system][band] + channel * _CHANNEL_STEP_MHZ.get((system, band), 0.0)) * 1e6


def bands_apart(system: str, band: str, other: str) -> bool:
    """Whether two carriers differ enough to show the ionosphere."""
    return bool(abs(frequency_hz(system, band) / frequency_hz(system, other) - 1) > 0.1)


def tecu_per_metre(frequency1_hz: Number, frequency2_hz: Number) -> Number:
    """The TEC that delays the second code by one metre more than the first.

    Noja (2010), 3.1, eq. 14.
    """
    return 1 / (IONOSPHERE_M_HZ2_PER_TECU * (frequency2_hz**-2 - frequency1_hz**-2))


def tecu_per_ns(frequency1_hz: Number, frequency2_hz: Number) -> Number:
    return tecu_per_metre(frequency1_hz, frequency2_hz) * (SPEED_OF_LIGHT_M_S * 1e-9)
