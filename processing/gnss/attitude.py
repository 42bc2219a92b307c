"""Where a satellite's body points, in Earth-fixed axes."""

from collections.abc import Sequence

import numpy as np

from processing.columns import Floats, first_of_each
from processing.gnss.geometry import dot, flight_frame, rotate_z, sidereal_angle_rad, unit
from processing.gnss.samples import AttitudeSamples
from processing.gnss.time import DAY_S, calendar_s

# Over two minutes a satellite that follows its orbit turns evenly, by 8°.
_LONGEST_STEP_S = 120.0
_PAST_THE_END_S = 10.0
_J2000_S = calendar_s(2000, 1, 1, 12)
_DOWN_TO_UP = np.array([1.0, 1.0, -1.0])[:, None]


def antenna_frame(
    attitude: AttitudeSamples, time_s: Floats, position_m: Floats, velocity_m_s: Floats
) -> Floats:
    """Rows forward, right and up of the body at each time; NaN where the attitude has a gap."""
    axes = body_axes(_interpolate(attitude, time_s))
    if attitude.frame == "orbit":
        axes = axes @ (flight_frame(position_m, velocity_m_s) * _DOWN_TO_UP)
    elif attitude.frame == "inertial":
        axes = inertial_to_earth(axes, time_s[:, None])
    return axes * _DOWN_TO_UP


def merge_attitudes(parts: Sequence[AttitudeSamples]) -> AttitudeSamples:
    """Join the parts that share the first one's frame; earlier parts win an overlap."""
    joined = AttitudeSamples.concatenate([part for part in parts if part.frame == parts[0].frame])
    return joined.take(first_of_each(joined.time_s))


def body_axes(quaternion: Floats) -> Floats:
    """The body's x, y and z axes as rows, in the frame that the quaternions turn them into."""
    w, x, y, z = quaternion.T
    rows = [
        [0.5 - y * y - z * z, x * y + w * z, x * z - w * y],
        [x * y - w * z, 0.5 - x * x - z * z, y * z + w * x],
        [x * z + w * y, y * z - w * x, 0.5 - x * x - y * y],
    ]
    return 2 * np.moveaxis(np.array(rows), -1, 0)


def inertial_to_earth(vector: Floats, time_s: Floats) -> Floats:
    """From J2000 by precession (IAU 1976) and the Earth's rotation, good to 0.01°."""
    centuries = (time_s - _J2000_S) / (36_525 * DAY_S)
    zeta, theta, z = (
        np.radians((linear + square * centuries) * centuries / 3600)
        for linear, square in ((2306.2181, 0.30188), (2004.3109, -0.42665), (2306.2181, 1.09468))
    )
    a, b, c = np.moveaxis(rotate_z(vector, zeta), -1, 0)
    cos, sin = np.cos(theta), np.sin(theta)
    tilted = np.stack([cos * a - sin * c, b, sin * a + cos * c], axis=-1)
    return rotate_z(tilted, z - sidereal_angle_rad(time_s))


def _interpolate(attitude: AttitudeSamples, time_s: Floats) -> Floats:
    """Linear in the quaternion; for a turn of 8° that is within 0.001° of an even rotation."""
    known_s = attitude.time_s
    if len(known_s) < 2:
        return np.full((len(time_s), 4), np.nan)
    before = np.clip(np.searchsorted(known_s, time_s, side="right") - 1, 0, len(known_s) - 2)
    step_s = known_s[before + 1] - known_s[before]
    fraction = (time_s - known_s[before]) / step_s
    first, second = attitude.quaternion[before], attitude.quaternion[before + 1]
    # A quaternion and its negative are one rotation, and files switch between them.
    second = np.where(dot(first, second)[:, None] < 0, -second, second)
    quaternion = unit(first + fraction[:, None] * (second - first))
    near = (time_s >= known_s[0] - _PAST_THE_END_S) & (time_s <= known_s[-1] + _PAST_THE_END_S)
    known = near & ((step_s <= _LONGEST_STEP_S) | (fraction == 0) | (fraction == 1))
    quaternion[~known] = np.nan
    return quaternion
