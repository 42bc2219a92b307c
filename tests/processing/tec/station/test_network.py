from dataclasses import replace

import numpy as np
import pytest

from processing.columns import rms
from processing.errors import InputError
from processing.formats.catalog import load, scan, scan_bytes
from processing.ionosphere.maps import vertical_tec_tecu
from processing.simulation import Scenario, simulate
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.products import from_netcdf, to_netcdf
from processing.tec.products.stations import (
    bias_sinex_files,
    ionex_files,
    network_tables,
    networks_of_date,
)
from processing.tec.results.members import member_of
from processing.tec.settings import TecSettings
from processing.tec.station.network import fit_network, group_networks, station_pairs
from processing.tec.station.tables import StationDay

PLACES = {"AAAA": (-40, 179), "BBBB": (-40.2, 179), "CCCC": (-37, -175), "POLE": (-90, 0)}


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    """Each station's truth and result."""
    folder, truths = tmp_path_factory.mktemp("network"), {}
    for name, (latitude_deg, longitude_deg) in PLACES.items():
        place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
        scenario = Scenario(receiver="station", name=name, interval_s=60, noise=0.3, **place)
        truths[name] = simulate(folder, scenario)
    plans = plan_days(scan([folder]).entries)
    return {p.receiver: (truths[p.receiver], process_day(p, TecSettings())) for p in plans}


@pytest.fixture(scope="module")
def members(stations):
    return [member_of(result) for _, result in stations.values()]


def read(name, data):
    (entry,) = scan_bytes(name, data).entries
    assert entry.summary.simulated
    assert not entry.summary.warnings
    return load(entry)


def test_the_whole_chain_finds_the_slant_tec(stations):
    for truth, result in stations.values():
        links = result.links
        true_tecu = truth.stec_tecu(result.summary.day, links.satellite, links.time_s)
        assert rms(links.stec_tecu - true_tecu) < 2.5


def test_a_station_day_survives_storage(stations):
    _, result = stations["AAAA"]
    arrays = result.station.arrays()
    np.testing.assert_equal(from_netcdf(to_netcdf(result)).station.arrays(), arrays)
    with pytest.raises(InputError, match="format version 2"):
        StationDay.from_arrays(arrays | {"format_version": np.array([2])})


def test_only_neighbours_of_one_kind_share_a_model(members):
    real = replace(members[0], name="REAL", simulated=False)
    groups = group_networks([real, *reversed(members)])
    names = sorted([member.name for member in group] for group in groups)
    assert names == [["AAAA", "BBBB", "CCCC"], ["POLE"], ["REAL"]]


def test_a_station_joins_the_group_that_stays_narrowest(members):
    def station(name, km):
        return replace(members[0], name=name, position_m=np.array([6.4e6, 1e3 * km, 0]))

    # C would fit beside A too. E is nearest to C, but 2,600 km from B.
    km = {"A": 0, "B": 4000, "C": 2300, "D": -900, "E": 1400, "F": 1700}
    groups = group_networks([station(*item) for item in km.items()])
    assert ["".join(member.name for member in group) for group in groups] == ["ADE", "BCF"]


def test_the_tables_of_several_dates_share_one_header(members):
    _, tables = networks_of_date(members[:2])
    for (_, one), (_, two) in zip(*map(network_tables, ([tables], [tables] * 2)), strict=True):
        header, *rows = one.splitlines()
        assert rows and two.splitlines() == [header, *rows, *rows]


def test_a_network_mends_a_wrong_receiver_dcb(stations, members):
    rays = members[1].rays
    wrong = replace(
        members[1],
        rays=replace(rays, levelled_tecu=rays.levelled_tecu + 10),
        dcb_tecu={"G": members[1].dcb_tecu["G"] + 10},
    )
    dcbs = fit_network([members[0], wrong, members[2]]).dcbs
    errors = [dcb.tecu - stations[dcb.station][0].receiver_dcb_tecu(wrong.day) for dcb in dcbs]
    assert len(errors) == 3
    assert np.ptp(errors) < 1
    assert np.abs(errors).max() < 2.5


def test_the_ratio_grows_with_the_baseline(members):
    shortest, *_, longest = station_pairs(members[:3])
    assert (shortest.first, shortest.second) == ("AAAA", "BBBB")
    assert shortest.length_km == pytest.approx(22.2, abs=0.2)
    assert shortest.ratio < 0.8 < 1.1 < longest.ratio < 1.7


def test_ionex_holds_the_model_across_the_date_line_and_at_the_pole(stations, members):
    files = dict(ionex_files(members))
    assert list(files)[2:] == ["network_dcb_SIMULATED.csv", "baselines_SIMULATED.csv"]
    for name, stem in ("CCCC", "AAAA-and-2-more"), ("POLE", "POLE"):
        file = f"{stem}_SIMULATED_2020-03-01.inx"
        maps, links = read(file, files[file]).maps, stations[name][1].links
        place = links.time_s, links.pierce_latitude_deg, links.pierce_longitude_deg
        apart_tecu = vertical_tec_tecu(maps, *place) - links.vtec_tecu
        assert np.isfinite(apart_tecu).mean() > 0.97
        assert rms(apart_tecu[np.isfinite(apart_tecu)]) < 1.2
        assert np.isnan(maps.vtec_tecu).any()


def test_a_stations_name_stays_text_in_the_tables(members):
    files = dict(ionex_files([replace(members[0], name="-A1+B1"), members[1]]))
    for table in ("network_dcb_SIMULATED.csv", "baselines_SIMULATED.csv"):
        assert b",'-A1+B1," in files[table]


def test_bias_sinex_holds_the_adopted_dcbs(stations):
    summaries = [result.summary for _, result in stations.values()]
    ((name, data),) = bias_sinex_files(summaries)
    biases = read(name, data).biases
    assert biases.station.tolist() == list(PLACES)
    assert biases.value_ns == pytest.approx([s.adoptions[0].ns for s in summaries], abs=1e-4)
    assert not list(bias_sinex_files([replace(summaries[0], spaceborne=True)]))
