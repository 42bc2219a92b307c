"""What a download, a slice and a citation say of days that are doubtful, rejected or replaced."""

import io
import zipfile

import pandas as pd
import pytest

from tecweb import open_product
from tecweb.datasets.models import Receiver
from tecweb.tec.models import Product
from tests.tecweb.slices.files import netcdf_attributes, slice_table, sliced
from tests.tecweb.tec.made import FIRST, SECOND, download, run_of

pytestmark = pytest.mark.django_db


def cited(client, query):
    found = client.get(f"/api/v1/links/citation?{query}").json()
    return found["url"].removeprefix("http://testserver"), found["query"]


def test_a_rejection_changes_names_and_pages_and_no_bytes(run, client):
    Product.objects.update(assessment="good")
    day = run.products.get(date=SECOND)
    (name, data), (address, query) = download(client, day, "csv"), cited(client, "columns=arc")
    before = sliced(client, query)
    run.products.filter(pk=day.pk).update(review_state="rejected")

    assert download(client, day, "csv") == (name.replace(".csv", "_REJECTED.csv"), data)
    response = client.get("/api/v1/products.zip?format=csv")
    assert "_WITH_REJECTED.zip" in response["Content-Disposition"]
    assert name.replace(".csv", "_REJECTED.csv").encode() in response.getvalue()
    good = client.get("/api/v1/products.zip?format=csv&assessment=good").getvalue()
    assert [n for n in zipfile.ZipFile(io.BytesIO(good)).namelist() if str(SECOND) in n] == []
    assert SECOND not in set(slice_table(client, "assessment=good").gps_time.dt.date)

    response = client.get(f"/api/v1/links?{query}&format=parquet")
    assert "_WITH_REJECTED.parquet" in response["Content-Disposition"]
    assert (response.getvalue(), response["Day-Standing"]) == (before, "rejected")
    assert set(slice_table(client, query).caution) == {""}
    _, later = cited(client, "columns=arc")
    for asked in ("columns=arc", later):
        table = slice_table(client, asked)
        assert set(table[table.caution == "rejected"].gps_time.dt.date) == {SECOND}
        assert netcdf_attributes(sliced(client, asked, "netcdf"))["caution"] == "rejected"
    assert "1 is rejected" in client.get(address).text
    identifier = client.get(f"/api/v1/products/{day.pk}/citation").json()["identifier"]
    page = client.get(f"/cite/{identifier}?utm_source=mail", follow=True)
    assert "A reviewer has rejected this version" in page.text


def test_good_days_open_without_a_caution_in_every_format(run, client, tmp_path):
    Product.objects.update(assessment="good")
    for name in ("csv", "netcdf", "parquet"):
        (tmp_path / name).write_bytes(sliced(client, "columns=arc", name))
        assert set(open_product(tmp_path / name).to_pandas().caution) == {""}, name


def test_a_network_leaves_out_a_rejected_station(stations, client):
    stations.products.filter(receiver__name="SIMH").update(review_state="rejected")
    archive = zipfile.ZipFile(io.BytesIO(client.get("/api/v1/networks.zip").getvalue()))
    contents = b"".join(map(archive.read, archive.namelist()))
    assert b"SIMG" in contents and b"SIMH" not in contents


def test_a_slice_of_doubtful_days_says_so_but_an_earlier_citation_keeps_its_layout(run, client):
    Product.objects.update(assessment="good", reasons=[])
    run.products.filter(date=FIRST).update(assessment="doubtful", reasons=["It is short."])
    page = client.get("/links/?columns=arc")
    assert "1 is doubtful" in page.text
    attributes = netcdf_attributes(sliced(client, "columns=arc", "netcdf"))
    assert attributes["caution"] == "doubtful"
    assert attributes["caution_reasons"].endswith(": doubtful. It is short.")
    address, query = cited(client, "columns=arc")
    table = pd.read_csv(io.BytesIO(sliced(client, query, "csv")))
    by_day = table.fillna("").groupby(table.gps_time.str[:10]).caution.agg(set)
    assert by_day.tolist() == [{"doubtful"}, {""}, {""}]

    earlier = query.replace("&layout=2", "")
    assert sliced(client, earlier, "csv").startswith(
        b"receiver,time,gps_time,satellite,arc,simulated\n"
    )
    assert client.get(address.replace("&layout=2", "")).context["query"] == earlier


def test_a_cited_slice_survives_appended_parameters_and_says_what_was_replaced(
    run, dataset, client
):
    address, query = cited(client, "min_elevation_deg=50")
    for appended in ("", "&utm_source=mail&utm_medium=x", "?fbclid=1", "&ref=journal"):
        page = client.get(address + appended)
        assert (page.status_code, page.context["query"]) == (200, query), appended
        assert "been replaced" not in page.text
    assert client.get(address.replace("min_elevation_deg", "min_elevation")).status_code == 404

    later = run_of(dataset, FIRST, FIRST, published=True, elevation_limit=25)
    page = client.get(address)
    assert "1 of these days has since been replaced" in page.text
    assert page.context["query"] == query
    current = client.get(f"/links/?{page.context['current']}").context["slice"]
    assert current.days[0].pk == later.products.get().pk and len(current.days) == 3
    replaced = client.get(f"/api/v1/links/citation?{query}").json()["replaced"]
    assert replaced == [run.products.get(date=FIRST).pk]


@pytest.mark.parametrize("successor", ["SIMQ", "SIMG"])
def test_a_cited_slice_outlives_its_receivers_name(run, stations, client, successor):
    # SIMG's product lies inside the range of ids, and at neither end.
    address, query = cited(client, "receiver=SIML&receiver=SIMG&receiver=SIMH&columns=arc")
    alone, before = cited(client, "receiver=SIMG")[0], slice_table(client, query)
    assert "ids=" in query and "," not in query.partition("ids=")[2]
    Receiver.objects.filter(name="SIMG").update(name="SIMX")
    Receiver.objects.filter(name="SIMH").update(name=successor)
    after = slice_table(client, query)
    assert set(after.receiver) == {"SIML", "SIMX", successor} and len(after) == len(before)
    assert client.get(address).context["slice"].receivers == sorted(set(after.receiver))
    page = client.get(alone)
    assert page.context["slice"].receivers == ["SIMX"] and not page.context["form"].unknown


def test_the_count_is_that_of_the_file_or_says_where_it_stopped(run, client, monkeypatch):
    rows = sliced(client, "min_elevation_deg=70", "csv").count(b"\n") - 1
    assert (
        f"{rows:,} links match</strong>, of"
        in client.get("/links/count/?min_elevation_deg=70").text
    )
    monkeypatch.setattr("tecweb.slices.slicing.COUNTED_LINKS", 1)
    assert "in the first day" in client.get("/links/count/?min_elevation_deg=70").text
    assert "No link matches" in client.get("/links/count/?min_elevation_deg=90").text
