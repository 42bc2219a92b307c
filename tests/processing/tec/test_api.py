import gzip
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray

import tecweb
from processing.formats import netcdf
from processing.formats.contents import Role
from processing.tec import batch
from processing.tec.products import FORMATS
from processing.tec.products.reading import read_product
from tests.simulated_days import LEO, STATION, having, result_of, simulated

pytestmark = pytest.mark.filterwarnings("ignore:SIM.* is doubtful")


def saved(scenario, key, folder):
    day = result_of(scenario)
    path = folder / FORMATS[key].file_name(day.summary)
    path.write_bytes(FORMATS[key].render(day))
    return path


def test_one_call_gives_the_chains_day_and_says_that_it_is_short(tmp_path):
    with pytest.warns(UserWarning, match="SIML 2020-03-01 is doubtful.*hours"):
        [day] = tecweb.process(str(simulated(LEO)[0]), first="2020-061")
    assert day.save(tmp_path / "new").read_bytes() == saved(LEO, "netcdf", tmp_path).read_bytes()
    assert day.summary["links"] == len(day.to_pandas()) == day.to_xarray().sizes["link"]
    with pytest.raises(tecweb.InputError, match="no format 'xls'"):
        day.save(tmp_path, "xls")


def test_settings_outrank_the_preset_and_the_citation_follows_the_day():
    stated = tecweb.Citation("An institute")
    [day] = tecweb.process([simulated(LEO)[0]], preset="leo", elevation_limit=40, citation=stated)
    assert 40 <= day.columns["elevation_deg"].min() < 40.1
    assert day.to_xarray().institution == day.citation.institution == "An institute"


def test_unusable_arguments_are_named(tmp_path):
    folder, entries, _ = simulated(LEO)
    observations = next(folder.rglob(having(entries, Role.OBSERVATIONS)[0].name))
    for paths, more, message in [
        (tmp_path / "absent", {}, "absent: no such file"),
        (tmp_path, {}, "no usable observation file"),
        (folder, {"elevation_limt": 3}, "did you mean elevation_limit"),
        (folder, {"first": "2021-01-01"}, "no day lies in the range"),
        (observations, {}, "SIML 2020-03-01 failed: .*orbit"),
    ]:
        with pytest.raises(tecweb.InputError, match=message):
            tecweb.process(paths, **more)


def test_a_failed_day_is_told_and_the_others_are_kept(monkeypatch):
    def orbit_only(plan, settings, sky):
        if plan.receiver != "SIML":
            raise tecweb.InputError("spoilt")
        return result_of(LEO)

    monkeypatch.setattr(batch, "process_day", orbit_only)
    with pytest.warns(UserWarning, match="2020-03-01 failed: spoilt"):
        days = tecweb.process([simulated(LEO)[0], simulated(STATION)[0]])
    assert len(days) == 1 and [one.cause for one in days.failed] == ["spoilt"]


@pytest.mark.parametrize("key", ["netcdf", "parquet", "csv", "cdf", "swarm"])
def test_every_product_opens_with_the_same_links(key, tmp_path):
    path = saved(LEO, key, tmp_path)
    path.write_bytes(gzip.compress(path.read_bytes(), 1))
    found = tecweb.open_product(path).to_pandas().sort_values(["satellite", "time"])
    with xarray.open_dataset(saved(LEO, "netcdf", tmp_path)) as expected:
        assert str(found.time.dt.tz) == "UTC"
        assert np.array_equal(found.time.dt.tz_localize(None), expected.time)
        assert np.array_equal(found.gps_time, expected.gps_time)
        assert list(found.satellite) == list(expected.satellite.values)
        later = ["qd_latitude_deg", "magnetic_local_time_h", "roti_tecu_min", "flags"]
        for name in ["vtec_tecu", "receiver_dcb_tecu", *later * (key != "swarm")]:
            np.testing.assert_allclose(found[name], expected[name], atol=6e-4 * (key == "csv"))
        assert found.attrs.get("id") == (None if key == "csv" else expected.id)


def test_days_of_both_sorts_stack_and_the_table_can_be_saved_and_opened(tmp_path):
    days = tecweb.Days(tecweb.open_product(saved(s, "netcdf", tmp_path)) for s in (LEO, STATION))
    frame, dataset = days.to_pandas(), days.to_xarray()
    assert np.array_equal(frame.pierce_latitude_deg.isna(), frame.receiver == "SIML")
    assert len(frame.attrs["citation"].splitlines()) == 2 and "receiver" not in frame.attrs
    assert dataset.vtec_tecu.units == "1e16 m-2" and frame.simulated.all()
    assert days[:1].to_pandas().equals(days[0].to_pandas())
    assert (days[:1] + days.copy()[1:]).to_pandas().equals(frame)
    frame.to_parquet(tmp_path / "both.parquet")
    dataset.to_netcdf(tmp_path / "both.nc")
    for name in ("both.parquet", "both.nc"):
        again = tecweb.open_product(tmp_path / name).to_pandas()
        assert (again.time == frame.time).all() and again.vtec_tecu.equals(frame.vtec_tecu)


def test_parquet_has_units_and_nulls_and_compares_with_the_day(tmp_path):
    from pyarrow.parquet import read_table

    path, day = saved(LEO, "parquet", tmp_path), result_of(LEO)
    table = read_table(path)
    table.validate(full=True)
    assert table.field("qd_latitude_deg").metadata[b"units"] == b"degree"
    assert day.summary.inputs[0]["sha256"].encode() in table.schema.metadata[b"input_files"]
    assert table["rot_tecu_min"].null_count == np.isnan(day.links.rot_tecu_min).sum() > 0
    assert np.array_equal(table["receiver_z_m"], day.links.receiver_position_m[:, 2])
    links = read_product(path.name, path.read_bytes())
    for name in ("time_s", "satellite", "stec_tecu"):
        assert np.array_equal(getattr(links, name), getattr(day.links, name))
    path.write_bytes(FORMATS["parquet"].render(replace(day, links=day.links.take(slice(0)))))
    assert read_table(path).schema.equals(table.schema)


@pytest.mark.parametrize("key", ["netcdf", "parquet", "csv", "cdf"])
def test_a_cut_product_is_refused_by_name(key, tmp_path):
    path = saved(LEO, key, tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2].rstrip())
    with pytest.raises(tecweb.InputError, match=path.name):
        tecweb.open_product(path)


def test_a_csv_that_a_spreadsheet_saved_reads_the_same(tmp_path):
    path = saved(LEO, "csv", tmp_path)
    expected = tecweb.open_product(path).to_pandas()
    text = path.read_text().replace(",", "; ").replace("gps_time", "GPS_Time") + ";;;\n"
    path.write_text(text.replace("\n", "\r\n"), "utf-16")
    assert tecweb.open_product(path).to_pandas().equals(expected)


@pytest.mark.parametrize("data", [b"", b"a,b\n1,2\n", netcdf.write(lambda file: None)], ids=len)
def test_another_file_is_no_product(data, tmp_path):
    (tmp_path / "other").write_bytes(data)
    with pytest.raises(tecweb.InputError, match="other: not a TEC product"):
        tecweb.open_product(tmp_path / "other")


@pytest.mark.parametrize("package", ["pandas", "xarray"])
def test_a_missing_package_is_named(package, tmp_path, monkeypatch):
    day = tecweb.open_product(saved(LEO, "netcdf", tmp_path))
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {package}"):
        getattr(day, f"to_{package}")()


def test_nothing_heavy_loads_before_it_is_needed():
    code = """import sys, tecweb
assert "numpy" not in sys.modules and "process" in dir(tecweb)
tecweb.process
assert not {"django", "pandas", "pyarrow", "xarray", "PyIRI"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
