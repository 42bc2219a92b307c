"""A filter means the same on every route, and pages offer only what can be downloaded."""

import csv
import io
import json
import re
import zipfile
from html import unescape

import numpy as np
import pytest

from processing.tec.multipath.netcdf import sky_from_netcdf
from tecweb.datasets.models import Receiver
from tecweb.datasets.receivers import rename
from tecweb.runs.receiver_names import receivers_named
from tecweb.tec.models import Product
from tests.tecweb import team
from tests.tecweb.tec import made


@pytest.fixture
def stations(db):
    with team.days_computed_once("tec"):
        return made.run_of(team.dataset_of(made.station_files(), "Stations"), published=True)


def get(client, path):
    response = client.get(path if path.startswith("/") else f"/api/v1/{path}")
    assert response.status_code == 200, response.getvalue()
    return response


def items(client, path):
    return get(client, path).json()["items"]


def table(client, query):
    return list(csv.DictReader(io.StringIO(get(client, f"dcb.csv?{query}").text)))


def test_the_routes_agree_on_every_filter(run, stations, client):
    Product.objects.update(assessment="good")
    Product.objects.filter(date=made.SECOND).update(assessment="bad")
    Product.objects.filter(date=made.THIRD).update(assessment="doubtful")
    days_by_query = {
        "": 5,
        "system=E": 2,
        "system=galileo&adopted=true": 2,
        "system=GPS&adopted=false&receiver=SIMH": 1,
        "method=paired": 3,
        "signals=c1c-c5q": 2,
        "assessment=bad": 1,
        "assessment=not-bad&receiver=SIML_SIMULATED": 2,
    }
    for query, count in days_by_query.items():
        days = {(one["receiver"], one["date"]) for one in items(client, f"products?{query}")}
        assert len(days) == count, query
        dcbs = [one for one in items(client, f"dcb?{query}") if one["method"] != "published"]
        assert {(one["receiver"], one["day"]) for one in dcbs} == days
        assert sorted((d["receiver"], d["day"], d["system"], d["method"]) for d in dcbs) == sorted(
            (r["receiver"], r["date"], r["system"], r["method"]) for r in table(client, query)
        )
        with zipfile.ZipFile(io.BytesIO(get(client, f"products.zip?{query}").getvalue())) as zipped:
            files = json.loads(zipped.read("manifest.json"))["files"]
        assert {(one["receiver"], one["date"]) for one in files} == days

    chosen = {(row["system"], row["adopted"]) for row in table(client, "adopted=true&system=G")}
    assert chosen == {("G", "true")}
    assert {row["review"] for row in table(client, "")} == {"unreviewed"}
    for system, letters in (("", {"G", "E"}), ("Galileo", {"E"})):
        text = get(client, f"dcb.bia?system={system}").text
        assert set(re.findall(r"^ DSB +([GE]) ", text, re.M)) == letters
        sky = get(client, f"multipath.nc?receiver=SIMG&system={system}").content
        assert set(sky_from_netcdf(sky)) == letters
    assert get(client, "multipath?receiver=SIMG&system=GPS").json()["system"] == "G"
    arcs = f"products/{stations.products.first().pk}/arcs"
    (name,) = {arc["satellite"] for arc in items(client, f"{arcs}?system=E&limit=1")}
    assert name[0] == "E"
    assert {arc["satellite"] for arc in items(client, f"{arcs}?satellite={name.lower()}")} == {name}
    pairs = f"runs/{stations.pk}/baselines"
    assert len(items(client, f"{pairs}?receiver=simh&last=2020-03-01")) == 1
    assert items(client, f"{pairs}?first=2020-03-02") == items(client, f"{pairs}?receiver=X") == []
    changes = f"runs/{stations.pk}/dcb-changes/{stations.pk}?receiver=SIMG&system=E"
    assert [(one["receiver"], one["system"]) for one in items(client, changes)] == [("SIMG", "E")]

    own = [re.findall("<option.*?>(.*?)<", form) for form in zip_forms(client, "SIML", "SIMG", "")]
    assert ["IONEX, local model" in titles for titles in own] == [False, True, False]
    assert "IONEX, local model (stations only)" in own[2]
    page = get(client, stations.get_absolute_url()).text
    maps = re.findall(r'href="(/api/v1/multipath.nc[^"]*)"', page)
    names = [get(client, unescape(address))["Content-Disposition"] for address in maps]
    assert [re.search("SIM.", name)[0] for name in names] == ["SIMG", "SIMH"]


def zip_forms(client, *receivers):
    for name in receivers:
        page = get(client, f"/products/?receiver={name}").text
        yield re.search(r'(?s)action="/api/v1/products.zip".*?</form>', page)[0]


def test_products_carry_their_assessment_and_a_held_back_day_is_not_public(run, client):
    run.products.update(assessment="doubtful", reasons=["Cut short."], hours=3)
    run.products.filter(date=made.FIRST).update(held_back=True)
    found = items(client, "products?version=all")
    assert [(one["assessment"], one["reasons"], one["hours_covered"]) for one in found] == [
        ("doubtful", ["Cut short."], 3)
    ] * 2
    viewer = team.Script("viewer")
    assert [viewer.read(f"/products?version={v}")["count"] for v in ("all", "current")] == [3, 2]


def test_a_misspelt_receiver_is_refused_without_naming_unpublished_ones(run, client):
    Receiver.objects.create(name="BELE")
    viewer = team.Script("viewer")
    for path in ("products", "products.zip", "dcb.csv", "reviews", "multipath", "runs"):
        assert "did you mean BELE?" in viewer.get(f"/api/v1/{path}?receiver=BELLE").text, path
        assert "BELE" not in client.get(f"/api/v1/{path}?receiver=BELLE").text
    assert client.get("/api/v1/products?receiver=SIML&receiver=SMIL").status_code == 422
    rename(Receiver.objects.get(name="SIML"), "GRACE B")
    for name in ("GRACE-B", "SIML", "SIML (simulated)"):
        assert len(items(client, f"products?receiver={name}")) == 3, name
        assert len(items(client, f"runs/{run.pk}/days?receiver={name}")) == 3, name
    assert items(client, "products?receiver=GRACE-A") == []


@pytest.mark.parametrize(
    ("spelling", "meant"),
    [
        *((text, 0) for text in ("GRACE A", "GRACE-A", "grace_a", "GRACEA")),
        *((text, 1) for text in ("GRACE-A_SIMULATED", "GRACE-A (simulated)")),
        *((text, 2) for text in ("bele", "BELE00BRA")),
        ("A-1", 3),
        ("A1", 4),
        *((text, None) for text in ("GRACE-B", "GRACE", "BELE2", "")),
    ],
)
def test_spellings_of_a_receiver(db, spelling, meant):
    names = ["GRACE A", "GRACE A", "BELE", "A-1", "A1"]
    known = [Receiver(pk=n + 1, name=name, simulated=n == 1) for n, name in enumerate(names)]
    assert receivers_named([spelling], known) == ([] if meant is None else [known[meant]])


def test_pierce_points_are_split_by_hours_on_shared_scales(stations, client):
    page = get(client, stations.products.first().get_absolute_url())
    early, late = (made.figure(page, name) for name in ("track", "track-4"))
    assert early["layout"] == late["layout"]
    hours = [{text[4:6] for text in one["data"][0]["customdata"]} for one in (early, late)]
    assert hours == [{"00", "01", "02", "03"}, {"04", "05", "06", "07"}]


def test_each_half_of_the_orbit_has_its_own_titled_map(run, client):
    figure = made.figure(get(client, run.products.first().get_absolute_url()), "track")
    halves = [one for one in figure["data"] if "customdata" in one]
    assert [(one["name"][:5], one["yaxis"]) for one in halves] == [("North", "y"), ("South", "y2")]
    assert [np.median(np.diff(one["y"])) > 0 for one in halves] == [True, False]
    titles = [(one["text"], one["yref"]) for one in figure["layout"]["annotations"]]
    assert titles == [(one["name"], f"{one['yaxis']} domain") for one in halves]
