import pytest
from playwright.sync_api import expect

from tecweb.accounts.services import create_user
from tecweb.runs.jobs import enqueue_due_jobs
from tests.archive_servers import DAYS, made, serving
from tests.tecweb import team


@pytest.fixture
def archive(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as archive:
        yield archive


def test_fetch_for_a_dataset_and_then_make_it_a_schedule(archive, page, sign_in, drain):
    for put in (archive.put_orbits, archive.put_biases, archive.put_station):
        put(DAYS[0])
    dataset = team.dataset_of({"obs": made(DAYS[0], "_MO.rnx")})
    sign_in(create_user("olga", ["operator"]))
    page.goto(dataset.get_absolute_url())
    expect(page.locator("#contents")).to_contain_text("No GNSS orbit covers")

    page.get_by_role("link", name="Fetch").click()
    page.get_by_role("button", name="Fetch what is missing").click()
    expect(page.locator("#fetch")).to_contain_text("Waiting for a worker")
    drain()
    expect(page.locator("#fetch")).to_contain_text("Fetched 2 files.")
    expect(page.locator("#contents")).not_to_contain_text("No GNSS orbit covers")

    page.get_by_role("link", name="Fetch").click()
    page.get_by_role("link", name="Make it a schedule").click()
    page.get_by_label("Name", exact=True).fill("Station")
    page.get_by_label("Publish each run").check()
    page.get_by_role("button", name="Start the schedule").click()
    expect(page.locator("#activity")).to_contain_text("No day processed yet")
    enqueue_due_jobs()
    drain()
    expect(page.locator("#activity tbody tr")).to_contain_text("published")

    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    page.goto("/schedules/")
    expect(page.locator("tbody tr")).to_contain_text("2024-03-04")
