"""The antennas of a baseline, from the marker to the phase centre: Rothacher (2005), chapter 9."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.baselines.stations import Station
from processing.columns import Floats
from processing.gnss.antennas import Antenna
from processing.gnss.hardware import Device, Setup, known


@dataclass(frozen=True, eq=False)
class Mount:
    """A station's antenna from one time on."""

    first_s: float
    eccentricity_m: Floats  # North, east and up from the marker to the reference point.
    antenna: Antenna | None


@dataclass(frozen=True, eq=False)
class Mounts:
    by_station: Sequence[Sequence[Mount]]
    unlike_and_unknown: bool  # The two phase centres differ by an unknown amount.
    warnings: Sequence[str]


def find_mounts(stations: Sequence[Station], antennas: Sequence[Antenna]) -> Mounts:
    """If any antenna has no calibration, none gets one.

    Phase centres lie some 10 cm above the reference point, and differ by a few between types. To
    correct only one end would be the larger error.
    """
    nothing = (Setup(-np.inf, np.inf, Device(), Device()),)
    setups = [station.observations.setups or nothing for station in stations]
    found: dict[Device, Antenna | None] = {}
    warnings = []
    for station, own in zip(stations, setups, strict=True):
        for device in dict.fromkeys(setup.antenna for setup in own):
            found[device] = antenna = _calibration(device, antennas)
            words = f"the antenna {' '.join(_type(device))} of {station.name}"
            if not known(device.model):
                warnings.append(f"The header of {station.name} names no antenna to calibrate.")
            elif antenna is None:
                warnings.append(
                    f"No ANTEX file has {words}, so its lines go without phase centres."
                )
            elif antenna.radome != _type(device)[1]:
                warnings.append(f"No ANTEX file has {words}; it is taken as without a radome.")
    complete = all(found.values())
    mounts = [
        [
            Mount(s.first_s, np.array(s.eccentricity_m), found[s.antenna] if complete else None)
            for s in own
        ]
        for own in setups
    ]
    return Mounts(mounts, not complete and len(set(map(_type, found))) > 1, warnings)


def satellite_antenna(name: str, time_s: float, antennas: Sequence[Antenna]) -> Antenna | None:
    return next((a for a in antennas if a.number == name and a.first_s <= time_s <= a.last_s), None)


def _type(device: Device) -> tuple[str, str]:
    model, radome = device.model.upper(), device.version.upper()
    if not radome and len(words := model.split()) == 2 and len(words[1]) == 4:
        model, radome = words  # Typed with one blank between them.
    return model, radome or "NONE"


def _calibration(device: Device, antennas: Sequence[Antenna]) -> Antenna | None:
    """Of this very antenna, else of its type, else of its type without the radome."""
    model, radome = _type(device)
    own = {(a.radome, a.number): a for a in reversed(antennas) if a.model == model}
    return own.get((radome, device.number)) or own.get((radome, "")) or own.get(("NONE", ""))
