import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from processing.gnss.attitude import (
    antenna_frame,
    body_axes,
    inertial_to_earth,
    merge_attitudes,
)
from processing.gnss.geometry import direction, flight_frame, rotate_z, sidereal_angle_rad
from processing.gnss.samples import AttitudeSamples
from processing.gnss.time import calendar_s

ANGLE = st.floats(-3, 3)


def yawing(time_s, yaw_deg, frame="orbit"):
    turns = Rotation.from_euler("z", np.reshape(yaw_deg, (-1, 1)), degrees=True)
    quaternion = turns.as_quat(scalar_first=True)
    return AttitudeSamples(np.array(time_s, float), quaternion, frame)


def frames(attitude, *time_s):
    position_m, velocity_m_s = (
        np.tile(row, (len(time_s), 1)) for row in ([7e6, 0, 0], [0, 0, 7e3])
    )
    body = antenna_frame(attitude, np.array(time_s, float), position_m, velocity_m_s)
    return body, flight_frame(position_m, velocity_m_s)[0]


@given(ANGLE, ANGLE, ANGLE)
def test_body_axes_agree_with_scipy(roll, pitch, yaw):
    turn = Rotation.from_euler("ZYX", [yaw, pitch, roll])
    axes = body_axes(turn.as_quat(scalar_first=True)[None])[0]
    np.testing.assert_allclose(axes, turn.as_matrix().T, atol=1e-12)


def test_yaw_turns_the_nose_to_the_right():
    (level, turned), (forward, right, up) = frames(yawing([0, 10], [0, 90]), 0, 10)
    np.testing.assert_allclose(
        [level, turned], [[forward, right, up], [right, -forward, up]], atol=1e-12
    )


def test_interpolation_crosses_a_change_of_sign_but_no_gap():
    body, _ = frames(yawing([0, 10, 1000, 1010], [0, 368, 8, 8], "earth"), 5, 500, 1015, 1100)
    np.testing.assert_allclose(body[0, 0], direction(0, 4), atol=1e-9)
    assert np.isnan(body).all(axis=(1, 2)).tolist() == [False, True, False, True]


def test_precession_moves_the_equinox_at_its_known_yearly_rates():
    time_s = calendar_s(2020, 1, 1, 12)
    fixed = inertial_to_earth(np.array([1.0, 0, 0]), time_s)
    expected = direction(20 * 20.04 / 3600, 20 * 46.12 / 3600)
    np.testing.assert_allclose(rotate_z(fixed, sidereal_angle_rad(time_s)), expected, atol=3e-6)


def test_merging():
    parts = [yawing([5, 9], [0, 0]), yawing([1, 5], [40, 40]), yawing([7], [0], "earth")]
    merged = merge_attitudes(parts)
    assert merged.time_s.tolist() == [1, 5, 9] and merged.quaternion[1, 0] == 1
