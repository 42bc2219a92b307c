"""Single differences between two stations, less all that is known of them.

    phase = distance + troposphere + antennas + wind-up − ionosphere + clocks + λ·N
    code  = distance + troposphere + antennas           + ionosphere + clocks

Rothacher (2005), chapters 5 and 6. Each station's distance is computed for the moment at which its
own signal left the satellite, which its own code tells. So the receivers' clocks may be off or
jump, and need not measure at the same instant.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.baselines.calibrations import Mount, Mounts, satellite_antenna
from processing.baselines.pairing import Pairs
from processing.baselines.settings import BaselineSettings
from processing.baselines.troposphere import ZENITH_MODELS, niell
from processing.columns import Columns, Floats, Ints, Mask, run_slices
from processing.gnss.antennas import Antenna, nearest_band
from processing.gnss.broadcast import relativity_s
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import (
    dot,
    geodetic,
    norm,
    north_frame,
    signal_path_m,
    sun_direction,
    unit,
)
from processing.gnss.orbits import Orbits
from processing.gnss.signals import satellite_name, system_of
from processing.gnss.tides import solid_tide_m

# The orbit is taken as straight between these two flight times. Both are binary fractions, so
# that subtracting them from GPS seconds rounds nothing.
_SHORT_S, _LONG_S = 0.0625, 0.09375
_NO_OWN_ORBIT_S = 0.02  # Within this, the second station's satellites follow from the first's.
_NEAR_M = 10_000.0  # On shorter lines wind-up, satellite antennas and a stale orbit all cancel.
_LOWEST_SIN = 0.03


@dataclass(frozen=True, eq=False)
class Sources(Columns):
    """Where and when the signals of `Pairs` left the satellites; the second axis is the station."""

    position_m: Floats
    clock_m: Floats
    doubtful: Mask  # From beyond the span of the orbits.


@dataclass(frozen=True, eq=False)
class Differences(Columns):
    """The second station less the first, observed less computed; sorted by satellite and time."""

    satellite: Ints
    epoch: Ints
    time_s: Floats
    phase_m: Floats  # By band, as are the next two.
    code_m: Floats
    frequency_hz: Floats
    locks: Ints
    arc: Ints  # Zero until the screening.
    partials: Floats  # By the second station's X, Y and Z.
    local: Floats  # By station: north, east and up of the unit vector to the satellite.
    wet_mapping: Floats  # By station.
    satellite_m: Floats

    @property
    def dual(self) -> bool:
        return self.phase_m.shape[1] == 2

    @property
    def clock(self) -> Ints:
        """Numbers each epoch of each system, for each has a receiver clock of its own."""
        system = np.cumsum(np.diff(self.satellite // 100, prepend=self.satellite[:1] // 100) != 0)
        return system * (self.epoch.max(initial=0) + 1) + self.epoch


def find_sources(pairs: Pairs, orbits: Orbits) -> Sources:
    """NaN for a satellite without an orbit, or without a clock where others have one."""
    position_m, clock_m = np.empty((len(pairs), 2, 3)), np.empty((len(pairs), 2))
    tag_s = pairs.time_s[:, 0]
    for side in range(2):
        if not side or np.abs(pairs.time_s[:, 1] - tag_s).max() > _NO_OWN_ORBIT_S:
            tag_s = pairs.time_s[:, side]
            anchor_m = orbits.position_m(pairs.satellite, tag_s - _SHORT_S)
            earlier_m = orbits.position_m(pairs.satellite, tag_s - _LONG_S)
            velocity_m_s = (anchor_m - earlier_m) / (_LONG_S - _SHORT_S)
            clock_s = orbits.clock_s(pairs.satellite, tag_s - _SHORT_S)
            if np.isfinite(clock_s).mean() < 0.5:  # Go without, which costs up to 4 m of orbit.
                clock_s = np.nan_to_num(clock_s)
            clock_s += relativity_s(anchor_m, velocity_m_s)
        flight_s = pairs.code_m[:, side, 0] / SPEED_OF_LIGHT_M_S + clock_s
        later_s = pairs.time_s[:, side] - tag_s + _SHORT_S - flight_s
        position_m[:, side] = anchor_m + velocity_m_s * later_s[:, None]
        clock_m[:, side] = SPEED_OF_LIGHT_M_S * clock_s
    return Sources(position_m, clock_m, orbits.extrapolated(pairs.satellite, tag_s))


def form_differences(
    pairs: Pairs,
    sources: Sources,
    markers_m: Floats,
    mounts: Mounts,
    satellite_antennas: Sequence[Antenna],
    settings: BaselineSettings,
) -> Differences:
    """At the two markers' approximate positions, which may be some tens of metres off."""
    ends = [_end(pairs, sources, side, markers_m[side], mounts, settings) for side in range(2)]
    computed_m = ends[1].range_m - ends[0].range_m
    wound_m: Floats | float = 0.0
    usable = np.minimum(ends[0].local[:, 2], ends[1].local[:, 2])
    usable = usable >= np.sin(np.radians(settings.elevation_limit))
    if norm(markers_m[1] - markers_m[0]) > _NEAR_M:
        computed_m += _satellite_antennas_m(pairs, sources, ends, satellite_antennas)[:, None]
        wound_m = (
            _wind_up_cycles(ends, markers_m)[:, None] * SPEED_OF_LIGHT_M_S / pairs.frequency_hz
        )
        if sources.doubtful.mean() < 0.5:
            usable &= ~sources.doubtful
    return Differences(
        satellite=pairs.satellite,
        epoch=pairs.epoch,
        time_s=pairs.time_s[:, 0],
        phase_m=pairs.phase_m[:, 1] - pairs.phase_m[:, 0] - computed_m - wound_m,
        code_m=pairs.code_m[:, 1] - pairs.code_m[:, 0] - computed_m,
        frequency_hz=pairs.frequency_hz,
        locks=pairs.locks,
        arc=np.zeros(len(pairs), int),
        partials=ends[1].partials,
        local=np.stack([end.local for end in ends], axis=1),
        wet_mapping=np.column_stack([end.wet_mapping for end in ends]),
        satellite_m=sources.position_m[:, 0],
    ).take(usable)


@dataclass(frozen=True, eq=False)
class _End:
    range_m: Floats  # By band.
    sight: Floats
    local: Floats
    partials: Floats
    wet_mapping: Floats


def _end(
    pairs: Pairs,
    sources: Sources,
    side: int,
    marker_m: Floats,
    mounts: Mounts,
    settings: BaselineSettings,
) -> _End:
    range_m, sight = signal_path_m(sources.position_m[:, side], marker_m)
    frame, time_s = north_frame(marker_m), pairs.time_s[:, side]
    local = sight @ frame.T
    epochs_s = np.full(pairs.epoch.max() + 1, time_s[0])
    epochs_s[pairs.epoch] = time_s
    range_m -= dot(sight, solid_tide_m(marker_m, epochs_s)[pairs.epoch]) + sources.clock_m[:, side]

    own = mounts.by_station[side]
    latitude_deg, _, height_m = map(float, geodetic(marker_m))
    height_m += own[0].eccentricity_m[2]
    dry, wet = niell(latitude_deg, height_m, time_s[0], np.maximum(local[:, 2], _LOWEST_SIN))
    zenith_m, higher_m = (
        ZENITH_MODELS[settings.troposphere](latitude_deg, height_m + up_m) for up_m in (0, 1)
    )
    range_m += dry * zenith_m[0] + wet * zenith_m[1]
    # The delay falls by 0.3 mm as the station rises by a metre, so the partials include that.
    partials = np.outer(dry * (sum(higher_m) - sum(zenith_m)), frame[2]) - sight
    return _End(
        range_m[:, None] + _antenna_m(pairs, time_s, local, own), sight, local, partials, wet
    )


def _antenna_m(pairs: Pairs, time_s: Floats, local: Floats, mounts: Sequence[Mount]) -> Floats:
    longer_m = np.zeros(pairs.frequency_hz.shape)
    which = np.searchsorted([mount.first_s for mount in mounts[1:]], time_s, side="right")
    for system in run_slices(pairs.satellite // 100):
        letter = system_of(pairs.satellite[system.start])
        for number, mount in enumerate(mounts):
            rows = system.start + np.flatnonzero(which[system] == number)
            towards = local[rows]
            longer_m[rows] = -(towards @ mount.eccentricity_m)[:, None]
            if mount.antenna is None:
                continue
            zenith_deg = np.degrees(np.arccos(np.minimum(towards[:, 2], 1)))
            azimuth_deg = np.degrees(np.arctan2(towards[:, 1], towards[:, 0]))
            for band, phase in enumerate(pairs.signals[letter]):
                centre = nearest_band(mount.antenna.read(), letter, phase[1])
                variation_m = centre.variation_at_m(zenith_deg, azimuth_deg)
                longer_m[rows, band] += variation_m - towards @ centre.offset_m
    return longer_m


def _satellite_antennas_m(
    pairs: Pairs, sources: Sources, ends: Sequence[_End], antennas: Sequence[Antenna]
) -> Floats:
    """Precise orbits are of the centre of mass. The satellite turns its x axis towards the Sun."""
    longer_m = np.zeros(len(pairs))
    for rows in run_slices(pairs.satellite) if antennas else ():
        name, time_s = satellite_name(pairs.satellite[rows.start]), pairs.time_s[rows, 0]
        if (antenna := satellite_antenna(name, time_s[0], antennas)) is None:
            continue
        centre = nearest_band(antenna.read(), name[0], pairs.signals[name[0]][0][1])
        down, sun = -unit(sources.position_m[rows, 0]), sun_direction(time_s)
        sunward = unit(sun - down * dot(sun, down)[:, None])
        offset_m = centre.offset_m[0] * sunward + centre.offset_m[2] * down
        for sign, end in zip((-1, 1), ends, strict=True):
            nadir_deg = np.degrees(np.arccos(np.minimum(-dot(end.sight[rows], down), 1)))
            variation_m = np.interp(nadir_deg, centre.angle_deg, centre.variation_m.mean(axis=0))
            longer_m[rows] += sign * (dot(end.sight[rows], offset_m) + variation_m)
    return longer_m


def _wind_up_cycles(ends: Sequence[_End], markers_m: Floats) -> Floats:
    """Both antennas point to their own north, and these differ as the satellite sees them.

    An antenna's effective dipole (Wu and others, 1993, second-hand) is its north, tilted from the
    zenith into the ray. The satellite's own turning is the same for both stations.
    """
    dipoles = []
    for end, (north, _, up) in zip(ends, north_frame(markers_m), strict=True):
        dipoles.append(north - (end.local[:, :1] / (1 + end.local[:, 2:])) * (end.sight + up))
    sin = dot(ends[0].sight, np.cross(dipoles[1], dipoles[0]))
    return np.arctan2(sin, dot(*dipoles)) / (2 * np.pi)
