"""What is cited today must open tomorrow."""

import io
import json
import zipfile

import cdflib
import pyarrow.parquet
import pytest

from tecweb.datasets import receivers
from tecweb.datasets.models import Receiver
from tecweb.publisher.models import Publisher
from tecweb.runs.services import unpublish
from tecweb.tec.services.reviews import review
from tests.tecweb import team
from tests.tecweb.slices.files import netcdf_attributes, slice_table, sliced
from tests.tecweb.tec.made import FIRST, SECOND, download, run_of

pytestmark = pytest.mark.django_db

STATED = {
    "institution": "Test & Trial Institute",
    "contact": "data@example.org",
    "licence": "CC-BY-4.0",
    "doi": "https://doi.org/10.1234/tec",
    "address": "https://tec.example.org/",
}


def parquet_attributes(data):
    stored = pyarrow.parquet.read_schema(io.BytesIO(data)).metadata
    return {name.decode(): value.decode() for name, value in stored.items()}


def test_nothing_is_invented_and_mistakes_are_refused(client):
    assert set(client.get("/api/v1/publisher").json().values()) == {""}
    page = team.signed_in("administrator").post("/publisher/", {"doi": "tec", "address": "tec.org"})
    assert page.context["form"].errors.keys() == {"doi", "address"}
    assert not Publisher.objects.exists()
    script = team.Script("administrator")
    script.send("/publisher", STATED, "patch")
    script.send("/publisher", {"contact": ""}, "patch")
    now = script.read("/publisher")
    assert (now["contact"], now["doi"]) == ("", "10.1234/tec")


def test_files_carry_what_the_box_says(run, client, tmp_path):
    product = run.products.get(date=FIRST)
    product.day.summary["inputs"][0]["agency"] = "An Agency"
    product.day.save()
    assert "institution" not in netcdf_attributes(download(client, product, "netcdf")[1])
    team.signed_in("administrator").post("/publisher/", STATED)
    cited = client.get(f"/api/v1/products/{product.pk}/citation").json()
    assert cited["url"] == f"https://tec.example.org/cite/{cited['identifier']}"
    assert r"Test \& Trial" in cited["bibtex"]
    assert cited["url"] in client.get(product.get_absolute_url()).text

    zipped = client.get("/api/v1/products.zip?last=2020-03-01&format=csv").getvalue()
    manifest = json.loads(zipfile.ZipFile(io.BytesIO(zipped)).read("manifest.json"))
    of_slice = client.get("/api/v1/links/citation").json()
    assert of_slice["versions"][0] == cited["identifier"]
    for attributes, expected in (
        (netcdf_attributes(download(client, product, "netcdf")[1]), cited),
        (parquet_attributes(download(client, product, "parquet")[1]), cited),
        (manifest["files"][0]["citation"], cited),
        (netcdf_attributes(sliced(client, "columns=arc", "netcdf")), of_slice),
        (parquet_attributes(sliced(client, "columns=arc")), of_slice),
    ):
        assert attributes["id"] == expected["identifier"]
        assert (attributes["license"], attributes["doi"]) == ("CC-BY-4.0", "10.1234/tec")
        assert "An Agency" in attributes["acknowledgement"]
    (tmp_path / "day.cdf").write_bytes(download(client, product, "cdf")[1])
    assert cited["text"] in str(cdflib.CDF(tmp_path / "day.cdf").globalattsget())


def test_citations_outlast_new_versions_reviews_and_names(run, dataset, client, admin_user):
    first, second, _ = run.products.order_by("date")
    review([second.pk], "rejected", "Manoeuvre.", admin_user)
    query = "receiver=SIML&review=not-rejected&min_elevation_deg=30.0&columns=vtec_tecu"
    day = client.get(f"/api/v1/products/{first.pk}/citation").json()
    cited, rows = client.get(f"/api/v1/links/citation?{query}").json(), slice_table(client, query)

    review([second.pk], "accepted", "", admin_user)
    run_of(dataset, last=SECOND, published=True, elevation_limit=40)
    receivers.rename(Receiver.objects.get(), "OTHER")
    assert client.get(f"/api/v1/links/citation?{query}").json()["identifier"] != cited["identifier"]
    assert client.get(day["url"])["Location"] == first.get_absolute_url()
    assert client.get(f"/api/v1/versions/{day['identifier']}").json()["version"] == "superseded"
    assert slice_table(client, cited["query"]).equals(rows.assign(receiver="OTHER"))
    assert client.get(cited["url"]).context["citation"].identifier == cited["identifier"]
    assert client.get(cited["url"].replace("_deg=30", "_deg=31")).status_code == 404

    unpublish(run)
    viewer = team.signed_in("viewer")
    for address in (day["url"], cited["url"]):
        assert client.get(address).status_code == 404
        assert viewer.get(address, follow=True).status_code == 200
