"""A large day's pages draw from a thinned copy, and say what the whole day would."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from django.core.files.storage import default_storage

from processing.simulation import Scenario, simulate
from tecweb.tec.models import LINKS_FILE
from tecweb.tec.queries import overview, stored
from tests.tecweb import team
from tests.tecweb.tec.made import figure, run_of

pytestmark = pytest.mark.django_db


@cache
def fast_files():
    with TemporaryDirectory() as folder:
        simulate(Path(folder), Scenario(interval_s=5, hours=2))
        return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture
def product(monkeypatch):
    monkeypatch.setattr(overview, "SMALL_LINKS", 1000)
    with team.days_computed_once("tec"):
        return run_of(team.dataset_of(fast_files()), published=True).products.get()


def test_the_copy_gives_the_answers_of_the_whole_day(product, client, monkeypatch):
    def answers():
        paths = ("track?limit=1000", "arcs", "arcs/0", "arcs/7")
        found = [client.get(f"/api/v1/products/{product.pk}/{path}").json() for path in paths]
        page = f"/products/{product.pk}/"
        return found, figure(client.get(page), "track"), figure(client.get(f"{page}arcs/"), "arc")

    assert len(overview.overview_of(product).day.links) < product.links / 5
    thinned = answers()
    monkeypatch.setattr(overview, "SMALL_LINKS", 10**9)
    assert thinned == answers()


def test_the_worker_stores_it_so_that_a_page_reads_no_links(product, client):
    default_storage.delete(product.day.artifacts.get(name=LINKS_FILE).file.name)
    assert figure(client.get(f"/products/{product.pk}/"), "track")


def test_an_older_day_gets_its_copy_on_first_use(product, client, monkeypatch):
    product.day.artifacts.filter(name=overview.FILE).delete()
    first = figure(client.get(f"/products/{product.pk}/"), "track")
    monkeypatch.delattr(stored, "own_result")
    assert figure(client.get(f"/products/{product.pk}/"), "track") == first
