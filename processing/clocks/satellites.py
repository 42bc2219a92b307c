"""What is known of a satellite besides its clock: its orbit, and the vehicle behind its number."""

from collections.abc import Sequence

import numpy as np

from processing.clocks.series import HOUR_S, ClockFile
from processing.columns import Floats, Ints
from processing.formats.vehicles import Assignment
from processing.gnss.constants import EARTH_GM_M3_S2
from processing.gnss.geometry import dot, inertial_velocity_m_s, norm, sun_direction, unit
from processing.gnss.orbits import SampledOrbits
from processing.gnss.signals import satellite_name

_SIDEREAL_DAY_S = 86_164.0
_PERIOD_S = {"G": 43_082.0, "R": 40_544.0, "E": 50_682.0, "C": 46_396.0}
_ECCENTRIC_GALILEO = dict.fromkeys(("E14", "E18"), 46_575.0)
_GEOSYNCHRONOUS_BEIDOU = {*range(1, 11), 13, 16, 31, 38, 39, 40, 56, *range(59, 64)}
# Blocks whose vehicles carry only one type of clock.
_CLOCK_OF_BLOCK = {"GPS-IIR": "Rb", "GPS-III": "Rb", "GLO-M": "Cs", "BDS-2": "Rb"}


def nominal_period_s(code: int) -> float:
    name = satellite_name(code)
    if name[0] == "C" and int(name[1:]) in _GEOSYNCHRONOUS_BEIDOU:
        return _SIDEREAL_DAY_S
    return _ECCENTRIC_GALILEO.get(name) or _PERIOD_S.get(name[0], _SIDEREAL_DAY_S)


def orbit_facts(files: Sequence[ClockFile], satellite: Ints) -> tuple[Floats, Floats]:
    """The period (s) and the Sun's angle over the orbit plane (deg), from the newest positions.

    Without positions the period is the usual one for the satellite's number, and the angle NaN.
    """
    period_s = np.array([nominal_period_s(code) for code in satellite])
    sun_deg = np.full(len(satellite), np.nan)
    with_orbits = [(file.last_s, file.name, file.orbits) for file in files if file.orbits]
    for last_s, _, samples in sorted(with_orbits, key=lambda item: item[:2], reverse=True)[:3]:
        rows = np.flatnonzero(np.isnan(sun_deg))
        if not len(rows):
            break
        orbits, time_s = SampledOrbits(samples), np.full(len(rows), last_s - 2 * HOUR_S)
        position_m = orbits.position_m(satellite[rows], time_s)
        velocity = inertial_velocity_m_s(position_m, orbits.velocity_m_s(satellite[rows], time_s))
        inverse_axis = 2 / norm(position_m) - dot(velocity, velocity) / EARTH_GM_M3_S2
        sound = (inverse_axis > 1 / 50e6) & (inverse_axis < 1 / 20e6)
        period_s[rows[sound]] = 2 * np.pi / np.sqrt(EARTH_GM_M3_S2 * inverse_axis[sound] ** 3)
        normal = unit(np.cross(position_m[sound], velocity[sound]))
        sun_deg[rows[sound]] = np.degrees(np.arcsin(dot(normal, sun_direction(time_s[sound]))))
    return period_s, sun_deg


def assignment_at(table: Sequence[Assignment], code: int, time_s: float) -> Assignment | None:
    """Where tables disagree the latest change wins, since an old table never closes its rows."""
    valid = [row for row in table if row.satellite == code and row.start_s <= time_s < row.end_s]
    return max(valid, key=lambda row: (row.start_s, len(row.block)), default=None)


def block_and_clock_type(table: Sequence[Assignment], found: Assignment | None) -> tuple[str, str]:
    if found is None:
        return "", ""
    same = [row for row in table if row.vehicle == found.vehicle]
    block = max((row.block for row in same), key=len)
    listed = [row.clock_type for row in (found, *same) if row.clock_type]
    implied = [kind for start, kind in _CLOCK_OF_BLOCK.items() if block.startswith(start)]
    return block, (*listed, *implied, "")[0]
