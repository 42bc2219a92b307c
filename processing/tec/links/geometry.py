"""Give the measurements their geometry.

Satellites stand where they are at the time of reception. The signal's 0.07 s of travel would turn
a ray by less than 0.001°.
"""

from dataclasses import fields, replace

import numpy as np

from processing.columns import Floats, Ints
from processing.gnss.attitude import antenna_frame
from processing.gnss.geometry import dot, flight_frame, look_angles_deg, north_frame
from processing.gnss.orbits import Orbits
from processing.gnss.samples import AttitudeSamples
from processing.tec.links.settings import LinkSettings
from processing.tec.links.tables import Flag, Links, Measurements, Track

_LINKS_PER_BATCH = 1 << 16


def add_geometry(
    table: Measurements, epoch: Ints, track: Track, orbits: Orbits, settings: LinkSettings
) -> Links:
    """The links above the elevation limit. `epoch` is each measurement's row of `track`."""
    satellite_m = orbits.position_m(table.satellite, table.time_s)
    elevation_deg, azimuth_deg = _angles_deg(_horizon(track), track, epoch, satellite_m)
    links = Links(
        **{field.name: getattr(table, field.name) for field in fields(table)},
        epoch=epoch,
        elevation_deg=elevation_deg,
        azimuth_deg=azimuth_deg,
        antenna_elevation_deg=elevation_deg,
        antenna_azimuth_deg=azimuth_deg,
        satellite_position_m=satellite_m,
        flags=np.zeros(len(table), np.uint8),
        track=track,
        interval_s=_interval_s(track.time_s),
    ).keep_all(
        no_satellite_orbit=np.isfinite(satellite_m[:, 0]),
        no_receiver_position=np.isfinite(track.radius_m)[epoch],
        below_elevation_limit=elevation_deg >= settings.elevation_limit_deg(track.spaceborne),
    )
    backward = track.spaceborne & (links.azimuth_deg > 90) & (links.azimuth_deg < 270)
    links.flags[backward] |= Flag.BACKWARD_LOOKING.value
    links.flags[orbits.extrapolated(links.satellite, links.time_s)] |= Flag.ORBIT_EXTRAPOLATED.value
    return links


def turn_to_antenna(links: Links, attitude: AttitudeSamples) -> tuple[Links, list[str]]:
    """Antenna angles from the attitude, or from the flight direction where it has a gap."""
    track = links.track
    horizon = _horizon(track)
    frame = antenna_frame(attitude, track.time_s, track.position_m, track.velocity_m_s)
    known = np.isfinite(frame[:, 0, 0])
    tilt_deg = np.degrees(np.arccos(np.clip(dot(frame[known, 2], horizon[known, 2]), -1, 1)))
    frame[~known] = horizon[~known]
    elevation_deg, azimuth_deg = _angles_deg(frame, track, links.epoch, links.satellite_position_m)
    notes = []
    if (unknown := ~known[links.epoch] & links.in_day).any():
        notes.append(
            f"{np.count_nonzero(unknown):,} links have no attitude; "
            "for them the antenna is taken to point up and along the flight."
        )
    if known.any() and np.median(tilt_deg) > 45:
        notes.append(
            f"The attitude tilts the antenna {np.median(tilt_deg):.0f}° from the zenith; "
            "check its frame and the order of its quaternion."
        )
    turned = replace(links, antenna_elevation_deg=elevation_deg, antenna_azimuth_deg=azimuth_deg)
    return turned, notes


def _horizon(track: Track) -> Floats:
    if track.spaceborne:
        return flight_frame(track.position_m, track.velocity_m_s)
    return north_frame(track.position_m[:1])


def _angles_deg(frame: Floats, track: Track, epoch: Ints, satellite_m: Floats) -> Floats:
    """Elevation and azimuth, in batches: a frame for every link of a 1 Hz day is 200 MB."""
    angles_deg = np.empty((2, len(epoch)))
    for first in range(0, len(epoch), _LINKS_PER_BATCH):
        rows = slice(first, first + _LINKS_PER_BATCH)
        sight_m = satellite_m[rows] - track.position_m.take(epoch[rows], axis=0)
        frames = frame.take(epoch[rows], axis=0) if len(frame) > 1 else frame[0]
        angles_deg[:, rows] = look_angles_deg(frames, sight_m)
    return angles_deg


def _interval_s(epochs_s: Floats) -> float:
    return round(float(np.median(np.diff(epochs_s))), 3) if len(epochs_s) > 1 else 1.0
