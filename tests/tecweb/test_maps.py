import numpy as np
import pytest

from tecweb.web import maps


def distance_deg(trace, longitude_deg, latitude_deg):
    return np.nanmin(np.hypot(trace["x"] - longitude_deg, trace["y"] - latitude_deg))


@pytest.mark.parametrize("cape", [(20.0, -34.83), (77.55, 8.08), (-9.0, 37.02), (142.53, -10.69)])
def test_coastlines_pass_known_capes(cape):
    region = maps.coastlines(cape[0] + np.array([-5, 5]), cape[1] + np.array([-5, 5]))
    assert distance_deg(maps.coastlines(), *cape) < 0.5
    assert distance_deg(region, *cape) < 0.1
    assert len(region["x"]) < 1500


def test_no_line_crosses_the_map():
    assert np.nanmax(np.abs(np.diff(maps.coastlines()["x"]))) < 20


def test_a_region_goes_on_beyond_the_date_line():
    assert distance_deg(maps.coastlines((175, 195), (-20, -10)), 360 - 172.5, -13.6) < 0.3  # Samoa


def test_the_dip_equator_passes_jicamarca():
    assert distance_deg(maps.dip_equator(2015), -76.9, -11.95) < 2
