"""Files dropped on the Files tab, and a merge that is asked about."""

from playwright.sync_api import expect

from tecweb.datasets.models import Dataset, Receiver
from tecweb.runs.models import Task
from tests.browser.steps import press
from tests.browser.test_team import drop
from tests.processes import wait_until
from tests.tecweb.datasets.test_receivers import HERE, THERE, station


def test_from_dropped_files_to_a_merge(page, sign_in, admin_user, drain):
    sign_in(admin_user)
    page.goto("/datasets/new/")
    page.get_by_label("Name").fill("Two stations")
    page.get_by_role("button", name="Create").dblclick()
    page.locator("#tabs").get_by_role("link", name="Files").click()
    page.wait_for_url("**/files/")
    for name, data in (station(HERE, "BRUS") | station(THERE, "ZIMM")).items():
        drop(page, name, data)
    wait_until(lambda: Task.objects.count() == 2, "two uploads")
    drain()
    expect(page.locator("#contents table")).to_contain_text("ZIMM")
    assert Dataset.objects.count() == 1

    page.goto(Receiver.objects.get(name="BRUS").get_absolute_url())
    press(page, "Rename or merge", "link")
    page.get_by_label("Receiver’s name").fill("zimm")
    press(page, "Rename")
    expect(page.locator("main")).to_contain_text("They are 556 km apart")
    press(page, "Merge into ZIMM")
    expect(page.locator("main")).to_contain_text("BRUS is now ZIMM")
    page.once("dialog", lambda question: question.accept())
    press(page, "Forget")
    expect(page.locator("main")).not_to_contain_text("Formerly")
