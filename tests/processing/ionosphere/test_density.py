from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.gnss.geometry import direction, norm, unit
from processing.gnss.samples import SpaceWeather
from processing.gnss.time import DAY_S, day_start_s
from processing.ionosphere.activity import Activity, daily_f107_sfu, effective_f107_sfu, highest_kp
from processing.ionosphere.density import builtin_density, slant_tec_tecu
from processing.ionosphere.iri import iri_density, iri_installed
from processing.ionosphere.plasmasphere import DIPOLE_AXIS, plasmasphere

START_S = day_start_s(date(2012, 3, 20))
LATITUDES_DEG = np.array([-70.0, -40, 0, 40, 70])


def vertical_tecu(density, hour, f107_sfu):
    up = direction(LATITUDES_DEG, 0.0)
    time_s = np.full(len(up), START_S + hour * 3600)
    return slant_tec_tecu(density, time_s, up * 6830e3, up * 26_560e3, Activity(f107_sfu, 2))


@pytest.mark.parametrize("scale_m", [60e3, 500e3, 3000e3])
def test_the_integral_of_an_exponential_layer(scale_m):
    def layer(time_s, position_m, activity):
        return 1e11 * np.exp((6830e3 - norm(position_m)) / scale_m)

    np.testing.assert_allclose(vertical_tecu(layer, 0, 100), 1e11 * scale_m / 1e16, rtol=2e-3)


def test_tec_is_highest_at_the_equator_by_day_and_at_solar_maximum():
    night, noon, active = (
        vertical_tecu(builtin_density, *case) for case in [(3, 70), (14, 70), (14, 200)]
    )
    assert (night < noon).all() and (2 * noon < active).all()
    assert noon.argmax() == 2
    assert night.min() > 0.1 and night[[0, -1]].max() < 2 and 20 < active.max() < 80


def test_a_storm_empties_the_outer_plasmasphere():
    point_m = 4 * 6371e3 * unit(np.cross(DIPOLE_AXIS, [1.0, 0, 0]))[None]
    quiet, storm = (
        plasmasphere(np.array([START_S]), point_m, Activity(70, kp))[0] for kp in (1, 6)
    )
    assert quiet == pytest.approx(1e6 * 10 ** (3.9043 - 0.3145 * 4), rel=0.05)
    assert storm == pytest.approx(1e6 * 124 * (3 / 4) ** 4, rel=0.01)


@given(
    st.floats(-90, 90),
    st.floats(200e3, 36_000e3),
    st.floats(0, 366),
    st.floats(60, 350),
    st.floats(0, 9),
)
def test_the_density_is_positive_everywhere(latitude_deg, height_m, days, f107_sfu, kp):
    point_m = direction(latitude_deg, np.array([-71.78, 108.22])) * (6371e3 + height_m)
    density = builtin_density(np.full(2, START_S + days * DAY_S), point_m, Activity(f107_sfu, kp))
    assert ((density > 0) & (density < 1e13)).all()


@pytest.mark.skipif(not iri_installed(), reason="needs the iri extra")
def test_iri_and_the_built_in_model_agree_within_a_factor():
    for hour in (2, 14):
        ratio = vertical_tecu(iri_density, hour, 120) / vertical_tecu(builtin_density, hour, 120)
        assert ((ratio > 1 / 3) & (ratio < 3)).all()


def weather(f107_sfu, last_s=START_S):
    days = len(f107_sfu)
    time_s = last_s - DAY_S * np.arange(days)[::-1]
    return SpaceWeather(time_s, np.array(f107_sfu, float), np.ones((days, 8)))


def test_the_effective_flux_ignores_a_burst_and_later_days():
    flux = weather([100] * 80 + [505, 300], last_s=START_S + DAY_S)
    assert daily_f107_sfu(flux, START_S) == 505
    assert effective_f107_sfu(flux, START_S) == pytest.approx((100 + 105) / 2)


def test_old_or_absent_indices_are_unknown():
    for indices in (None, weather([100], last_s=START_S - 40 * DAY_S)):
        for index in (daily_f107_sfu, effective_f107_sfu, highest_kp):
            assert index(indices, START_S) is None


def test_kp_is_the_highest_of_the_day_before_noon():
    indices = weather([100, 100])
    indices.kp[:] = [[9, 9, 9, 9, 5, 1, 1, 1], [1, np.nan, 1, 4, 9, 9, 9, 9]]
    assert highest_kp(indices, START_S) == 5
