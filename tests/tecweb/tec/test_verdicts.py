"""Assessments wherever days are shown, and verdicts that follow identical content."""

import csv
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from importlib import import_module

import pytest
from django.apps import apps
from django.utils.html import strip_tags

from tecweb.tec.models import LINKS_FILE, Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.content import same_values
from tecweb.tec.services.reviews import review
from tests.stored import releases
from tests.tecweb import team
from tests.tecweb.tec import made
from tests.tecweb.tec.made import FIRST

pytestmark = pytest.mark.django_db


def first_day(dataset, **values):
    with team.days_computed_once("tec"):
        return made.run_of(dataset, last=FIRST, **values).products.get()


def test_a_verdict_follows_the_same_values_in_other_bytes(dataset, admin_user):
    old = first_day(dataset)
    (given,) = review([old.pk], "rejected", "Antenna test.", admin_user)
    same, renamed = (
        first_day(dataset),
        first_day(team.dataset_of(team.files()), dcb_minimum_pairs=1),
    )
    assert renamed.day.read(LINKS_FILE) != old.day.read(LINKS_FILE)
    for product in (same, renamed):
        carried = product.reviews.get()
        assert (product.review_state, carried.comment) == ("rejected", "Antenna test.")
        assert (carried.carried_from, carried.created_at) == (old, given.created_at)

    assert len(review([renamed.pk], "accepted", "", admin_user)) == 1
    assert set(Product.objects.values_list("review_state", flat=True)) == {"accepted"}
    assert first_day(dataset).reviews.get().carried_from == renamed


def test_other_content_starts_unreviewed_and_shows_earlier_verdicts(
    dataset, admin_user, admin_client, client
):
    review([first_day(dataset).pk], "rejected", "Antenna test.", admin_user)
    other = first_day(dataset, elevation_limit=35, published=True)
    assert other.review_state == "unreviewed"
    assert other.suspicion.endswith("An earlier version was rejected.")
    assert "Antenna test." in admin_client.get(other.get_absolute_url()).text
    assert "Antenna test." not in client.get(other.get_absolute_url()).text  # Never published.


@pytest.mark.parametrize("column", ["stec_tecu", "stec_sigma_tecu", "vtec_tecu", "time_s"])
def test_one_changed_link_is_other_content(dataset, column):
    links = stored.result_of(first_day(dataset)).links
    for change, same in ((1e-4, True), (0.01, False)):
        values = getattr(links, column).copy()
        values[len(values) // 2] += change
        assert same_values(links, replace(links, **{column: values})) == same


def test_the_assessment_is_shown_wherever_the_day_is(run, admin_client):
    product = run.products.get(date=FIRST)
    reason = "The links cover 3.0 of the 24 hours."
    assert reason in product.reasons and product.assessment != "good"
    pages = ("/products/", "/reviews/", "/dcb/", f"/runs/{run.pk}/", f"/runs/{run.pk}/days/")
    for path in (*pages, product.get_absolute_url()):
        text = strip_tags(admin_client.get(path).text)
        assert reason in text, path
        assert ("Quality" in text) == ("only counts the links with negative TEC" in text), path
    assert product.get_absolute_url() not in admin_client.get("/reviews/?assessment=good").text


def test_the_series_says_how_each_day_was_reviewed(run, admin_user, client):
    review([run.products.get(date=FIRST).pk], "rejected", "Test.", admin_user)
    rows = csv.DictReader(client.get("/api/v1/dcb.csv").text.splitlines())
    states = [row["review"] for row in rows if row["adopted"] == "true"]
    assert states == ["rejected", "unreviewed", "unreviewed"]


def test_a_refused_verdict_keeps_the_ticks(run, admin_client):
    ticked = [product.pk for product in run.products.all()[:2]]
    text = admin_client.post("/reviews/", {"products": ticked, "state": "rejected"}).text
    assert "Say in a comment why" in text
    assert re.findall(r'value="(\d+)"[^>]* checked', text) == list(map(str, ticked))


def test_one_day_gets_a_table_and_no_chart(dataset, admin_client):
    product = first_day(dataset)
    for page in (product.run, product.receiver):
        text = admin_client.get(page.get_absolute_url()).text
        assert 'id="dcb"' not in text and f"{abs(product.adopted_dcbs[0].tecu):.2f}" in text


def test_the_migration_gives_what_a_run_would_and_survives_a_damaged_summary(run):
    names = ("assessment", "reasons", "hours", "content")
    before = list(Product.objects.values_list(*names))
    Product.objects.update(assessment="good", reasons=[], hours=None, content="")
    run.days.filter(date=FIRST).update(summary={"format_version": 1})
    import_module("tecweb.tec.migrations.0003_assess_stored_days").assess(apps, None)
    *sound, damaged = Product.objects.values_list(*names)
    assert sound == before[:2]
    assert damaged[:3] == ("doubtful", ["Its stored summary cannot be read."], None)


def test_the_day_shows_what_the_adjustment_did(dataset, admin_client):
    product = first_day(dataset)
    product.day.summary["systems"]["G"] |= {
        "satellite_dcbs": {
            "G01": {"tecu": 1.3, "sigma_tecu": 0.1, "published_tecu": 1.0},
            "G05": {"tecu": -8.0, "sigma_tecu": 0.2, "published_tecu": 2.0},
            "G09": {"tecu": 4.0, "sigma_tecu": 0.2, "published_tecu": None},
        },
        "freed_satellites": ["G05"],
        "background": "map",
        **{"relevelled_arcs": 2, "relevelled_links": 90, "withheld_arcs": 1, "withheld_links": 40},
    }
    product.day.save()
    text = strip_tags(admin_client.get(product.get_absolute_url()).text)
    for words in (
        "by 0.30 TECU RMS from the published",
        "G05 (−10.0 TECU)",
        "The IONEX map",
        "2, with 90 links, take their level",
        "1, with 40 links, have no absolute TEC",
    ):
        assert words in text


def test_the_days_of_release_1_are_assessed_and_its_runs_known_as_published(tmp_path):
    releases.unpack(releases.RELEASES[0], tmp_path)
    releases.python("tecweb", "manage", "migrate", home=tmp_path / "home")
    with closing(sqlite3.connect(tmp_path / "home/tecweb.sqlite3")) as database:
        columns = "assessment, reasons, hours, hours_estimated, content"
        products = database.execute(f"SELECT {columns} FROM tec_product").fetchall()
        runs = database.execute("SELECT was_published FROM runs_run WHERE published_at").fetchall()
    assert products and set(runs) == {(1,)}
    for assessment, reasons, hours, estimated, content in products:  # All of them are short.
        assert assessment != "good" and f"cover about {hours:.0f} of the 24 hours" in reasons
        assert estimated and len(content) == 64


def test_a_day_on_its_own_datum_is_marked(dataset, admin_client):
    first_day(dataset)
    product = made.run_of(dataset, made.SECOND, made.SECOND, dcb_method="joint").products.get()
    assert product.adopted_dcbs[0].own_datum
    marked = made.traces(admin_client.get("/dcb/"), "dcb")["Own datum"]
    assert marked["meta"]["links"] == [product.get_absolute_url()]
