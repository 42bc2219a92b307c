"""Lists, downloads and a day's pages."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.test.utils import CaptureQueriesContext

from processing.formats.catalog import scan_bytes
from tecweb.datasets.models import Receiver
from tecweb.tec.models import LINKS_FILE, Product
from tecweb.tec.queries import stored
from tecweb.tec.services.reviews import review
from tests.tecweb import team
from tests.tecweb.tec import made
from tests.tecweb.tec.made import FIRST, SECOND, THIRD, download, run_of, traces

pytestmark = pytest.mark.django_db


def listed(client, query=""):
    """The page and the API must agree."""
    ids = [item["id"] for item in client.get(f"/api/v1/products?{query}").json()["items"]]
    table = client.get(f"/products/?{query}").context.get("table")
    assert ids == ([row.record.pk for row in table.rows] if table else [])
    return ids


def unzipped(response):
    assert response.streaming
    archive = zipfile.ZipFile(io.BytesIO(response.getvalue()))
    return {name: archive.read(name) for name in archive.namelist()}


def test_filters(run, client, admin_user):
    third, second, first = (product.pk for product in run.products.all())
    Product.objects.update(quality=5)
    Product.objects.filter(pk=first).update(quality=2)
    review([second], "rejected", "Manoeuvre.", admin_user)
    assert listed(client, "receiver=siml") == [third, second, first]
    assert listed(client, "receiver=CHAMP") == []
    assert listed(client, "first=2020-062&last=2020-03-02") == [second]
    assert listed(client, "quality=3") == [third, second]
    assert listed(client, "review=not-rejected") == [third, first]
    assert listed(client, "review=rejected") == [second]


def test_visitors_see_published_versions_only(dataset, client):
    old, new = run_of(dataset, last=FIRST, published=True), run_of(dataset, last=SECOND)
    current, (hidden, draft) = old.products.get().pk, (p.pk for p in new.products.all())
    viewer = team.signed_in("viewer")
    assert listed(client, "version=all") == [current]
    assert listed(client, f"run={new.pk}") == []
    assert listed(viewer) == [hidden, current]
    assert listed(viewer, "version=current") == [current]
    assert listed(viewer, "version=all") == [hidden, draft, current]
    assert client.get(f"/api/v1/products/{draft}/download").status_code == 404
    assert len(unzipped(client.get("/api/v1/products.zip?version=all"))) == 3
    assert f"/products/{draft}/" not in client.get(f"/products/{current}/").text
    assert f"/products/{draft}/" in viewer.get(f"/products/{current}/").text
    assert len(unzipped(viewer.get("/api/v1/products.zip?version=all"))) == 5


def test_a_zip_has_checksums_provenance_and_reviews(run, client, admin_user):
    product = run.products.get(date=SECOND)
    review([product.pk], "flagged", "Manoeuvre.", admin_user)
    files = unzipped(client.get("/api/v1/products.zip?format=csv&first=2020-03-02"))
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    entry, _ = json.loads(files["manifest.json"])["files"]
    assert (entry["name"], files[entry["name"]]) == download(client, product, "csv")
    assert entry["sha256"] == sums[entry["name"]]
    assert entry["simulated"] and entry["settings"] == run.settings
    assert {file["sha256"] for file in entry["inputs"]} == set(product.day.inputs)
    assert [(r["state"], r["comment"]) for r in entry["reviews"]] == [("flagged", "Manoeuvre.")]


def test_a_damaged_day_is_reported_and_spares_the_others(run, client):
    product = run.products.get(date=SECOND)
    Path(default_storage.path(str(product.day.artifacts.get(name=LINKS_FILE).file))).write_text("")
    manifest = json.loads(unzipped(client.get("/api/v1/products.zip"))["manifest.json"])
    assert [entry["date"] for entry in manifest["files"]] == [str(FIRST), str(THIRD)]
    assert [entry["id"] for entry in manifest["missing"]] == [product.pk]
    assert "damaged" in client.get(product.get_absolute_url()).text
    assert client.get(f"/api/v1/products/{product.pk}/download").status_code == 503


def test_bad_parameters_get_a_message(run, client):
    product = run.products.first().pk
    for path, cause in {
        f"/products/{product}/download?format=xls": "the formats are netcdf, csv",
        f"/products/{product}/download?format=ionex": "only a ground station",
        f"/products/{product}/download?format=bias-sinex": "ground station",
        f"/products/{product}/arcs/9999": "the day has the arcs 0 to",
        "/products.zip?first=2021-01-01": "no product",
        "/products?first=yesterday": "first",
        "/multipath?system=R": "no map of the system R",
    }.items():
        response = client.get(f"/api/v1{path}")
        assert response.status_code == 422 and cause in response.json()["detail"], path
    odd = "first=x&last=9999-12-31&run=²&quality=9&arc=-1&system=%00&step=0&overlay=²&unit=m&day=x"
    pages = ("products", "dcb", "multipath", f"products/{product}/arcs", f"runs/{run.pk}")
    for path in (*pages, f"products/{product}/multipath"):
        for query in (odd, *odd.split("&"), "receiver=%00", "receiver="):
            assert client.get(f"/{path}/?{query}").status_code == 200, (path, query)


def test_a_days_plots_and_their_api_hold_the_stored_values(run, client):
    product = run.products.get(date=THIRD)
    links = stored.result_of(product).links
    api = f"/api/v1/products/{product.pk}"
    medians = [np.median(links.vtec_tecu[links.time_s == t]) for t in np.unique(links.time_s)]
    track = client.get(f"{api}/track?limit=1000").json()["items"]
    assert [point["vtec_tecu"] for point in track] == pytest.approx(medians, abs=1e-5)
    plotted = traces(client.get(product.get_absolute_url()), "time")["vertical TEC"]
    assert plotted["marker"]["color"] == pytest.approx(medians, abs=1e-3)

    arcs = client.get(f"{api}/arcs?limit=1000").json()["items"]
    assert sum(arc["links"] for arc in arcs) == product.links
    number = next(arc["arc"] for arc in arcs if arc["slips"])
    arc = client.get(f"{api}/arcs/{number}").json()
    assert [link["stec_tecu"] for link in arc["links"]] == links.stec_tecu[
        links.arc == number
    ].tolist()
    shown = traces(client.get(f"/products/{product.pk}/arcs/?arc={number}"), "arc")
    slip = arc["slips"][0]
    marker = shown["Slip, repaired" if slip["repaired"] else "Slip, not repaired"]
    assert (marker["x"][0], marker["customdata"][0]) == (
        slip["gps_time"],
        [slip["cycles1"], slip["cycles2"]],
    )


def test_stations(client, tmp_path):
    run = run_of(team.dataset_of(made.station_files()), published=True)
    expected = made.command_output(
        made.station_files(), tmp_path, "--format=ionex", "--format=bias-sinex"
    )
    expected = {Path(name).name: data for name, data in expected.items()}
    network = unzipped(client.get("/api/v1/networks.zip"))
    del network["SHA256SUMS"]
    assert len(network) == 3
    assert all(data == expected[Path(name).name] for name, data in network.items())
    assert client.get("/api/v1/dcb.bia").content == expected["receiver_dcb_SIMULATED.bia"]

    product = run.products.get(receiver__name="SIMH")
    for format_name, kind in (("ionex", "ionex"), ("bias-sinex", "bias_sinex")):
        (entry,) = scan_bytes(*download(client, product, format_name)).entries
        assert (entry.summary.kind, entry.summary.simulated) == (kind, True)
    zenith = client.get(f"/api/v1/products/{product.pk}/station").json()["zenith"]
    page = client.get(product.get_absolute_url())
    model = [row["model_tecu"] for row in zenith]
    assert traces(page, "time")["Local model"]["y"] == pytest.approx(model, abs=1e-3)
    assert traces(page, "correlation")["Autocorrelation"]["y"][0] == 1
    assert (
        "▲ North"
        in made.figure(client.get("/multipath/"), "sky-code1")["layout"]["polar"]["angularaxis"][
            "ticktext"
        ]
    )

    for system, query in (("G", ""), ("E", "&system=E")):
        plotted = traces(client.get(f"/dcb/?receiver=SIMH{query}"), "dcb")["Adopted"]
        dcb = product.dcbs.get(system=system, adopted=True)
        assert plotted["y"] == pytest.approx([dcb.tecu], abs=1e-3)

    (pair,) = client.get(f"/api/v1/runs/{run.pk}/baselines").json()["items"]
    assert pair["length_km"] == pytest.approx(63, abs=2)
    plotted = made.figure(client.get(run.get_absolute_url()), "baselines")["data"][0]
    assert plotted["y"] == pytest.approx([pair["ratio"]], abs=1e-3)


def test_two_runs_are_compared(run, dataset, client):
    other = run_of(dataset, first=SECOND, published=True, dcb_method="paired")
    changes = [
        a.tecu - b.tecu for a, b in zip(made.adopted(run)[1:], made.adopted(other), strict=True)
    ]
    rows = client.get(f"/api/v1/runs/{run.pk}/dcb-changes/{other.pk}").json()["items"]
    assert [row["change_tecu"] for row in rows] == pytest.approx(changes, abs=1e-4)
    page = client.get(f"/runs/compare/?run={run.pk}&other={other.pk}")
    assert made.figure(page, "dcb-change")["data"][0]["y"] == pytest.approx(changes, abs=1e-3)
    # Only the DCB differs, so every link moves with it.
    bars = made.figure(page, "stec-change")["data"][0]
    assert np.average(bars["x"], weights=bars["y"]) == pytest.approx(changes[0], abs=0.01)


def test_queries_do_not_grow_with_the_days(dataset):
    client = team.signed_in("reviewer")
    paths = ["/", "/products/", "/dcb/", "/reviews/?suspicious=&review=", "/reviews/trail/"]
    paths += ["/api/v1/products", "/api/v1/dcb", "/api/v1/reviews"]
    counts = []
    for span in ({"last": FIRST}, {"first": SECOND}):
        ids = [product.pk for product in run_of(dataset, **span).products.all()]
        client.post("/reviews/", {"products": ids, "state": "accepted"})
        with CaptureQueriesContext(connection) as queries:
            assert [client.get(path).status_code for path in paths] == [200] * len(paths)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_receivers_name_stays_text(run, client):
    Receiver.objects.update(name=team.MARKUP)
    Receiver.objects.get().hardware_changes.create(day=SECOND, description=team.MARKUP)
    product = run.products.first().get_absolute_url()
    for path in ("/", "/products/", "/dcb/", "/multipath/", product, run.get_absolute_url()):
        text = client.get(path).text
        assert "onerror" in text and "<img src=x" not in text and "\\u003cimg" not in text, path
    assert "<" not in client.get("/api/v1/multipath.nc")["Content-Disposition"]
