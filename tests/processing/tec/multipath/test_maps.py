import json
from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from processing.columns import rms
from processing.errors import InputError
from processing.formats.kinds import MULTIPATH, detect
from processing.tec.levelling import LevellingSettings, level_to_code
from processing.tec.links.tables import Links
from processing.tec.multipath import MultipathSettings, SkyMap, combine_skies, estimate_multipath
from processing.tec.multipath.netcdf import sky_from_netcdf, sky_receiver, sky_to_netcdf
from tests.processing.tec.made_links import make_links


def pattern(elevation_deg, azimuth_deg):
    low, behind = np.cos(np.radians(elevation_deg)), np.cos(np.radians(azimuth_deg))
    return 0.2 * low * behind, 0.15 * low * np.sin(elevation_deg / 3) - 0.2 * low**2


def sky_of(links, method="smooth"):
    return estimate_multipath(links, MultipathSettings(method))


def day(seed, arcs=150, multipath=pattern):
    return make_links(arcs, code_m=0.08, correlation_s=20, multipath=multipath, seed=seed)


def map_errors_m(sky_map):
    seen = sky_map.count > 0
    truths = pattern(*np.nonzero(seen))
    return [
        np.std(m[seen] - t) for m, t in zip((sky_map.code1_m, sky_map.code2_m), truths, strict=True)
    ]


def level_error_tecu(links, tec, sky):
    return np.std(level_to_code(links, sky, LevellingSettings()).tec_tecu - tec)


@pytest.fixture(scope="module")
def sky():
    return sky_of(day(0)[0])


def test_both_codes_maps_are_recovered(sky):
    assert max(map_errors_m(sky["G"])) < 0.04
    assert sky["G"].rms_own_tecu < sky["G"].rms_left_out_tecu < sky["G"].rms_before_tecu


def test_a_satellites_own_code_error_stays_out_of_the_map(sky):
    links, _ = day(0)
    own = links.satellite == links.satellite[0]
    error_m = 2 * np.sin(np.radians(links.elevation_deg)) ** 2 * own
    found = sky_of(replace(links, code1_m=links.code1_m + error_m))
    assert (sky["G"].satellites_left_out, found["G"].satellites_left_out) == ("", "G01")
    assert found["G"].links == len(links) - own.sum()
    assert max(map_errors_m(found["G"])) < 0.04
    stored = sky_from_netcdf(sky_to_netcdf(found, "A"))
    assert combine_skies([sky, stored])["G"].satellites_left_out == "G01"


def test_the_edges_of_the_neighbouring_days_stay_out_of_the_map():
    links, _ = day(0)
    links = replace(links, day_start_s=float(np.median(links.time_s)))
    spoilt = replace(links, code2_m=links.code2_m + ~links.in_day * links.elevation_deg / 20)
    assert sky_of(links)["G"].links == links.in_day.sum() < 0.6 * len(links)
    assert np.array_equal(sky_of(spoilt)["G"].code2_m, sky_of(links)["G"].code2_m)


def test_the_map_improves_the_levels_of_its_own_day_and_of_another(sky):
    for links, tec in (day(0), day(1)):
        assert level_error_tecu(links, tec, sky) < 0.5 * level_error_tecu(links, tec, None)


def test_the_gain_on_arcs_left_out_is_what_a_new_day_gets(sky):
    links, _ = day(1)
    relative = level_to_code(links, sky, LevellingSettings(levelling_weighted=False))
    achieved = rms(relative.code_tecu - relative.tec_tecu)
    assert achieved == pytest.approx(sky["G"].rms_left_out_tecu, rel=0.04)


def test_the_map_leaves_the_constant_in_the_dcb(sky):
    assert abs(np.average(sky["G"].code2_m - sky["G"].code1_m, weights=sky["G"].weight)) < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_gives_no_map(seed):
    links, _ = make_links(60, 300, 30, code_m=0.3, correlation_s=400, seed=seed)
    sky_map = sky_of(links)["G"]
    assert not sky_map.code1_m.any()
    assert (sky_map.smoothing, sky_map.detail_deg) == (None, None)
    assert sky_map.rms_left_out_tecu == sky_map.rms_before_tecu


def test_the_grid_fits_its_own_noise_and_admits_it():
    sky_map = sky_of(day(0, multipath=None)[0], "grid")["G"]
    assert sky_map.rms_own_tecu < 0.8 * sky_map.rms_before_tecu
    assert sky_map.rms_left_out_tecu > sky_map.rms_before_tecu


@pytest.mark.parametrize("method", ["smooth", "grid"])
@pytest.mark.parametrize("arcs", [1, 4])
def test_a_few_arcs_still_level(method, arcs):
    links, tec = day(0, arcs)
    relative = level_to_code(links, sky_of(links, method), LevellingSettings())
    assert np.abs(relative.tec_tecu - tec).max() < 4
    assert np.all(relative.sigma_tecu > 0)


def test_the_map_follows_the_antenna_not_the_horizon(sky):
    links, _ = day(0)
    turned = sky_of(replace(links, azimuth_deg=(links.azimuth_deg + 90) % 360))
    assert np.array_equal(turned["G"].code1_m, sky["G"].code1_m)


def test_each_system_has_its_own_map(sky):
    gps, _ = day(0)
    galileo, _ = make_links(20, pair="Galileo E1/E5b")
    both = Links.concatenate([galileo, replace(gps, arc=gps.arc + 20)])
    found = sky_of(replace(both, signals={**galileo.signals, **gps.signals}))
    assert not found["E"].code1_m.any()
    assert np.array_equal(found["G"].code1_m, sky["G"].code1_m)
    assert sky_of(both, "none") == {}


@pytest.mark.parametrize("method", ["smooth", "grid"])
def test_days_combine_into_a_better_map(method):
    days = [sky_of(day(seed, 90)[0], method) for seed in range(6)]
    combined = combine_skies(iter(days))["G"]
    assert (combined.days, combined.links) == (6, 6 * 90 * 120)
    assert max(map_errors_m(combined)) < 0.9 * max(map_errors_m(days[0]["G"]))
    links, _ = day(9, 300)
    relative = level_to_code(links, {"G": combined}, LevellingSettings(levelling_weighted=False))
    achieved = rms(relative.code_tecu - relative.tec_tecu)
    assert achieved == pytest.approx(combined.rms_left_out_tecu, rel=0.07)


def test_maps_of_other_signals_neither_mix_nor_apply(sky):
    other = {"G": replace(sky["G"], signals="C1C-C5Q")}
    assert combine_skies([sky, other, {}, sky])["G"].days == 2
    assert combine_skies([]) == {}
    links, tec = day(1)
    assert level_error_tecu(links, tec, other) == level_error_tecu(links, tec, None)


def test_a_coarser_grid_keeps_the_links_and_marks_the_unseen(sky):
    grid = sky["G"].on_grid(5)
    assert grid.count.shape == (len(grid.elevation_deg), len(grid.azimuth_deg)) == (18, 72)
    assert grid.count.sum() == sky["G"].links
    assert np.array_equal(np.isnan(grid.code1_m), grid.count == 0)
    truth, _ = pattern(grid.elevation_deg[:, None], grid.azimuth_deg)
    assert np.nanstd(grid.code1_m - truth) < 0.04


def test_a_map_survives_storage(sky):
    data = sky_to_netcdf(sky, "GRACE B")
    restored = sky_from_netcdf(data)["G"]
    assert (detect(data), sky_receiver(data)) == (MULTIPATH, "GRACE B")
    assert restored.figures() == sky["G"].figures()
    np.testing.assert_equal(restored.arrays(), sky["G"].arrays())
    figures = json.loads(json.dumps(restored.figures()))
    assert SkyMap.restore(figures, restored.arrays()).figures() == figures


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.setncattr("format_version", 2), "has format 2"),
        (lambda file: file.setncattr("title", "other"), "not a multipath map"),
        (lambda file: file["G"].delncattr("signals"), "damaged"),
        (lambda file: file["G/code1_m"].__setitem__(0, np.nan), "missing values"),
    ],
)
def test_a_spoilt_file_is_refused_by_name(sky, tmp_path, spoil, message):
    path = tmp_path / "map.nc"
    path.write_bytes(sky_to_netcdf(sky, "GRACE B"))
    with netCDF4.Dataset(path, "a") as file:
        spoil(file)
    with pytest.raises(InputError, match=f"map.nc: .*{message}"):
        sky_from_netcdf(path.read_bytes(), path.name)
