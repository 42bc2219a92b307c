from datetime import datetime

import numpy as np
import ppigrf
import pytest

from processing.gnss.geometry import direction, from_geodetic, geodetic
from processing.gnss.time import GPS_EPOCH, to_gps_s
from processing.ionosphere import magnetic

# From apexpy 2.1.1 (geo2qd and mlon2mlt) at random places: UTC, geodetic latitude, longitude,
# height (km), quasi-dipole latitude and magnetic local time.
APEXPY = [
    ("1995-08-21T21:55:01", -64.49, -92.14, 249, -50.79, 16.784),
    ("1997-10-07T12:21:27", 71.64, -36.19, 1047, 75.25, 11.950),
    ("1999-07-02T18:33:02", -61.53, 20.48, 1311, -59.04, 18.410),
    ("2001-10-28T20:48:27", -53.47, -121.55, 677, -45.63, 13.895),
    ("2003-09-07T09:17:18", 36.51, 12.54, 908, 30.29, 10.301),
    ("2005-08-10T05:46:36", 68.75, 95.43, 1150, 62.99, 12.147),
    ("2007-09-19T19:49:45", 10.12, -90.55, 743, 20.70, 13.874),
    ("2009-03-02T20:29:37", 16.62, 47.97, 503, 10.15, 23.507),
    ("2011-07-30T21:43:51", 16.72, 21.91, 530, 7.77, 23.415),
    ("2013-02-21T20:16:04", 11.73, -65.89, 777, 20.49, 15.819),
    ("2015-02-10T02:13:50", -58.92, 145.72, 1357, -70.33, 12.583),
    ("2017-03-26T16:07:34", -13.98, -0.34, 981, -23.75, 15.886),
    ("2019-02-07T20:10:25", 58.39, -150.25, 1474, 58.25, 8.933),
    ("2021-08-26T21:08:49", -9.29, 101.15, 570, -17.98, 3.964),
    ("2023-06-14T16:19:26", 23.88, -3.36, 533, 14.56, 16.206),
    ("2025-03-30T16:21:23", -39.43, 158.52, 1392, -47.96, 3.376),
    ("2027-05-29T14:30:52", 29.35, -102.84, 1008, 37.68, 7.328),
    ("2029-05-18T15:04:44", -48.91, -21.61, 539, -45.89, 12.795),
]


@pytest.mark.parametrize("case", APEXPY, ids=lambda case: case[0][:4])
def test_the_coordinates_are_within_half_a_degree_of_apexpy(case):
    utc, latitude_deg, longitude_deg, height_km, qd_deg, magnetic_h = case
    time_s = to_gps_s(np.array([(datetime.fromisoformat(utc) - GPS_EPOCH).total_seconds()]), "UTC")
    year = magnetic.decimal_year(time_s[0])
    position_m = from_geodetic(latitude_deg, longitude_deg, 1e3 * height_km)[None]
    found_deg, qd_longitude_deg = magnetic.quasi_dipole_deg(year, position_m)
    found_h = magnetic.magnetic_local_time_h(year, time_s, qd_longitude_deg)
    assert found_deg == pytest.approx(qd_deg, abs=0.5)
    assert found_h == pytest.approx(magnetic_h, abs=0.5 / 15)


@pytest.mark.parametrize(("year", "height_m"), [(1995, 300e3), (2012, 1300e3), (2030, 450e3)])
def test_igrfs_field_turns_from_up_to_down_within_a_fifth_of_a_degree_of_the_dip_equator(
    year, height_m
):
    latitude_deg, longitude_deg = magnetic.dip_equator_deg(year, height_m)
    beside = direction(latitude_deg + np.array([[-0.2], [0.2]]), longitude_deg)
    latitude_deg, longitude_deg, height_m = geodetic(beside * (magnetic.RADIUS_M + height_m))
    _, _, [(south, north)] = ppigrf.igrf(
        longitude_deg, latitude_deg, height_m / 1e3, datetime(year, 1, 1)
    )
    assert (south > 0).all() and (north < 0).all()


@pytest.mark.parametrize("parallel_deg", [-60, 15, 60])
def test_a_parallel_has_its_latitude(parallel_deg):
    line = direction(*magnetic.dip_equator_deg(2020, 450e3, parallel_deg))
    found_deg, _ = magnetic.quasi_dipole_deg(2020, line * (magnetic.RADIUS_M + 450e3))
    assert found_deg == pytest.approx(parallel_deg, abs=0.01)


def test_the_equator_drifts_on_after_the_table_ends():
    before, last, after = (magnetic.dip_equator_deg(year)[0] for year in (2027, 2030, 2033))
    assert np.abs(last - before).max() > 0.5
    assert after - last == pytest.approx(last - before, abs=0.05)
