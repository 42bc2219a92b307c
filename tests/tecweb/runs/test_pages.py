"""Starting, watching, repeating and comparing runs, by page and by API."""

from datetime import date

import pytest

from tecweb.datasets.services import add_upload
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import Run
from tecweb.runs.services import submit_run
from tests.tecweb import team


@pytest.fixture
def dataset(db, monkeypatch):
    """Three days of 360 epochs. The last has no orbit."""
    monkeypatch.setitem(KINDS, "count", team.COUNT)
    inputs = team.files(team.OBSERVATIONS, team.GNSS_ORBITS, without=[team.LAST_ORBIT])
    return team.dataset_of(inputs)


@pytest.fixture
def operator(db):
    return team.signed_in("operator")


@pytest.fixture
def run(dataset, drain):
    run = submit_run(dataset, "count", {"limit": 20}, title="First try")
    drain()
    return run


def form_of(dataset):
    return f"/runs/new/?dataset={dataset.pk}&kind=count"


def test_the_form_derives_from_the_settings(operator, dataset):
    page = operator.get(form_of(dataset)).text
    for part in (
        'name="limit" value="10"',
        "(deg)",
        "Epochs to drop.",
        "From 0 to 90.",
        ">median<",
    ):
        assert part in page
    assert 'name="limit" value="45"' in operator.get(f"{form_of(dataset)}&preset=high").text


def test_the_form_starts_a_run(operator, dataset):
    given = {"first": "2020-062", "last": "2095-1", "limit": "12,5", "strict": "no", "method": ""}
    response = operator.post(form_of(dataset), given)
    run = Run.objects.get()
    assert response.url == run.get_absolute_url()
    assert run.given == {"limit": 12.5, "strict": False}
    assert [day.date for day in run.days.all()] == [date(2020, 3, 2)]


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"limit": "91"}, "outside the range 0 to 90 deg"),
        ({"first": "March"}, "is not a day"),
        ({"first": "2020-03-03", "last": "2020-03-01"}, "is after the last"),
        ({"first": "2021-01-01"}, "othing to process"),
    ],
)
def test_a_mistake_is_explained_and_starts_nothing(operator, dataset, given, complaint):
    assert complaint in operator.post(f"/runs/preview/{dataset.pk}/count/", given).text
    assert complaint in operator.post(form_of(dataset), given).text
    assert not Run.objects.exists()


def test_the_preview_says_what_is_missing(operator, dataset):
    page = operator.post(f"/runs/preview/{dataset.pk}/count/").text
    assert "2 of 3 days can run" in page
    assert "SIML: 2020-03-03" in page


def test_progress_is_polled_until_the_run_ends(operator, dataset, drain):
    address = f"/runs/{submit_run(dataset, 'count').pk}/progress/"
    page = operator.get(address).text
    assert "0 of 3 days done, 1 failed" in page
    assert "No worker is running" in page
    drain()
    assert operator.get(address)["HX-Refresh"] == "true"


def test_a_run_shows_its_failures_removals_log_and_origin(operator, run):
    response = operator.get(f"/runs/{run.pk}/")
    assert "No GNSS orbit covers 2020-03-03" in response.text
    assert "Below elevation limit" in response.text
    assert vars(response.context["counts"]) == {
        "days_rejected": 0,
        "kept": 680,
        "removed": {"below_elevation_limit": 40},
    }
    assert (
        "2020-03-03</time>"
        not in operator.get(f"/runs/{run.pk}/days/?status=succeeded").text.partition("<table")[2]
    )
    assert "no GNSS orbit" in operator.get(f"/runs/{run.pk}/log/?level=error").text
    assert run.inputs.first().sha256 in operator.get(f"/runs/{run.pk}/provenance/").text


def test_the_list_shows_each_runs_days(operator, run):
    assert "2 of 3, 1 failed" in operator.get("/runs/?sort=dataset").text


def test_cancel_and_its_refusal(operator, dataset):
    address = f"/runs/{submit_run(dataset, 'count').pk}/cancel/"
    assert "The run is cancelled" in operator.post(address, follow=True).text
    assert "has already ended" in operator.post(address, follow=True).text


def test_run_again_starts_from_the_earlier_settings(operator, run):
    page = operator.get(f"/runs/{run.pk}/again/").text
    assert 'name="limit" value="20"' in page
    assert 'value="First try"' in page


def test_two_runs_are_compared(operator, dataset, run, drain):
    add_upload(dataset, team.LAST_ORBIT, team.files()[team.LAST_ORBIT])
    script = team.Script("operator")
    second = script.send(f"/runs/{run.pk}/again", {"settings": {"limit": 5}}).json()
    assert second["title"] == "First try"
    drain()
    found = script.read(f"/runs/{second['id']}/compare/{run.pk}")
    assert found["settings"] == [{"name": "limit", "run": 5, "other": 20}]
    assert [file["name"] for file in found["inputs_only_in_run"]] == [team.LAST_ORBIT]
    assert [(day["links"], day["other_links"]) for day in found["days"]] == [
        *[(355, 340)] * 2,
        (355, None),
    ]
    page = operator.get(f"/runs/compare/?run={second['id']}", follow=True).text
    assert "+15" in page
    assert team.LAST_ORBIT in page


def test_visitors_see_a_run_only_while_it_is_published(client, operator, run, settings):
    def seen():
        statuses = [
            client.get(p).status_code for p in (f"/runs/{run.pk}/", f"/api/v1/runs/{run.pk}")
        ]
        return statuses, client.get("/api/v1/receivers").json().get("count")

    assert seen() == ([404, 404], 0)
    operator.post(f"/runs/{run.pk}/publish/")
    assert seen() == ([200, 200], 1)
    assert "/files/" not in client.get(f"/runs/{run.pk}/provenance/").text
    settings.TECWEB_PRIVATE = True
    assert seen() == ([302, 401], None)
    settings.TECWEB_PRIVATE = False
    operator.post(f"/runs/{run.pk}/unpublish/")
    assert seen() == ([404, 404], 0)


@pytest.mark.parametrize(
    ("query", "count"),
    [
        *(("status=partial", 1), ("status=failed", 0), ("published=false", 1)),
        *(("published=true", 0), ("receiver=siml", 1), ("receiver=x", 0), ("q=first", 1)),
    ],
)
def test_the_page_and_the_api_filter_alike(operator, run, query, count):
    assert operator.get(f"/runs/?{query}").context["table"].paginator.count == count
    assert operator.get(f"/api/v1/runs?{query}").json()["count"] == count


def test_a_script_submits_follows_retries_and_publishes(dataset, drain):
    script = team.Script("operator")
    body = {"dataset": dataset.pk, "kind": "count", "preset": "high", "first": "2020-062"}
    assert [bool(day["missing"]) for day in script.send("/runs/preview", body).json()] == [0, 1]
    path = f"/runs/{script.send('/runs', body).json()['id']}"
    drain()
    run = script.read(path)
    assert (run["status"], run["days_done"], run["days_failed"]) == ("partial", 1, 1)
    assert run["links_removed"] == {"below_elevation_limit": 45}
    assert script.read(f"{path}/days?status=failed")["items"][0]["date"] == "2020-03-03"
    lines = script.read(f"{path}/log")["items"]
    assert script.read(f"{path}/log?after={lines[0]['id']}")["items"] == lines[1:]

    add_upload(dataset, team.LAST_ORBIT, team.files()[team.LAST_ORBIT])
    retry = script.send(f"{path}/retry").json()
    assert "no results to publish" in script.send(f"/runs/{retry['id']}/publish").text
    drain()
    published = script.send(f"/runs/{retry['id']}/publish").json()
    assert (published["status"], published["retry_of"]) == ("succeeded", run["id"])
    assert published["published_at"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"settings": {"limt": 1}}, "did you mean limit?"),
        ({"preset": "low"}, "there are high"),
        ({"kind": "other"}, "no kind of run"),
        ({"dataset": 0}, "no dataset 0"),
        ({"first": "01/02/2020"}, "is not a day"),
        ({"from": "2020-03-02"}, "from: "),
    ],
)
def test_a_script_is_told_its_mistake(dataset, change, complaint):
    response = team.Script("operator").send(
        "/runs", {"dataset": dataset.pk, "kind": "count"} | change
    )
    assert response.status_code == 422
    assert complaint in response.json()["detail"]


def test_the_api_lists_each_kinds_settings(client, dataset):
    kinds = {kind["name"]: kind for kind in client.get("/api/v1/run-kinds").json()["items"]}
    assert kinds["count"]["presets"] == {"high": {"limit": 45}}
    assert kinds["count"]["settings"]["limit"]["maximum"] == 90
    assert kinds["count"]["settings"]["method"]["enum"] == ["mean", "median", None]
