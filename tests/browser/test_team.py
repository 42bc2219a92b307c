"""The team's journey: from a first sign-in to a published run, with a real worker."""

import pytest
from playwright.sync_api import expect

from tecweb.accounts.services import one_time_sign_in_path
from tecweb.runs.models import Run
from tecweb.tec.models import Dcb
from tests.browser.steps import press
from tests.tecweb import team


def choose(page, inputs):
    files = [{"name": name, "mimeType": "", "buffer": data} for name, data in inputs.items()]
    page.get_by_label("Drop files").set_input_files(files)


def drop(page, name, data):
    script = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(script, [name, data.decode()])


def test_from_upload_to_a_published_run(page, worker):
    page.goto(one_time_sign_in_path())
    press(page, "Upload files", "link")
    page.get_by_label("Name").fill("March")
    # As on a slow line, the files will be chosen before the script that sends them has come.
    page.route("**/upload.js?*", lambda route: None)
    with page.expect_request("**/upload.js?*"):
        page.keyboard.press("Enter")

    # A zip, a copy of one of its files and a stray note; the last day's orbit is forgotten.
    inputs = team.files(without=[team.LAST_ORBIT])
    copy = next(iter(team.files(team.OBSERVATIONS).values()))
    choose(page, {"all.zip": team.zipped(inputs), "copy.rnx": copy, "notes.txt": b"Dear all\n"})
    page.unroute("**/upload.js?*")  # Which lets it through.
    expect(page.locator(".uploads")).to_contain_text(f"{len(inputs)} added, 1 duplicate, 1 skipped")
    expect(page.locator(".uploads")).to_contain_text("RINEX observations · SIML · 2020-03-02")
    expect(page.locator("#calendar td .ready")).to_have_count(2)
    expect(page.locator("#calendar")).to_contain_text("No GNSS orbit covers the day")
    expect(page.locator("#heading")).to_contain_text("simulated")

    press(page, "New run", "link")
    page.get_by_label("Title").fill("First try")
    page.get_by_label("Last day").fill("2020-063")
    press(page, "Ground station", "link")
    expect(page.locator("#preview")).to_contain_text("but this is a satellite")
    expect(page.get_by_role("button", name="Start run")).to_be_disabled()
    press(page, "Any other low-orbit satellite", "link")
    expect(page.get_by_label("Title")).to_have_value("First try")
    expect(page.get_by_label("Last day")).to_have_value("2020-063")
    expect(page.get_by_label("Elevation limit").first).to_have_value("25")
    expect(page.locator("#preview")).to_contain_text("2 of 3 days can run")
    page.get_by_label("First day").fill("2020-062")
    expect(page.locator("#preview")).to_contain_text("1 of 2 days can run")
    press(page, "Start run")
    expect(page.locator("#status")).to_have_text("partial")
    expect(page.locator("#progress")).to_contain_text("No GNSS orbit covers 2020-03-03")
    first = Run.objects.get()
    summary = first.days.get(status="succeeded").summary
    expect(page.locator("#removed")).to_contain_text(f"{summary['links']:,}")
    expect(page.locator("#removed")).to_contain_text(f"{max(summary['removed'].values()):,}")

    press(page, "March", "link")
    drop(page, team.LAST_ORBIT, team.files()[team.LAST_ORBIT])
    expect(page.locator("#calendar td .ready")).to_have_count(3)
    press(page, "First try", "link")
    press(page, "Retry failed days")
    expect(page.locator("#status")).to_have_text("succeeded")

    press(page, "Run again", "link")
    expect(page.get_by_label("First day")).to_have_value("2020-03-02")
    page.get_by_label("Elevation limit").first.fill("35")
    press(page, "Start run")
    expect(page.locator("#status")).to_have_text("succeeded")
    last, retry, _ = Run.objects.all()
    stored = Dcb.objects.filter(product__run=last, adopted=True).order_by("product__date")
    plot = page.locator("section", has_text="DCB of SIML").locator(".chart.drawn")
    shown = plot.evaluate("plot => plot.data.find(trace => trace.name === 'Adopted').y")
    assert len(shown) == 2
    assert shown == pytest.approx([dcb.tecu for dcb in stored], abs=0.005)

    press(page, "Compare", "link")
    expect(page.locator("#settings tbody tr")).to_have_text(["elevation_limit3525"])
    lost = last.days.first().summary["links"] - retry.days.first().summary["links"]
    assert lost < 0
    expect(page.locator("#days")).to_contain_text(f"{lost:,}")

    press(page, str(last), "link")
    press(page, "Publish", "link")
    press(page, "Publish 2 days")
    expect(page.locator("#status")).to_contain_text("published")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#latest tbody a")).to_have_text([last.title])
    expect(page.locator("#latest tbody")).to_contain_text(str(last))
