"""Whose observations a file holds, and whether the receiver flies."""

from collections.abc import Mapping

import numpy as np

from processing.columns import Floats
from processing.formats.receivers import receiver_name, station_name
from processing.formats.rinex_obs.header import Header
from processing.gnss.missions import recognise_spacecraft, spacecraft_name
from processing.gnss.observations import ReceiverInfo, SystemObservations

_LOWEST_ORBIT_RADIUS_M = 6.5e6
# On the ground, the range rates of GNSS satellites differ by under 2 km/s.
_ORBITAL_SPREAD_M_S = 4000.0
_RATES_TO_OVERRULE = 100


def describe_receiver(header: Header, systems: Mapping[str, SystemObservations]) -> ReceiverInfo:
    devices = f"{header.receiver.number} {header.receiver.model}; {header.antenna_type}"
    remarks = header.marker_number, devices, header.observer, header.comments
    spacecraft = recognise_spacecraft(header.marker, *remarks)
    spaceborne = _is_spaceborne(header, systems, suspected=bool(spacecraft))
    in_dbhz = header.strength_in_dbhz
    if in_dbhz is None and any("SA" in types for types in header.types.values()):
        in_dbhz = False if spaceborne else None  # BlackJack receivers give volts per volt.
    return ReceiverInfo(
        spacecraft or receiver_name(header.marker) if spaceborne else station_name(header.marker),
        header.receiver.model,
        header.antenna_type,
        spaceborne,
        None if spaceborne else header.position_m,
        in_dbhz,
        header.marker,
        header.half_cycles,
    )


def _is_spaceborne(
    header: Header, systems: Mapping[str, SystemObservations], suspected: bool
) -> bool:
    """A station can bear a satellite's name, so the ranges have the last word on a name."""
    if header.marker_type.upper().startswith("SPACE"):
        return True
    if header.position_m and np.linalg.norm(header.position_m) > _LOWEST_ORBIT_RADIUS_M:
        return True
    if header.position_m and not suspected:
        return False
    rates_m_s = _range_rates_m_s(systems)
    if (count := len(rates_m_s)) >= 4:
        low, high = np.sort(rates_m_s)[[count // 5, -1 - count // 5]]
        if high - low > _ORBITAL_SPREAD_M_S:
            return True
    return count < _RATES_TO_OVERRULE and bool(spacecraft_name(header.marker))


def _range_rates_m_s(systems: Mapping[str, SystemObservations]) -> Floats:
    if not systems:
        return np.zeros(0)
    system = max(systems.values(), key=lambda system: len(system.time_s))
    codes = [name for name in system.values if name[0] == "C"]
    if not codes:
        return np.zeros(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        rate_m_s = np.diff(system.values[codes[0]]) / np.diff(system.time_s)
    return rate_m_s[(np.diff(system.satellite) == 0) & np.isfinite(rate_m_s)]
