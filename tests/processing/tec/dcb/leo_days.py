"""Levelled days of a receiver in orbit, through plasma that the estimators know nothing of."""

from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cache

import numpy as np

from processing.gnss.geometry import (
    flight_frame,
    geocentric,
    local_time_h,
    look_angles_deg,
    rotate_z,
    unit,
)
from processing.gnss.signals import satellite_code
from processing.gnss.time import day_start_s
from processing.tec.dcb import DcbInputs
from processing.tec.links.tables import Flag, Links, RelativeTec, SignalPair, Track, renumber

DAY = date(2015, 3, 1)
RECEIVER_TECU = {"G": -20.0, "E": 7.0}
PAIRS = {
    "G": SignalPair("G", "C1W", "C2W", "L1C", "L2W"),
    "E": SignalPair("E", "C1C", "C5Q", "L1C", "L5Q"),
}
_UNUSED = ("code", "phase", "frequency", "strength", "lost_lock", "antenna")


@dataclass(frozen=True)
class LeoDay:
    inputs: DcbInputs
    stec_tecu: np.ndarray

    @property
    def links(self):
        return self.inputs.relative.links

    def plus(self, tecu):
        """The inputs with something added to the relative TEC."""
        relative = self.inputs.relative
        return replace(self.inputs, relative=replace(relative, tec_tecu=relative.tec_tecu + tecu))

    def with_biases(self, satellite_dcb_tecu):
        biases = np.broadcast_to(satellite_dcb_tecu, self.stec_tecu.shape).copy()
        return replace(self.inputs, satellite_dcb_tecu=biases)

    def only(self, rows):
        links = self.links.take(rows)
        links = replace(links, arc=renumber(links.arc))
        relative = replace(self.inputs.relative.take(rows), links=links)
        return DcbInputs(relative, self.inputs.satellite_dcb_tecu[rows])


def structured(seconds, point_m):
    """A Chapman layer that follows the Sun, under an exponential belt."""
    latitude_deg, longitude_deg, radius_m = geocentric(point_m)
    ring = np.cos(np.radians(latitude_deg)) ** 2
    sun = np.cos((local_time_h(seconds, longitude_deg) - 14) * np.pi / 12)
    z = (radius_m - 6700e3) / 80e3
    layer = 4e11 * (0.6 + 0.4 * sun) * (0.2 + ring) * np.exp((1 - z - np.exp(-z)) / 2)
    return layer + 1e10 * (0.05 + ring**2) * np.exp((6830e3 - radius_m) / 3500e3)


@cache
def leo_day(hours=24, interval_s=60, inclination_deg=87, node_h=11, systems="G", seed=1):
    random = np.random.default_rng(seed)
    seconds = np.arange(0, hours * 3600, interval_s, dtype=float)
    orbit = (6830e3, inclination_deg, node_h * np.pi / 12, 0.0)
    position_m = _circle(seconds, *orbit)
    velocity_m_s = _circle(seconds + 0.5, *orbit) - _circle(seconds - 0.5, *orbit)
    start_s = day_start_s(DAY)
    track = Track(start_s + seconds, position_m, velocity_m_s, *geocentric(position_m), True)
    frame = flight_frame(position_m, velocity_m_s)
    parts = []
    for system in sorted(systems):
        biases_tecu = random.normal(0, 10, 24)
        for n, bias_tecu in enumerate(biases_tecu - biases_tecu.mean()):
            phase = n // 6 * np.pi / 2 + n % 6 * 0.4 + ord(system)
            sender_m = _circle(seconds, 26_560e3, 55, n % 6 * np.pi / 3, phase)
            elevation, azimuth = look_angles_deg(frame, sender_m - position_m)
            up = np.flatnonzero(elevation >= 25)
            fixed = [satellite_code(f"{system}{n + 1:02d}"), bias_tecu, RECEIVER_TECU[system]]
            columns = [np.full(len(up), value) for value in fixed]
            parts.append([*columns, up, elevation[up], azimuth[up], sender_m[up]])
    satellite, bias_tecu, receiver_tecu, epoch, elevation, azimuth, sender_m = (
        np.concatenate(column) for column in zip(*parts, strict=True)
    )
    arc = np.cumsum(np.diff(epoch, prepend=epoch[0] - 1) != 1)
    stec_tecu = _integrate(seconds[epoch], position_m[epoch], sender_m)
    relative_tecu = stec_tecu - bias_tecu - receiver_tecu + random.normal(0, 0.2, arc[-1] + 1)[arc]
    unused = np.zeros(len(arc))
    links = Links(
        **{field.name: unused for field in fields(Links) if field.name.startswith(_UNUSED)},
        satellite=satellite.astype(np.int16),
        time_s=start_s + seconds[epoch],
        epoch=epoch,
        arc=arc,
        elevation_deg=elevation,
        azimuth_deg=azimuth,
        satellite_position_m=sender_m,
        flags=(np.abs(azimuth - 180) < 90) * np.uint8(Flag.BACKWARD_LOOKING),
        track=track,
        signals={system: PAIRS[system] for system in systems},
        interval_s=interval_s,
        day_start_s=start_s,
        removed={},
    )
    relative = RelativeTec(relative_tecu, unused + 0.2, relative_tecu, relative_tecu, links)
    return LeoDay(DcbInputs(relative, bias_tecu), stec_tecu)


def _circle(seconds, radius_m, inclination_deg, node_rad, phase_rad):
    angle = phase_rad + np.sqrt(3.986e14 / radius_m**3) * seconds
    tilt = np.radians(inclination_deg)
    plane = [np.cos(angle), np.sin(angle) * np.cos(tilt), np.sin(angle) * np.sin(tilt)]
    return rotate_z(radius_m * np.stack(plane, axis=-1), node_rad - 2 * np.pi * seconds / 86_400)


def _integrate(seconds, start_m, end_m):
    edges_m = np.geomspace(100e3, 19_000e3, 30) - 100e3
    middle_m = (edges_m[1:] + edges_m[:-1]) / 2
    point_m = start_m[:, None] + unit(end_m - start_m)[:, None] * middle_m[:, None]
    return structured(seconds[:, None], point_m) @ np.diff(edges_m) / 1e16
