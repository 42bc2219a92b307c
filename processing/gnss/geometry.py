"""Places and directions. Vectors are Earth-fixed, in metres, along the last axis."""

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import (
    EARTH_ROTATION_RAD_S,
    SPEED_OF_LIGHT_M_S,
    WGS84_FLATTENING,
    WGS84_SEMI_MAJOR_AXIS_M,
)
from processing.gnss.time import DAY_S, to_utc_s

_ECCENTRICITY2 = WGS84_FLATTENING * (2 - WGS84_FLATTENING)
_J2000_DAYS = 7300.5


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def norm(vector: Floats) -> Floats:
    return np.sqrt(dot(vector, vector))


def unit(vector: Floats) -> Floats:
    return vector / norm(vector)[..., None]


def signal_path_m(source_m: Floats, receiver_m: Floats) -> tuple[Floats, Floats]:
    """Its length with the Earth's turn during the flight, and the unit vector to the source."""
    ray_m = source_m - receiver_m
    straight_m = norm(ray_m)
    swept_m2 = source_m[:, 0] * receiver_m[..., 1] - source_m[:, 1] * receiver_m[..., 0]
    turn_m = EARTH_ROTATION_RAD_S / SPEED_OF_LIGHT_M_S * swept_m2
    return straight_m + turn_m, ray_m / straight_m[:, None]


def rotate_z(vector: Floats, angle_rad: Floats | float) -> Floats:
    """Turn vectors eastwards about the Earth's axis."""
    x, y, z = np.moveaxis(vector, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def direction(latitude_deg: Floats | float, longitude_deg: Floats | float) -> Floats:
    """The unit vector that points to a latitude and longitude."""
    latitude, longitude = np.broadcast_arrays(np.radians(latitude_deg), np.radians(longitude_deg))
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)


def geocentric(position_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Spherical latitude (deg), longitude (deg) and radius (m)."""
    x, y, z = np.moveaxis(position_m, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)), norm(position_m)


def geodetic(position_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude (deg), longitude (deg) and height (m) on WGS 84."""
    x, y, z = np.moveaxis(position_m, -1, 0)
    ring_m = np.hypot(x, y)
    latitude = np.arctan2(z, ring_m * (1 - _ECCENTRICITY2))
    for _ in range(4):
        sin = np.sin(latitude)
        normal_m = WGS84_SEMI_MAJOR_AXIS_M / np.sqrt(1 - _ECCENTRICITY2 * sin**2)
        latitude = np.arctan2(z + _ECCENTRICITY2 * normal_m * sin, ring_m)
    surface_m = WGS84_SEMI_MAJOR_AXIS_M**2 / normal_m
    height_m = ring_m * np.cos(latitude) + z * np.sin(latitude) - surface_m
    return np.degrees(latitude), np.degrees(np.arctan2(y, x)), height_m


def from_geodetic(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    up = direction(latitude_deg, longitude_deg)
    normal_m = WGS84_SEMI_MAJOR_AXIS_M / np.sqrt(1 - _ECCENTRICITY2 * up[2] ** 2)
    return up * (normal_m * np.array([1, 1, 1 - _ECCENTRICITY2]) + height_m)


def north_frame(position_m: Floats) -> Floats:
    """Rows north, east and up of the ellipsoid's horizon."""
    latitude_deg, longitude_deg, _ = geodetic(position_m)
    north = direction(latitude_deg + 90, longitude_deg)
    east = direction(0.0, longitude_deg + 90)
    return np.stack([north, east, direction(latitude_deg, longitude_deg)], axis=-2)


def inertial_velocity_m_s(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Velocity against the stars, still in Earth-fixed axes."""
    return velocity_m_s + np.cross([0.0, 0.0, EARTH_ROTATION_RAD_S], position_m)


def flight_frame(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Rows forward, right and radially up of a satellite that flies along its orbit plane."""
    up = unit(position_m)
    right = unit(np.cross(inertial_velocity_m_s(position_m, velocity_m_s), up))
    return np.stack([np.cross(up, right), right, up], axis=-2)


def look_angles_deg(frame: Floats, line_of_sight: Floats) -> tuple[Floats, Floats]:
    """Elevation over a frame's first two rows, and azimuth from the first to the second."""
    ahead, right, up = (dot(frame[..., row, :], line_of_sight) for row in range(3))
    elevation_deg = np.degrees(np.arctan2(up, np.sqrt(ahead**2 + right**2)))
    azimuth_deg = np.degrees(np.arctan2(right, ahead))
    return elevation_deg, np.where(azimuth_deg < 0, azimuth_deg + 360, azimuth_deg)


def sidereal_angle_rad(time_s: Floats | float) -> Floats:
    """Greenwich mean sidereal time, with UTC standing in for UT1 (0.004°)."""
    days = to_utc_s(time_s) / DAY_S - _J2000_DAYS
    return np.radians((280.46061837 + 360.98564736629 * days) % 360)


def sun_direction(time_s: Floats | float) -> Floats:
    """The Earth-fixed unit vector to the Sun, good to about 0.02°."""
    days = np.asarray(time_s) / DAY_S - _J2000_DAYS
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    tilt = np.radians(23.439 - 4e-7 * days)
    sin = np.sin(longitude)
    of_date = np.stack([np.cos(longitude), np.cos(tilt) * sin, np.sin(tilt) * sin], axis=-1)
    return rotate_z(of_date, -sidereal_angle_rad(time_s))


def local_time_h(time_s: Floats | float, longitude_deg: Floats | float) -> Floats:
    """Mean solar time."""
    return np.asarray(time_s % DAY_S / 3600 + longitude_deg / 15) % 24
