import numpy as np
import pytest

from processing.gnss.geometry import direction, geocentric, unit
from processing.ionosphere.climatology import usual_vtec_tecu
from processing.ionosphere.density import ntcm_vtec_tecu
from processing.ionosphere.dip import dip_latitude_deg
from processing.ionosphere.plasmasphere import DIPOLE_AXIS

HIGH = 236.831641, -0.39362878, 0.00402826613
MEDIUM = 121.129893, 0.351254133, 0.0134635348
LOW = 2.580271, 0.127628236, 0.0252748384


def on_wgs84_m(longitude_deg, latitude_deg, height_m):
    up, flattened = direction(latitude_deg, longitude_deg), 0.00669437999
    across_m = 6378137 / np.sqrt(1 - flattened * up[2] ** 2)
    return (across_m * np.array([1, 1, 1 - flattened]) + height_m) * up


# The validation cases of the NTCM-G model description 1.0, all on day 105, at second hand.
@pytest.mark.parametrize(
    ("broadcast", "hour", "station", "satellite", "expected_tecu"),
    [
        (HIGH, 0, (-62.34, 82.49, 78.11), (8.23, 54.29, 20281546.18), 33.7567),
        (HIGH, 16, (-52.81, 5.25, -25.76), (-70.26, 50.63, 20043030.72), 216.2278),
        (MEDIUM, 8, (40.19, -3.00, -23.32), (89.22, -40.56, 20055109.63), 149.9891),
        (MEDIUM, 20, (115.89, -31.80, 12.78), (131.65, -31.56, 20066111.12), 7.5508),
        (LOW, 4, (141.13, 39.14, 117.00), (107.19, -10.65, 19943685.88), 67.1614),
        (LOW, 0, (-155.46, 19.80, 3754.69), (179.32, 9.92, 20274303.54), 41.9874),
    ],
)
def test_ntcm_g_meets_its_validation_cases(broadcast, hour, station, satellite, expected_tecu):
    a0, a1, a2 = broadcast
    level_sfu = np.sqrt(a0**2 + 1633.33 * a1**2 + 4802000 * a2**2 + 3266.67 * a0 * a2)
    up, ray = direction(station[1], station[0]), unit(on_wgs84_m(*satellite) - on_wgs84_m(*station))
    zenith, inwards = np.arccos(up @ ray), 6371 / 6821
    arc = zenith - np.arcsin(inwards * np.sin(zenith))
    pierce = np.cos(arc) * up + np.sin(arc) * unit(ray - (up @ ray) * up)
    latitude_deg, longitude_deg, _ = geocentric(pierce)
    magnetic_deg = np.degrees(np.arcsin(pierce @ DIPOLE_AXIS))
    tecu = ntcm_vtec_tecu(105, hour + longitude_deg / 15, latitude_deg, magnetic_deg, level_sfu)
    slant_tecu = tecu / np.sqrt(1 - (inwards * np.sin(0.9782 * zenith)) ** 2)
    assert slant_tecu == pytest.approx(expected_tecu, abs=0.001)


def test_the_crests_lie_on_either_side_of_the_dip_equator():
    dip_deg = np.arange(-40.0, 41)
    tecu = usual_vtec_tecu(80, np.array(15.0), 0 * dip_deg, dip_deg, 150)
    (peaks,) = np.nonzero((tecu[1:-1] > tecu[2:]) & (tecu[1:-1] > tecu[:-2]))
    assert dip_deg[peaks + 1] == pytest.approx([-12, 12], abs=3)


# From the whole IGRF-14, by ppigrf.
@pytest.mark.parametrize(
    ("year", "latitude_deg", "longitude_deg", "expected_deg"),
    [
        (2003, -8, -14, -20.5),
        (2024, -1, -48, -1.6),
        (2016, 33, 35, 30.0),
        (2010, -43, 147, -58.5),
        (2027, 65, -150, 65.2),
    ],
)
def test_the_dip_latitude_is_that_of_the_igrf(year, latitude_deg, longitude_deg, expected_deg):
    place = np.array([latitude_deg]), np.array([longitude_deg])
    assert dip_latitude_deg(year, *place, 450e3) == pytest.approx([expected_deg], abs=1)
