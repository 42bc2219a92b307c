"""Where a limit can be read in two ways, the tests hold the stricter one."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from processing.columns import group_mean, rms
from processing.formats.catalog import scan
from processing.gnss.signals import in_system, satellite_code
from processing.tec.dcb import estimate_receiver_dcb
from processing.tec.plan import plan_days
from processing.tec.results.members import member_of
from processing.tec.station.network import fit_network, group_networks, station_pairs
from tests.reference.ground_days import (
    DAILY,
    EQUATORIAL,
    MONTHLY,
    WITHOUT_MAP,
    dgar_with_gfz,
    neighbours_apart_tecu,
    run_day,
    scores,
    select,
    station_days,
)


@pytest.fixture(scope="module")
def days(reference_data):
    return list(station_days(reference_data))


@pytest.fixture(scope="module")
def field_days(field_data):
    return list(station_days(field_data))


@pytest.fixture(scope="module")
def without_map(reference_data, days):
    return scores(reference_data, days, WITHOUT_MAP)


def of(days, station):
    return [day for day in days if day.name == station]


def on(days, date):
    return [day for day in days if str(day.summary.day) == date]


def test_the_default_method_is_adopted_everywhere(days, field_days):
    assert (len(days), len(field_days)) == (18, 24)
    for day in days + field_days:
        (gps,) = (one for one in day.summary.adoptions if one.system == "G")
        assert (gps.method, gps.tecu) == ("combined", gps.raw_tecu)
        assert day.summary.systems["G"].background == ("map" if day.inputs.maps else "climatology")


def test_no_sound_day_is_split(days, field_days):
    assert not any(day.summary.segments for day in days + field_days)


def test_dcbs_without_a_map_agree_with_the_published_ones(reference_data, without_map, field_days):
    """No constant is fitted to a published DCB, so leaving a station out would change nothing.

    The model's form was still chosen with these stations in view; see docs/ground.md.
    """
    apart_ns, sigma_ns = select(without_map + scores(reference_data, field_days, WITHOUT_MAP))
    assert len(apart_ns) == 22
    assert rms(apart_ns) <= 0.8
    assert np.mean(np.abs(apart_ns) <= 2 * sigma_ns) >= 0.9


def test_dcbs_with_a_map_agree_with_the_published_ones(reference_data, days, field_days):
    mapped = [day for day in days + field_days if day.inputs.maps]
    apart_ns, sigma_ns = select(scores(reference_data, mapped))
    assert len(apart_ns) == 15
    assert rms(apart_ns) <= 0.4
    assert np.mean(np.abs(apart_ns) <= 2 * sigma_ns) >= 0.9


def test_gps_dcbs_agree_with_the_daily_published_ones_without_their_maps(without_map):
    apart_ns, _ = select(without_map, DAILY)
    assert len(apart_ns) == 10
    assert rms(apart_ns) <= 0.45


@pytest.mark.parametrize("system", "GR")
def test_dcbs_agree_with_the_monthly_published_ones(without_map, system):
    apart_ns, _ = select(without_map, MONTHLY, system)
    assert len(apart_ns) == 5
    assert rms(apart_ns) <= 1.2


def test_gras_and_brus_repeat_from_day_to_day(days, field_days):
    """GRAS's published values scatter by 0.21 ns themselves."""
    for own in of(days, "GRAS"), of(field_days, "BRUS"):
        assert np.std([day.summary.adoptions[0].ns for day in own], ddof=1) <= 0.25


def test_equatorial_stations_agree_with_cas(without_map):
    assert np.abs(select(without_map, EQUATORIAL)[0]).max() <= 2
    others_ns, _ = select(without_map, EQUATORIAL, "REC")
    assert len(others_ns) == 5
    assert np.abs(others_ns).max() <= 3.5


def test_dgar_agrees_with_gfz_in_its_datum(reference_data):
    day = dgar_with_gfz(reference_data)
    assert day.summary.systems["G"].bias_source.startswith("GFZ")
    apart_ns, sigma_ns = select(scores(reference_data, [day]), systems="GR")
    assert len(apart_ns) == 2
    assert np.all(np.abs(apart_ns) <= np.minimum(2, 2 * sigma_ns))


def test_dutch_neighbours_agree_with_broadcast_biases_alone(field_days):
    dutch = on(field_days, "2021-01-01")
    scatter_tecu = {
        (a.name, b.name): np.std(neighbours_apart_tecu(a, b)) for a, b in combinations(dutch, 2)
    }
    assert len(scatter_tecu) == 10
    assert max(scatter_tecu.values()) < 0.7
    assert scatter_tecu["WSRA", "ZEGV"] < 0.5
    for day in dutch:
        if day.name != "WSRA":  # Without P1−C1, an error of this size is no exception.
            assert day.summary.systems["G"].freed_satellites == ["G14"]


def test_iberia_gets_absolute_tec_without_any_bias_file(field_days):
    iberia = on(field_days, "2008-05-27")
    assert len(iberia) == 5
    assert all(np.isfinite(day.result.links.stec_tecu).all() for day in iberia)
    for first, second in combinations(iberia, 2):
        assert abs(neighbours_apart_tecu(first, second).mean()) < 1.5


@pytest.mark.parametrize("station", ["BADG", "DGAR"])
def test_all_systems_do_without_their_published_biases(days, station):
    (day,) = of(days, station)
    lacking = replace(day.inputs, satellite_dcb_tecu=day.inputs.satellite_dcb_tecu * np.nan)
    found = estimate_receiver_dcb(lacking, WITHOUT_MAP).estimates
    means, expected = (
        {one.system: one.details["mean_vtec_tecu"] for one in own if one.method == "combined"}
        for own in (found, day.summary.estimates)
    )
    assert "R" in means
    assert means == pytest.approx(expected, abs=1)


def test_glonass_and_l5_get_absolute_tec_from_a_navigation_file(reference_data, days):
    folder = reference_data / "ground" / "2024-010-bele-dgar"
    (plan,) = plan_days(scan([*folder.glob("BELE*"), *folder.glob("BRDC*")]).entries)
    day = run_day(plan, systems="GR", signals="G:C1C-C5X")
    assert day.summary.systems["G"].signals == "C1C-C5X"
    assert np.isfinite(day.result.links.stec_tecu).mean() > 0.99
    apart_tecu = neighbours_apart_tecu(day, *of(days, "BELE"))
    assert np.mean(np.abs(apart_tecu) <= 2 * np.nanmedian(day.result.links.stec_sigma_tecu)) > 0.95


def test_no_day_needs_much_help_to_keep_its_tec_positive(days, field_days):
    """The products are held above zero, so this looks at what it took, and at the bare model."""
    for day in days + field_days:
        estimate, station = day.summary.estimates[0], day.result.station
        assert estimate.details["raised_tecu"] < estimate.sigma_tecu / 2
        assert np.mean(np.isnan(day.result.links.stec_tecu)) < 0.05
        time_s = station.zenith.time_s[np.isfinite(station.zenith.model_tecu)]
        above = np.full((len(time_s), 2), station.model.centre_deg).T
        assert station.model.vertical_tecu(time_s, *above).min() > -estimate.sigma_tecu


def test_kour_publishes_nothing_absurd(field_days):
    result = of(field_days, "KOUR")[0].result
    links, model = result.links, fit_network([member_of(result)]).model
    model_tecu = model.vertical_tecu(
        links.time_s, links.pierce_latitude_deg, links.pierce_longitude_deg
    )
    # An arc of G28 was once 1,325 TECU too low. No real structure comes near a tenth of that.
    assert np.any(links.satellite == satellite_code("G28"))
    assert np.nanmax(np.abs(links.vtec_tecu - model_tecu)) < 130


def test_storms_and_bubbles_pass_for_no_faults(days, field_days):
    disturbed = of(field_days, "GARL") + of(days, "BELE") + of(days, "SAVO")
    for system in (one for day in disturbed for one in day.summary.systems.values()):
        assert not (system.freed_satellites or system.relevelled_arcs or system.withheld_arcs)
    assert np.nanmax(on(field_days, "2003-10-30")[0].result.links.vtec_tecu) > 200


def test_daily_satellite_biases_stay_nearly_unchanged(days, field_days):
    for day in days + field_days:
        if day.inputs.maps or day.name in EQUATORIAL:
            gps = day.summary.systems["G"]
            changes_tecu = [
                dcb["tecu"] - dcb["published_tecu"]
                for name, dcb in gps.satellite_dcbs.items()
                if name not in gps.freed_satellites and dcb["published_tecu"] is not None
            ]
            assert len(gps.freed_satellites) <= 0.1 * len(gps.satellite_dcbs)
            assert rms(np.array(changes_tecu)) < 0.3 * gps.tecu_per_ns


def test_the_systems_at_bele_see_the_same_vertical_tec(days):
    links = of(days, "BELE")[0].result.links
    hour = (links.time_s % 86400 // 3600).astype(int)
    known = np.isfinite(links.vtec_tecu)
    rows = [known & in_system(links.satellite, system) for system in "GREC"]
    assert np.ptp([group_mean(hour[own], links.vtec_tecu[own]).mean() for own in rows]) <= 1


def test_vertical_tec_agrees_with_the_maps(days):
    zeniths = [day.result.station.zenith for day in days if day.summary.receiver in DAILY]
    apart_tecu = np.concatenate([zenith.model_tecu - zenith.map_tecu for zenith in zeniths])
    assert np.isfinite(apart_tecu).mean() > 0.9
    assert rms(apart_tecu[np.isfinite(apart_tecu)]) <= 2


def test_nya1_runs_from_broadcast_data_alone(days):
    (day,) = of(days, "NYA1")
    assert {file["kind"] for file in day.summary.inputs} == {"rinex_obs", "rinex_nav"}
    means = {e.system: e.details["mean_vtec_tecu"] for e in day.summary.estimates}
    assert means["E"] == pytest.approx(means["G"], abs=1.5)
    assert day.summary.negative_links < 0.0005 * day.summary.links
    quiet = of(days, "TLSE")[0].result.station.figures()
    assert day.result.station.figures()["mean_roti_tecu_min"] > 3 * quiet["mean_roti_tecu_min"]


def test_three_european_stations_share_a_model(days):
    members = [member_of(day.result) for day in days if str(day.summary.day) == "2010-01-04"]
    (group,) = group_networks(members)
    assert [member.name for member in group] == ["GRAS", "ONSA", "PTBB"]
    dcbs = [dcb for dcb in fit_network(group).dcbs if dcb.system == "G"]
    assert [dcb.tecu for dcb in dcbs] == pytest.approx([d.adopted_tecu for d in dcbs], abs=3)
    assert [pair.ratio for pair in station_pairs(members)] == pytest.approx([2**0.5] * 3, abs=0.2)
    twin = replace(members[0], name="TWIN")
    assert station_pairs([members[0], twin])[0].ratio == 0
