"""The home page, errors, the API's frame, and the cost of every list."""

from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tecweb.accounts.services import create_token, create_user
from tecweb.datasets.models import Dataset, Receiver, StoredFile
from tecweb.runs.models import Input, Run
from tests.tecweb import team

pytestmark = pytest.mark.django_db


def test_an_empty_site_says_what_to_do(client):
    assert "Sign in</a> to see work in progress" in client.get("/").text
    assert "Start with your files" in team.signed_in("operator").get("/").text


def test_navigation_offers_only_what_the_role_may_open(client):
    assert 'href="/datasets/"' not in client.get("/").text
    page = team.signed_in("viewer").get("/").text
    assert 'href="/datasets/"' in page
    assert 'href="/users/"' not in page


def test_errors_are_pages_or_json(client):
    assert "Nothing here" in client.get("/nowhere/").text
    assert client.get("/api/v1/nowhere").json()["detail"].startswith("Nothing here")
    assert "host name" in client.get("/", headers={"Host": "other.example"}).text
    assert "needs the operator role" in team.signed_in("viewer").get("/runs/new/").text
    assert client.get("/api/v1/runs?limit=0").json()["detail"].startswith("limit: ")


@pytest.mark.parametrize(
    "query",
    [
        *("page=0", "page=999", "page=x", "per_page=0", "per_page=x", "sort=nothing", "q=%00"),
        *("dataset=1e99", "dataset=99999999999999999999", "receiver=%00", "name=%00"),
    ],
)
def test_a_mangled_address_is_no_server_error(query):
    client = team.signed_in("viewer")
    for path in ("/runs/", "/datasets/", "/receivers/", "/api/v1/runs", "/api/v1/receivers"):
        assert client.get(f"{path}?{query}").status_code in (200, 400, 422)


def test_the_api_describes_itself(client):
    document = client.get("/api/v1/openapi.json").json()
    runs = document["paths"]["/api/v1/runs"]
    assert (runs["get"]["x-role"], runs["post"]["x-role"]) == ("visitor", "operator")
    page = client.get("/api/v1/docs").text
    assert all(f"<code>{path}</code>" in page for path in document["paths"])
    assert "items[].days_done" in page


def test_next_walks_through_a_filtered_list():
    Dataset.objects.bulk_create(Dataset(name=name) for name in ["a1", "b", "a2", "a3"])
    script, names, address = team.Script("viewer"), [], "/api/v1/datasets?q=a&limit=2"
    while address:
        page = script.get(address).json()
        names += [item["name"] for item in page["items"]]
        address = page["next"]
    assert (names, page["count"]) == (["a3", "a2", "a1"], 3)


def add_rows(numbers, dataset, run):
    """One more of everything that some list shows, for each number."""
    model = dataset.files.exclude(receiver=None).values().first()
    for number in numbers:
        day = date(2020, 3, 4) + timedelta(number)
        user = create_user(f"user{number}", ["operator"])
        create_token(run.created_by, "token")
        receiver = Receiver.objects.create(name=f"R{number}")
        receiver.hardware_changes.create(day=day, description="antenna")
        other = Dataset.objects.create(name="more", created_by=user)
        more = Run.objects.create(dataset=other, kind="tec", created_by=user)
        more.days.create(receiver="SIML", date=day)
        changed = {"id": None, "sha256": f"{number:064}", "receiver_id": receiver.pk}
        stored = StoredFile.objects.create(**model | changed)
        dataset.files.add(stored)
        dataset.unused_files.create(name="notes", outcome="rejected")
        Input.objects.create(run=run, file=stored)
        for status in ("succeeded", "failed"):
            added = run.days.create(receiver=receiver.name, date=day, status=status)
            run.note("a line", day=added)


def test_no_list_makes_more_queries_as_it_grows():
    script = team.Script("administrator")
    script.force_login(script.user)
    dataset = team.dataset_of(team.files(team.OBSERVATIONS))
    run = Run.objects.create(dataset=dataset, kind="tec", created_by=script.user)
    one_run, one_dataset = f"/runs/{run.pk}", f"/datasets/{dataset.pk}"
    both = ["/runs", "/datasets", "/receivers", "/users", one_run, one_dataset]
    both += [f"{one_run}/days", f"{one_run}/log", f"{one_dataset}/files"]
    paths = [f"{path}/" for path in both] + [f"/api/v1{path}" for path in both]
    paths += ["/", "/accounts/", f"{one_run}/provenance/", f"/api/v1{one_run}/inputs"]
    paths += ["/api/v1/tokens", f"/api/v1{one_dataset}/calendar"]

    def queries(path):
        with CaptureQueriesContext(connection) as captured:
            assert script.get(path).status_code == 200, path
        return len(captured)

    add_rows(range(2), dataset, run)
    queries("/api/v1/me")  # A token's first use is recorded.
    few = {path: queries(path) for path in paths}
    add_rows(range(2, 9), dataset, run)
    assert {path: queries(path) for path in paths} == few
