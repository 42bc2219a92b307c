"""An address selects the same rows on a page, in the API and in a download, and keeps its view."""

import csv
import html
import io
import json
import re
import zipfile

import pytest
from django.test import Client

from tecweb.datasets.models import Receiver
from tecweb.runs.removal import archive
from tecweb.runs.services import publish
from tecweb.tec.models import Product
from tecweb.tec.services.reviews import review
from tecweb.web.filters import FilterForm
from tests.tecweb import team
from tests.tecweb.tec import made
from tests.tecweb.tec.made import FIRST, SECOND, THIRD
from tests.tecweb.tec.test_standing import visitors_routes

pytestmark = pytest.mark.django_db

DAYS = (
    *("", "receiver=SIMG&receiver=siml-simulated", "receiver=SIMH&receiver=CHAMP"),
    *("assessment=good", "assessment=not-bad&review=any", "review=rejected", "version=all"),
    *("system=Galileo", "spaceborne=false&suspicious=false", "method=topside&last=2095-1"),
    *("first=2020-062", "run=1"),
)
MISTAKES = ("reciever=SIMG", "first=2020-03-02&last=2020-03-01", "first=1&first=2", "last=soon")
# Each list page, its API operation, and addresses that it understands.
LISTS = {
    "/products/": ("/products", DAYS),
    "/reviews/": ("/products", [f"{q}&review=any&suspicious=true" for q in DAYS[:4]]),
    "/reviews/trail/": ("/reviews", [*DAYS, "state=flagged", "reviewer=nobody"]),
    "/runs/": ("/runs", ["", "receiver=siml_simulated", "archived=any", "published=no", "q=x"]),
    "/runs/{pk}/days/": ("/runs/1/days", ["", "receiver=siml", "first=2020-062", "status=failed"]),
    "/runs/{pk}/log/": ("/runs/1/log", ["", "q=queued", "day=2020-061", "level=error", "after=1"]),
    "/receivers/": ("/receivers", ["", "q=mh", "name=simg", "spaceborne=true", "simulated=false"]),
    "/datasets/": ("/datasets", ["", "q=stat", "simulated=false"]),
    "/datasets/{pk}/files/": ("/datasets/1/files", ["", "kind=sp3", "receiver=siml&last=2020-061"]),
}


@pytest.fixture
def site(django_db_reset_sequences, run, admin_user):
    with team.days_computed_once("tec"):
        made.run_of(team.dataset_of(made.station_files(), "Stations"), published=True)
        made.run_of(run.dataset, first=THIRD)
        archive(made.run_of(run.dataset, last=FIRST))
    Product.objects.exclude(date=THIRD).update(assessment="good", reasons=[], suspicion="")
    review([run.products.get(date=SECOND).pk], "rejected", "Yaw flip.", admin_user)
    review([Product.objects.get(receiver__name="SIMH").pk], "flagged", "Snow.", admin_user)
    return team.signed_in("viewer")


def rows_on(page):
    if "table" in page.context:
        return sorted(row.record.pk for row in page.context["table"].rows)
    return sorted(row.pk for row in page.context["page"].paginator.object_list)


def link(page, path):
    return html.unescape(re.search(rf'href="({re.escape(path)}\?[^"]*)"', page.text)[1])


def test_every_list_and_its_api_and_downloads_select_the_same_rows(site):
    for template, (operation, queries) in LISTS.items():
        path, selected = template.format(pk=1), set()
        for query in queries:
            page = site.get(f"{path}?{query}&utm_source=mail")
            listed = site.get(f"/api/v1{operation}?{query}&limit=1000").json()["items"]
            assert not page.context["form"].errors, (path, query)
            assert rows_on(page) == sorted(row["id"] for row in listed), (path, query)
            selected.add(tuple(rows_on(page)))
        assert len(selected) > 1, path
        for query in MISTAKES:
            assert site.get(f"/api/v1{operation}?{query}").status_code == 422
            assert 'role="alert"' in site.get(f"{path}?{query}").text, (path, query)

    for query in DAYS:
        page = site.get(f"/products/?{query}")
        download = site.get(page.context["address"])
        if not rows_on(page):
            assert download.status_code == 422, query
            continue
        with zipfile.ZipFile(io.BytesIO(download.getvalue())) as zipped:
            manifest = json.loads(zipped.read("manifest.json"))
        assert sorted(file["id"] for file in manifest["files"]) == rows_on(page), query


def test_every_page_that_filters_is_held_against_the_api(site):
    """The TEC, DCB and multipath pages list no rows, and baselines have no list in the API."""
    others = ("/tec/", "/dcb/", "/multipath/", "/links/", "/baselines/")
    for template, _ in visitors_routes():
        if template.endswith("/") and not template.startswith((*others, "/api/")):
            context = site.get(re.sub(r"\{\w+\}", "1", template)).context or {}
            assert isinstance(context.get("form"), FilterForm) == (template in LISTS), template


@pytest.mark.parametrize("query", ["receiver=SIMG", "receiver=SIMG&system=galileo", "run=1"])
def test_the_dcb_page_and_its_csv_have_the_same_values(site, query):
    page = site.get(f"/dcb/?{query}&show=methods")
    plotted = {
        (series.system, name.split(" (")[0], round(value, 3))
        for series, _ in page.context["statistics"]
        for name, values in {"adopted": series.days.tecu, **series.others_tecu}.items()
        for value in values.tolist()
        if value == value
    }
    address = link(page, "/api/v1/dcb.csv")
    listed = site.get(address.replace(".csv", "")).json()["items"]
    written = list(csv.DictReader(io.StringIO(site.get(address).getvalue().decode())))
    assert len(plotted) == len(listed) == len(written)
    for rows in (listed, written):
        assert sorted(value for *_, value in plotted) == pytest.approx(
            sorted(float(row["tecu"]) for row in rows), abs=1e-3
        )
        assert {row["system"] for row in rows} == {system for system, *_ in plotted}


def test_a_link_with_an_unpublished_receiver_shows_the_others(run, client):
    Receiver.objects.create(name="ZIMM")
    for path in ("/tec/", "/dcb/", "/products/"):
        page = client.get(f"{path}?receiver=ZIMM&receiver=SIML&assessment=any")
        assert "no published products of ZIMM." in page.text
        assert page.context.get("maps") or page.context.get("plot") or len(rows_on(page)) == 3
    alone = client.get("/products/?receiver=SIMX")
    assert rows_on(alone) == [] and "did you mean SIML?" in alone.text


def test_the_maps_address_opens_the_same_time_after_more_is_published(dataset):
    def opened(query):
        return Client().get(f"/tec/?assessment=any&{query}")

    with team.days_computed_once("tec"):
        made.run_of(dataset, first=SECOND, published=True)
        earlier = made.run_of(dataset, last=FIRST)
    old = opened("span=hours&step=8&quantity=roti")
    fields = old.context["map_form"]
    address = "&".join(f"{name}={fields[name].value()}" for name in ("span", "date", "hour"))
    assert address == f"span=hours&date={THIRD}&hour=0"

    publish(earlier)
    assert opened(address).context["window"] == old.context["window"] == (THIRD, THIRD, (0, 3))
    assert "no day to show on 2020-02-01" in opened("date=2020-02-01").text

    page = opened(f"{address}&quantity=roti&zoom=170,200,-20,5")
    layout = made.figure(page, "map")["layout"]
    assert (layout["xaxis"]["range"], layout["yaxis"]["range"]) == ([170, 200], [-20, 5])
    there_and_back = Client().get(link(Client().get(link(page, "/tec/daily/")), "/tec/"))
    assert made.figure(there_and_back, "map") == made.figure(page, "map")
