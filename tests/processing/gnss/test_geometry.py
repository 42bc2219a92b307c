from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.gnss import geometry
from processing.gnss.signals import frequency_hz, tecu_per_ns
from processing.gnss.time import from_datetime, to_gps_s


@given(st.floats(-90, 90), st.floats(-179, 179), st.floats(-500, 2e6))
def test_geodetic_coordinates_come_back(latitude_deg, longitude_deg, height_m):
    found = geometry.geodetic(geometry.from_geodetic(latitude_deg, longitude_deg, height_m))
    assert found == pytest.approx((latitude_deg, longitude_deg, height_m), abs=1e-3)


def test_azimuth_runs_clockwise_from_north_or_from_the_flight_direction():
    over_equator_m, east_and_up = np.array([7e6, 0, 0]), np.array([1.0, 1.0, 0])
    from_north = geometry.look_angles_deg(geometry.north_frame(over_equator_m), east_and_up)
    assert from_north == pytest.approx((45, 90))
    southwards_m_s = np.array([0, -7e6 * 7.2921151467e-5, -7500])
    in_flight = geometry.flight_frame(over_equator_m, southwards_m_s)
    assert geometry.look_angles_deg(in_flight, east_and_up) == pytest.approx((45, 270))


def test_the_sun_stands_over_the_tropic_at_the_june_solstice():
    noon_s = to_gps_s(from_datetime(datetime(2020, 6, 20, 12)), "UTC")
    latitude_deg, longitude_deg, _ = geometry.geocentric(geometry.sun_direction(noon_s))
    # The equation of time is −1.7 minutes then.
    assert (latitude_deg, longitude_deg) == pytest.approx((23.44, 0.43), abs=0.03)


def test_a_nanosecond_on_gps_is_2_854_tecu():
    assert tecu_per_ns(frequency_hz("G", "1"), frequency_hz("G", "2")) == pytest.approx(2.854, 1e-3)
