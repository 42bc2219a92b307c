"""Half a day is held back, a rejection survives a re-run, and a mistake is deleted."""

import pytest
from playwright.sync_api import expect

from tecweb.accounts.services import create_user
from tecweb.datasets.models import Dataset, Receiver
from tecweb.runs.models import Run
from tecweb.tec.models import Product
from tests.browser.steps import press
from tests.tecweb import team
from tests.tecweb.tec import made


@pytest.fixture(autouse=True)
def _member(page, sign_in):
    sign_in(create_user("ada", ["operator", "reviewer"]))
    with team.days_computed_once("tec"):
        yield


def test_half_a_day_is_held_back(page):
    whole = made.run_of(made.satellite_dataset(), published=True)
    half = made.run_of(made.dataset_with_half_a_day())
    page.goto(half.get_absolute_url())
    expect(page.locator("#assessments")).to_contain_text("cut short")
    press(page, "Publish", "link")
    worse = page.locator("#replacements tr.worse")
    expect(worse).to_contain_text("2020-03-02")
    expect(worse).to_contain_text("It covers 1.5 h, and the current version 3.0 h.")
    press(page, "Publish 2 days and those ticked")
    expect(page.locator("#held-back")).to_contain_text("1 day is held back")
    assert Product.objects.get(leading=True, date=made.SECOND).run == whole

    press(page, "See why, or publish anyway", "link")
    page.get_by_label("Publish anyway").check()
    press(page, "Publish the ticked days")
    expect(page.get_by_role("main")).to_contain_text("1 day is now the current version")
    assert Product.objects.get(leading=True, date=made.SECOND).run == half


def test_a_rejection_survives_a_run_again(page, drain):
    run = made.run_of(made.satellite_dataset(), last=made.FIRST)
    page.goto("/reviews/")
    page.get_by_label("SIML 2020-03-01").check()
    press(page, "Reject")
    expect(page.get_by_role("main")).to_contain_text("Say in a comment why")
    expect(page.get_by_label("SIML 2020-03-01")).to_be_checked()
    page.get_by_label("Comment").fill("The antenna was being tested.")
    press(page, "Reject")
    expect(page.get_by_role("main")).to_contain_text("1 day is rejected")

    page.goto(run.get_absolute_url())
    press(page, "Run again", "link")
    press(page, "Start run")
    expect(page.locator("#progress")).to_be_visible()
    drain()
    press(page, "Open the day", "link")
    expect(page.get_by_role("main")).to_contain_text("rejected this day: The antenna was being")
    expect(page.locator("#reviews")).to_contain_text("Given on an identical version")
    assert page.url.endswith(Product.objects.exclude(run=run).get().get_absolute_url())


def test_a_mistake_is_deleted_with_its_dataset_and_receiver(page):
    misnamed = {name: data.replace(b"SIML", b"OOPS") for name, data in team.files().items()}
    run = made.run_of(team.dataset_of(misnamed), last=made.FIRST)
    assert Receiver.objects.get().name == "OOPS"
    page.goto(run.get_absolute_url())
    press(page, "Archive or delete", "link")
    page.get_by_label("Also delete the dataset").check()
    press(page, "Delete the run")
    expect(page.get_by_role("main")).to_contain_text("No runs yet")
    assert not any(model.objects.exists() for model in (Run, Product, Dataset, Receiver))
