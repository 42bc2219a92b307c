import csv
import io
from dataclasses import replace
from datetime import date

import cdflib
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.formats import netcdf
from processing.gnss.signals import satellite_names
from processing.gnss.time import to_datetime64
from processing.tec.products import FORMATS, RUN_FORMATS, RunFiles, from_netcdf, to_netcdf
from processing.tec.products.dcb_series import dcb_series_csv
from processing.tec.products.text_columns import decimals, join, timestamps
from processing.tec.results.tables import calibrate
from tests.simulated_days import LEO, STATION, result_of

LEAP_SECONDS = np.timedelta64(18, "s")


@pytest.fixture
def day():
    return result_of(LEO)


def saved(day, key, folder):
    path = folder / FORMATS[key].file_name(day.summary)
    path.write_bytes(FORMATS[key].render(day))
    return path


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["leo", "station"])
def test_every_format_is_the_same_from_the_stored_day_and_marked_as_simulated(scenario):
    day = result_of(scenario)
    stored = from_netcdf(to_netcdf(day))
    assert stored.summary == day.summary
    for product in FORMATS.values():
        data = product.render(day)
        assert product.render(stored) == data
        assert "SIMULATED" in product.file_name(day.summary) and b"simulated" in data.lower()


def test_xarray_reads_times_units_and_provenance(day, tmp_path):
    with xarray.open_dataset(saved(day, "netcdf", tmp_path)) as read:
        assert np.array_equal(read.gps_time, to_datetime64(day.links.time_s))
        assert np.array_equal(read.time, read.gps_time - LEAP_SECONDS)
        assert list(read.satellite.values) == list(satellite_names(day.links.satellite))
        assert np.array_equal(read.stec_tecu, day.links.stec_tecu)
        assert read.stec_tecu.units == "1e16 m-2"
        assert day.summary.inputs[0]["sha256"] in read.input_files


def test_cdflib_reads_the_swarm_layout_in_utc(day, tmp_path):
    read = cdflib.CDF(saved(day, "cdf", tmp_path))
    links = day.links.take(np.argsort(day.links.time_s, kind="stable"))
    utc = cdflib.cdfepoch.to_datetime(read["Timestamp"])
    assert np.array_equal(utc, to_datetime64(links.time_s) - LEAP_SECONDS)
    assert np.array_equal(read["Absolute_STEC"], links.stec_tecu)
    assert np.array_equal(read["LEO_Position"], links.receiver_position_m)
    assert read.varinq("PRN").Data_Type_Description == "CDF_UINT2"
    assert read["DCB"] == pytest.approx(day.summary.adoptions[0].tecu, abs=1e-4)
    assert 6.7e6 < read["Radius"].mean() < 6.9e6 and read.varattsget("Radius")["UNITS"] == "m"


def test_csv_rows_add_up(day):
    rows = list(csv.DictReader(io.StringIO(FORMATS["csv"].render(day).decode())))
    assert len(rows) == day.summary.links
    assert rows[0]["gps_time"] == str(to_datetime64(day.links.time_s[0]).astype("M8[s]"))
    for row in rows[::97]:
        parts = ("relative_stec_tecu", "satellite_dcb_tecu", "receiver_dcb_tecu")
        assert sum(float(row[n]) for n in parts) == pytest.approx(float(row["stec_tecu"]), abs=3e-4)


def test_nojas_table_has_his_name_and_ends_in_relative_tec(day):
    champ = replace(day.summary, receiver="CHAMP", day=date(2007, 6, 29), simulated=False)
    assert FORMATS["dat"].file_name(champ) == "CH-POD-sTEC_2007_180.dat"
    table = np.loadtxt(io.BytesIO(FORMATS["dat"].render(day)), usecols=range(2, 16))
    in_time = day.links.relative_stec_tecu[np.argsort(day.links.time_s, kind="stable")]
    assert table[:, -1] == pytest.approx(in_time, abs=6e-4)


def test_another_dcb_moves_absolute_tec_and_the_count_of_negatives(day):
    (adoption,) = day.summary.adoptions
    lowered = calibrate(day, [replace(adoption, tecu=adoption.tecu - 8)])
    assert lowered.links.stec_tecu == pytest.approx(day.links.stec_tecu - 8, abs=1e-4)
    assert lowered.summary.negative_links == np.count_nonzero(day.links.stec_tecu < 8) > 0
    assert to_netcdf(calibrate(lowered, [adoption])) == to_netcdf(day)


def test_a_receivers_name_stays_text(day):
    odd = replace(day.summary, receiver="=1+2/../x")
    assert all(set("/=").isdisjoint(product.file_name(odd)) for product in FORMATS.values())
    rows = list(csv.DictReader(io.StringIO(dcb_series_csv([odd]).decode())))
    assert {row["receiver"] for row in rows} == {"'=1+2/../x"}
    assert [row["adopted"] for row in rows].count("true") == 1


def test_a_product_of_a_later_version_is_refused():
    later = netcdf.write(lambda file: file.setncatts({"format_version": 99, "summary_json": "{}"}))
    with pytest.raises(InputError, match="needs a newer tecweb"):
        from_netcdf(later, "later.nc")


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1), st.integers(0, 4), st.integers(0, 16))
def test_numbers_are_written_as_python_writes_them(scaled, places, width):
    values = np.array([*scaled, np.nan]) / 10**places
    lines = join([decimals(values, places, width, b"NaN")], b",").decode().splitlines()
    assert lines == [f"{value:{width}.{places}f}".replace("nan", "NaN") for value in values]


def test_fractions_of_a_second_are_kept():
    assert join([timestamps(np.array([0.25]), True)], b",") == b"1980-01-06T00:00:00.250000\n"


def test_the_formats_of_a_run_take_the_days_that_suit_them():
    days = [result_of(LEO), result_of(STATION)]
    written = {}
    for name, run_format in RUN_FORMATS.items():
        files = RunFiles(run_format)
        for day in days:
            files.add(day)
        written[name] = dict(files.finish())
    station = f"{days[1].summary.receiver}_SIMULATED"
    assert {name: list(files) for name, files in written.items()} == {
        "dcb-series": ["dcb/series.csv"],
        "multipath": ["multipath/SIML_SIMULATED.nc", f"multipath/{station}.nc"],
        "ionex": [f"ionex/{station}_{days[1].summary.day}.inx"],
        "bias-sinex": ["dcb/receiver_dcb_SIMULATED.bia"],
    }
    for name in ("ionex", "bias-sinex"):
        day_file = RUN_FORMATS[name].day_file
        assert day_file(days[1].summary, lambda: days[1])[1] in written[name].values()
        with pytest.raises(InputError, match="ground station"):
            day_file(days[0].summary, lambda: days[0])
