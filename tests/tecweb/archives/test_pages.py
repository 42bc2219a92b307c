"""Fetching for a dataset, and keeping schedules, through the pages and the API."""

import pytest

from tecweb.archives.models import Schedule
from tecweb.datasets.models import Dataset
from tecweb.runs.models import Task
from tests.archive_servers import DAYS, made, orbits
from tests.tecweb import team

pytestmark = pytest.mark.django_db
DAY = DAYS[0]
RECIPE = {"name": "Daily", "fetch": "on", "days_back": 21, "every_minutes": 60}


@pytest.fixture
def dataset():
    return team.dataset_of({"obs": made(DAY, "_MO.rnx")})


def test_the_button_fetches_in_the_background(archive, dataset, drain):
    names = [archive.put_orbits(DAY), archive.put_biases(DAY)]
    client, address = team.signed_in("operator"), f"/datasets/{dataset.pk}/fetch/"
    assert "<dt>GPS orbits</dt><dd>2024-03-04</dd>" in client.get(address).text
    assert "Waiting for a worker" in client.post(address, follow=True).text
    assert "is under way" in client.post(address).text
    assert archive.requests == []
    drain()
    assert sorted(file.name for file in dataset.files.all()) == sorted([*names, "obs"])
    progress = client.get(f"{address}progress/")
    assert "Fetched 2 files." in progress.text
    assert "Not found: Kp and F10.7 for 2024-03-04." in progress.text
    assert "uploaded" in progress["HX-Trigger"]
    assert "<dt>GPS orbits" not in client.get(address).text


def test_orbits_of_another_dataset_are_not_fetched_again(archive, dataset, drain):
    team.dataset_of({"sp3": orbits(DAY)})
    name = archive.put_orbits(DAY)
    team.Script("operator").send(f"/datasets/{dataset.pk}/fetch")
    drain()
    assert archive.requests
    assert not archive.asked_for(name)


def test_observations_by_name_through_the_api(archive, drain):
    names = [archive.put_station(DAY), archive.put_orbits(DAY)]
    dataset, script = team.dataset_of({}), team.Script("operator")
    address, body = f"/datasets/{dataset.pk}/fetch", {"receivers": ["simg"], "first": "2024-064"}
    assert script.send(address, body).status_code == 202
    assert script.send(f"{address}/cancel").json()["status"] == "cancelled"
    script.send(address, body)
    drain()
    assert script.read(address)["message"].startswith("Fetched 2 files.")
    assert {file.name for file in dataset.files.all()} == set(names)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "no day to fetch for"),
        ({"url": "http://127.0.0.1/"}, "url: no such field"),
        ({"receivers": ["../a"], "first": "2024-064"}, "No source has observations"),
        ({"products": ["all"], "first": "2024-064"}, "Select a valid choice"),
        ({"products": ["orbits"], "first": "0001-01-01"}, "before GPS began"),
    ],
)
def test_a_fetch_that_cannot_be(body, cause):
    response = team.Script("operator").send(f"/datasets/{team.dataset_of({}).pk}/fetch", body)
    assert response.status_code == 422
    assert cause in response.json()["detail"]
    assert not Task.objects.exists()


@pytest.mark.parametrize(
    ("text", "cause"), [("", "No archives are configured"), ("[", "sources.toml")]
)
def test_without_sources_the_page_says_why(archive, dataset, text, cause):
    archive.sources.write_text(text)
    client = team.signed_in("operator")
    assert client.post(f"/datasets/{dataset.pk}/fetch/").text.count(cause) == 1
    assert client.get("/schedules/sources/").status_code == 200
    assert not Task.objects.exists()


def test_a_schedule_through_the_pages(drain):
    client = team.signed_in("operator")
    given = RECIPE | {"name": team.MARKUP, "receivers": "swarm-a; zimm", "first": "2024-064"}
    given |= {"last": "2024-064", "set-elevation_limit": "30", "products": ["maps"]}
    address = client.post("/schedules/new/", given)["Location"]
    schedule = Schedule.objects.get()
    assert (schedule.receivers, schedule.settings) == (["SWARM A", "ZIMM"], {"elevation_limit": 30})
    client.post(f"{address}check/")
    drain()
    assert "Not found: observations of ZIMM for 2024-03-04." in client.get(address).text
    assert 'value="SWARM A, ZIMM"' in client.get(f"{address}edit/").text
    for path in ("/schedules/", address, f"{address}edit/"):
        assert team.MARKUP not in client.get(path).text

    for page in ("/schedules/new/", f"{address}edit/"):
        refusal = client.post(page, RECIPE | {"receivers": ""}).text
        assert "would never get a file" in refusal and "ask an administrator" in refusal
    client.post(f"{address}edit/", RECIPE | {"receivers": "zimm"})
    client.post(f"{address}pause/")
    schedule.refresh_from_db()
    assert (schedule.receivers, schedule.products, schedule.paused) == (["ZIMM"], [], True)
    client.post(f"{address}delete/")
    assert (Schedule.objects.count(), Dataset.objects.count(), Task.objects.count()) == (0, 1, 0)


def test_a_schedule_through_the_api(dataset, drain):
    script = team.Script("operator")
    body = {"name": "Daily", "dataset": dataset.pk, "settings": {"elevation_limit": "30"}}
    address = f"/schedules/{script.send('/schedules', body).json()['id']}"
    changed = script.send(address, {"publish": True, "receivers": ["champ"]}, "patch").json()
    assert (changed["publish"], changed["fetch"], changed["receivers"]) == (True, True, ["CHAMP"])
    assert (changed["dataset"], changed["settings"]) == (dataset.pk, {"elevation_limit": 30})
    assert script.send(f"{address}/checks").status_code == 202
    drain()
    assert "Waiting for inputs" in script.read(f"{address}/checks")["items"][0]["message"]
    assert script.read(f"{address}/days")["count"] == 0
    assert script.read("/sources")["items"][0]["name"] == "CAS"
    assert script.send(address, method="delete").status_code == 204
    assert script.read("/schedules")["count"] == 0


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"kind": "slips"}, "kind is tec or clocks"),
        ({"settings": {"elevation": 1}}, "did you mean elevation_limit"),
        ({"every_minutes": 0}, "every_minutes"),
        ({"first": "2024-065", "last": "2024-064"}, "is after the last"),
        ({"fetch": False, "receivers": ["champ"]}, "Switch this on"),
        ({"kind": "clocks", "receivers": ["champ"]}, "Only a TEC schedule"),
        ({"dataset": 999}, "dataset"),
        ({"folder": ".."}, "is not a folder under"),
    ],
)
def test_a_schedule_that_cannot_be(body, cause, settings, tmp_path):
    settings.TECWEB_DATA_ROOTS = [tmp_path]
    response = team.Script("administrator").send("/schedules", {"name": "Daily"} | body)
    assert response.status_code == 422
    assert cause in response.json()["detail"]
    assert not Dataset.objects.exists()


def test_only_an_administrator_chooses_or_sees_a_folder(settings, tmp_path):
    settings.TECWEB_DATA_ROOTS = [tmp_path]
    body, operator = {"name": "Daily", "folder": "archive"}, team.Script("operator")
    assert operator.send("/schedules", body).status_code == 403
    created = team.Script("administrator").send("/schedules", body).json()
    assert created["folder"] == str(tmp_path / "archive")

    address, browser = f"/schedules/{created['id']}", team.signed_in("operator")
    assert operator.send(address, {"paused": True}, "patch").json()["folder"] is None
    assert browser.post(f"{address}/edit/", RECIPE | {"folder": "."}).status_code == 302
    assert str(tmp_path) not in browser.get(f"{address}/").text
    assert Schedule.objects.get().folder == created["folder"]
