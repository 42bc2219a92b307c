from dataclasses import replace

import numpy as np
import pytest

from processing.columns import group_mean, rms
from processing.gnss.signals import in_system
from processing.tec.results.members import member_of
from processing.tec.station.network import baselines, fit_network, group_networks
from tests.reference.ground_days import DAILY, EQUATORIAL, MONTHLY, differences_ns, station_days


@pytest.fixture(scope="module")
def days(reference_data):
    return list(station_days(reference_data))


@pytest.fixture(scope="module")
def differences(reference_data, days):
    summaries = [day.summary for day in days]
    return lambda *which: differences_ns(reference_data, summaries, *which)


def of(days, station):
    return [day for day in days if day.summary.receiver == station]


def test_the_default_method_is_adopted_everywhere(days):
    assert len(days) == 18
    for day in days:
        (gps,) = (one for one in day.summary.adoptions if one.system == "G")
        assert (gps.method, gps.tecu) == ("combined", gps.raw_tecu)


def test_gps_dcbs_agree_with_the_daily_published_ones(differences):
    assert len(differences(DAILY)) == 10
    assert rms(differences(DAILY)) <= 0.45
    assert rms(differences(DAILY, "G", "map")) <= 0.4


@pytest.mark.parametrize("system", "GR")
def test_dcbs_agree_with_the_monthly_published_ones(differences, system):
    assert len(differences(MONTHLY, system)) == 5
    assert rms(differences(MONTHLY, system)) <= 1.2


def test_gras_repeats_from_day_to_day(days):
    """The published values of these days scatter by 0.19 ns themselves."""
    assert np.std([day.summary.adoptions[0].ns for day in of(days, "GRAS")]) <= 0.25


def test_equatorial_stations_agree_with_cas(differences):
    assert np.abs(differences(EQUATORIAL)).max() <= 2
    others = np.concatenate([differences(EQUATORIAL, system) for system in "REC"])
    assert len(others) == 5
    assert np.abs(others).max() <= 3.5


def test_the_systems_at_bele_see_the_same_vertical_tec(days):
    links = of(days, "BELE")[0].links
    hour = (links.time_s % 86400 // 3600).astype(int)
    known = np.isfinite(links.vtec_tecu)
    rows = [known & in_system(links.satellite, system) for system in "GREC"]
    assert np.ptp([group_mean(hour[own], links.vtec_tecu[own]).mean() for own in rows]) <= 1


def test_vertical_tec_agrees_with_the_maps(days):
    zeniths = [day.station.zenith for day in days if day.summary.receiver in DAILY]
    apart_tecu = np.concatenate([zenith.model_tecu - zenith.map_tecu for zenith in zeniths])
    assert np.isfinite(apart_tecu).mean() > 0.9
    assert rms(apart_tecu[np.isfinite(apart_tecu)]) <= 2


def test_nya1_runs_from_broadcast_data_alone(days):
    (day,) = of(days, "NYA1")
    assert {file["kind"] for file in day.summary.inputs} == {"rinex_obs", "rinex_nav"}
    means = {e.system: e.details["mean_vtec_tecu"] for e in day.summary.estimates}
    assert means["E"] == pytest.approx(means["G"], abs=1.5)
    assert day.summary.negative_links < 0.003 * day.summary.links
    quiet = of(days, "TLSE")[0].station.figures()
    assert day.station.figures()["mean_roti_tecu_min"] > 3 * quiet["mean_roti_tecu_min"]


def test_three_european_stations_share_a_model(days):
    members = [member_of(day) for day in days if str(day.summary.day) == "2010-01-04"]
    (group,) = group_networks(members)
    assert [member.name for member in group] == ["GRAS", "ONSA", "PTBB"]
    dcbs = [dcb for dcb in fit_network(group).dcbs if dcb.system == "G"]
    assert [dcb.tecu for dcb in dcbs] == pytest.approx([d.adopted_tecu for d in dcbs], abs=3)
    assert [pair.ratio for pair in baselines(members)] == pytest.approx([2**0.5] * 3, abs=0.2)
    twin = replace(members[0], name="TWIN")
    assert baselines([members[0], twin])[0].ratio == 0
