"""A slice equals the same rows of the days' files."""

import io

import pandas as pd
import pytest
import xarray
from django.core.files.storage import default_storage

from tecweb import open_product
from tecweb.datasets.models import Receiver
from tecweb.slices.files import BROKEN_OFF
from tecweb.tec.models import LINKS_FILE, Product
from tests.tecweb import team
from tests.tecweb.slices.files import days_table, slice_table, sliced
from tests.tecweb.tec.made import FIRST, SECOND, THIRD, download, run_of

pytestmark = pytest.mark.django_db

# Each query, and the same in the words of pandas. `north` and `east` are the link's place.
FILTERS = {
    "first=2020-062&last=2020-03-02": "'2020-03-02' <= gps_time < '2020-03-03'",
    "start=2020-03-01T01&stop=2020-03-03": "'2020-03-01 01:00' <= gps_time < '2020-03-03'",
    "stop=2020-03-01T23:59:43Z": "gps_time <= '2020-03-02 00:00:00'",
    "start=2020-03-02T01:59:42%2B01:00": "gps_time >= '2020-03-02 01:00'",
    "receiver=SIMG&receiver=siml": "receiver != 'SIMH'",
    "satellite=G5&satellite=G12": "satellite in ('G05', 'G12')",
    "system=Galileo": "satellite < 'F'",
    "min_latitude_deg=-20&max_latitude_deg=46": "-20 <= north <= 46",
    "min_longitude_deg=9&max_longitude_deg=-100": "east >= 9 or east <= -100",
    "max_qd_latitude_deg=0&min_elevation_deg=40": "qd_latitude_deg <= 0 and elevation_deg >= 40",
    "min_local_time_h=22&max_local_time_h=2": "local_time_h >= 22 or local_time_h <= 2",
    "min_magnetic_local_time_h=6": "magnetic_local_time_h >= 6",
    "with_flags=backward_looking": "flags // 32 % 2 == 1",
    "without_flags=backward_looking,code_outlier": "flags // 32 % 2 == 0 and flags // 4 % 2 == 0",
}


def assert_same(found, expected):
    expected = expected.reindex(columns=found.columns).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_dtype=False)


def refusal(client, query):
    response = client.get(f"/api/v1/links?{query}")
    assert response.status_code == 422
    return response.json()["detail"]


def test_every_filter_gives_the_rows_of_the_days_files(run, stations, client):
    days = days_table(client, Product.objects.all())
    assert_same(whole := slice_table(client, "columns=all"), days)
    assert set(days) <= set(whole)
    days["north"] = days.pierce_latitude_deg.fillna(days.latitude_deg)
    days["east"] = days.pierce_longitude_deg.fillna(days.longitude_deg)
    for query, condition in FILTERS.items():
        expected = days.query(condition)
        assert 0 < len(expected) < len(days), query
        assert_same(slice_table(client, f"{query}&columns=vtec_tecu"), expected)
        page = client.get(f"/links/?{query}").context
        assert (
            page["slice"].citation().identifier
            in (client.get(f"/api/v1/links/citation?{query}").json()["text"])
        )


def test_the_three_formats_agree_with_the_days_files(run, client, tmp_path):
    table = slice_table(client, "columns=all")
    opened = xarray.open_dataset(sliced(client, "columns=all", "netcdf"), engine="netcdf4")
    assert_same(table.assign(time=table.time.dt.tz_localize(None)), opened.to_dataframe())
    assert opened.attrs["time_coverage_start"] == "2020-02-29T23:59:42.000000Z"

    def as_text(data):
        return pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False)

    days = pd.concat(as_text(download(client, p, "csv")[1]) for p in run.products.order_by("date"))
    text = as_text(sliced(client, "", "csv"))
    assert text[days.columns].to_numpy().tolist() == days.to_numpy().tolist()
    assert pd.to_datetime(text.time).tolist() == table.time.tolist()
    for name in ("csv", "netcdf", "parquet"):
        (tmp_path / name).write_bytes(sliced(client, "columns=arc", name))
        opened = open_product(tmp_path / name).to_pandas()
        assert_same(opened.astype({"simulated": bool}), table)


def test_a_slice_without_rows_has_its_columns_and_a_name_stays_one_field(run, client):
    query = "min_elevation_deg=90&columns=stec_tecu"
    header = b"receiver,time,gps_time,satellite,stec_tecu,simulated,caution\n"
    assert sliced(client, query, "csv") == header
    assert slice_table(client, query).shape == (0, 7)
    assert (
        xarray.open_dataset(sliced(client, query, "netcdf"), engine="netcdf4").stec_tecu.size == 0
    )
    Receiver.objects.update(name='=Å,"x"')
    assert set(pd.read_csv(io.BytesIO(sliced(client, "", "csv"))).receiver) == {'\'=Å,"x"'}
    opened = xarray.open_dataset(sliced(client, "", "netcdf"), engine="netcdf4")
    assert set(opened.receiver.values) == {'=Å,"x"'}


def test_versions_assessments_and_access(run, dataset, client, settings):
    def dates(reader, query=""):
        return list(slice_table(reader, f"{query}&columns=arc").gps_time.dt.date.unique())

    draft = run_of(dataset, first=THIRD, elevation_limit=40)
    viewer = team.signed_in("viewer")
    assert_same(slice_table(viewer, f"run={draft.pk}"), days_table(viewer, draft.products))
    assert_same(slice_table(viewer), days_table(client, run.products))
    for query in (f"run={draft.pk}", f"ids={draft.products.get().pk}", "simulated=false"):
        assert refusal(client, query) == "no product matches"
    assert "one version of each day" in refusal(viewer, "version=all")
    Product.objects.update(assessment="good")
    run.products.filter(date=SECOND).update(assessment="bad")
    assert "Not every day is good: 1 is bad." in client.get("/links/?receiver=SIML").text
    assert dates(client, "assessment=not-bad&simulated=true") == [FIRST, THIRD]
    run.products.filter(date=FIRST).update(held_back=True)
    assert dates(client) == [SECOND, THIRD]
    settings.TECWEB_PRIVATE = True
    assert client.get("/api/v1/links").status_code == 401


def test_mistakes_and_too_much_are_refused(run, client, settings):
    for query, advice in {
        "min_elevation=30": "did you mean min_elevation_deg?",
        "columns=vtec": "did you mean vtec_tecu?",
        "without_flags=negative": "did you mean negative_tec?",
        "min_latitude_deg=10&max_latitude_deg=0": "lies above",
        "min_latitude_deg=nan": "min_latitude_deg: ",
        "max_longitude_deg=270": "180",
        "start=noon": "for UTC",
        "start=2020-03-02&stop=2020-03-02": "before stop",
        "system=E&satellite=G01": "not of the system",
    }.items():
        assert advice in refusal(client, query)
        page = client.get(f"/links/?{query}")
        assert 'role="alert"' in page.text, query
        assert "slice" not in page.context
    settings.TECWEB_SLICE_LINKS = run.products.get(date=FIRST).links
    assert "ask for a shorter time" in refusal(client, "")
    assert len(slice_table(client, "stop=2020-03-02")) == settings.TECWEB_SLICE_LINKS


def test_a_damaged_day_never_gives_a_file_that_looks_whole(run, client):
    file = run.days.get(date=SECOND).artifacts.get(name=LINKS_FILE).file.name
    default_storage.delete(file)
    for query in ("first=2020-03-02", "format=netcdf"):
        response = client.get(f"/api/v1/links?{query}")
        assert response.status_code == 503
        assert "SIML 2020-03-02" in response.json()["detail"]
    for name, read in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
        received = []
        with pytest.raises(OSError, match="missing"):
            received.extend(client.get(f"/api/v1/links?format={name}").streaming_content)
        assert (received[-1] == BROKEN_OFF) == (name == "csv")
        with pytest.raises(ValueError, match=r"EOF inside string|magic bytes"):
            read(io.BytesIO(b"".join(received)))
