"""The journeys of the scientist and the reviewer, and a real day from upload to download."""

import hashlib
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from processing.tec.products import from_netcdf
from tecweb.accounts.services import create_user, one_time_sign_in_path
from tecweb.datasets.models import Receiver
from tecweb.tec.models import Product, Review
from tecweb.tec.queries import stored
from tests.browser.steps import press
from tests.tecweb.tec import made


def go_to(page, name):
    page.get_by_role("navigation", name="Main").get_by_role("link", name=name).click()


def saved(page, name, role="link"):
    with page.expect_download() as waiting:
        press(page, name, role)
    return waiting.value.suggested_filename, Path(waiting.value.path())


def plotted(page, name):
    data = page.locator(f"#{name}.drawn").evaluate("element => element.data")
    return {trace.get("name"): trace for trace in data}


def click_on(page, element):
    """Plotly hears of points through the layer above them, and only after a hover."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator(".chart.on-link").wait_for()
    page.mouse.down()
    page.mouse.up()


def close_to(values):
    return pytest.approx(list(values), abs=1e-3)


def test_a_scientist_finds_looks_at_and_downloads_products(page, tmp_path):
    dataset = made.satellite_dataset()
    older = made.run_of(dataset, made.SECOND, made.SECOND, published=True, elevation_limit=35)
    run = made.run_of(dataset, published=True)
    product = run.products.get(date=made.SECOND)
    links = stored.result_of(product).links

    page.goto("/")
    go_to(page, "Products")
    page.get_by_label("SIML (simulated)").check()
    page.get_by_label("From").fill("2020-062")
    press(page, "Filter")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.get_by_label("Format").select_option("csv")
    with zipfile.ZipFile(saved(page, "Download zip", "button")[1]) as archive:
        files = json.loads(archive.read("manifest.json"))["files"]
        assert [file["date"] for file in files] == ["2020-03-02", "2020-03-03"]
        assert all(
            hashlib.sha256(archive.read(f["name"])).hexdigest() == f["sha256"] for f in files
        )

    press(page, "2020-03-02", "link")
    expect(page.locator("#heading")).to_contain_text("simulated")
    medians = [np.median(links.vtec_tecu[links.time_s == t]) for t in np.unique(links.time_s)]
    halves = page.locator("#track.drawn").evaluate("plot => plot.data.filter(t => t.customdata)")
    assert sorted(v for half in halves for v in half["marker"]["color"]) == close_to(
        sorted(medians)
    )
    name, path = saved(page, "netCDF")
    assert np.array_equal(from_netcdf(path.read_bytes()).links.stec_tecu, links.stec_tecu)
    ready_line = page.locator("#python").text_content()
    subprocess.run([sys.executable, "-c", ready_line], cwd=tmp_path, check=True)
    assert (tmp_path / name).read_bytes() == path.read_bytes()

    press(page, "Arcs", "link")
    page.get_by_label("Arc", exact=True).select_option("3")
    page.wait_for_url("**/?arc=3")
    arc, shown = links.take(links.arc == 3), plotted(page, "arc")
    assert shown["Levelled TEC"]["y"] == close_to(arc.relative_stec_tecu)
    assert shown["Phase TEC"]["y"] == close_to(arc.phase_stec_tecu)
    assert shown["Elevation"]["y"] == close_to(arc.elevation_deg)
    first_bar = plotted(page, "arcs")["Arc"]["customdata"][0]
    click_on(page, page.locator("#arcs .js-line").first)
    page.wait_for_url(f"**/?arc={first_bar}")

    press(page, "Overview", "link")
    page.locator("#versions").get_by_role("link", name=str(older)).click()
    expect(page.locator("#heading")).to_contain_text("superseded")


def test_a_reviewer_studies_the_history_and_judges_days(page, sign_in):
    run = made.run_of(made.satellite_dataset())
    dcbs = made.adopted(run)
    Product.objects.update(suspicion="Poor quality.")
    Receiver.objects.get().hardware_changes.create(day=made.THIRD, description="New <b>antenna")
    sign_in(create_user("reviewer", ["reviewer"]))

    page.goto("/")
    go_to(page, "DCB")
    assert plotted(page, "dcb")["Adopted"]["y"] == close_to(dcb.tecu for dcb in dcbs)
    expect(page.locator("#dcb .annotation-text")).to_have_text("New <b>antenna")
    page.get_by_label("Unit").select_option("ns")
    page.get_by_label("F10.7").check()
    press(page, "Update")
    page.wait_for_url(re.compile("unit=ns"))
    press(page, "Uploaded series", "link")
    table = b"date,Temperature (K)\n2020-03-01,290\n2020-03-03,293\n"
    page.get_by_label("File").set_input_files({"name": "t.csv", "mimeType": "", "buffer": table})
    press(page, "Upload and show")
    shown = plotted(page, "dcb")
    assert shown["Adopted"]["y"] == close_to(dcb.ns for dcb in dcbs)
    assert shown["Raw"]["y"] == close_to(dcb.raw_ns for dcb in dcbs)
    assert shown["F10.7 (sfu)"]["y"] == close_to(dcb.product.f107_sfu for dcb in dcbs)
    assert shown["Temperature (K)"]["y"] == [290, 293]

    click_on(page, page.locator("#dcb .trace:has(.errorbar) .point").nth(1))
    expect(page.locator("h1")).to_have_text("SIML 2020-03-02")
    page.get_by_label("Comment").fill("The orbit was raised.")
    page.keyboard.press("Enter")
    press(page, "Reject")
    expect(page.locator("#heading")).to_contain_text("rejected")

    go_to(page, "Reviews")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.get_by_label("All", exact=True).check()
    press(page, "Accept")
    expect(page.get_by_role("status")).to_have_text("2 days are accepted.")
    expect(page.locator("tbody")).to_contain_text("No day waits here")
    press(page, "Audit trail", "link")
    expect(page.locator("tbody tr").last).to_contain_text("The orbit was raised.")
    assert [review.state for review in Review.objects.all()] == ["accepted", "accepted", "rejected"]

    go_to(page, "Multipath")
    expect(page.locator(".stats")).to_contain_text("Links in 1 day")  # Since the new antenna.
    page.get_by_label("From", exact=True).fill("2020-03-03")
    page.get_by_label("Less the map from").fill("2020-03-01")
    page.get_by_label("Cells").select_option("10")
    press(page, "Show")
    page.wait_for_url(re.compile("step=10"))
    first, _, third = (stored.result_of(dcb.product).sky["G"].on_grid(10).code1_m for dcb in dcbs)
    cells = page.locator("#sky-code1.drawn").evaluate("element => element.data[0].marker.color")
    assert cells == close_to((third - first)[np.isfinite(third - first)])


def test_grace_from_upload_to_the_commands_product(page, worker, reference_data, tmp_path):
    inputs = sorted((reference_data / "leo" / "grace-b-2010-208").iterdir())
    page.goto(one_time_sign_in_path())
    press(page, "Upload files", "link")
    page.get_by_label("Name").fill("GRACE-B")
    page.keyboard.press("Enter")
    page.wait_for_url(re.compile(r"/datasets/\d+/$"))  # Loaded, with the script that uploads.
    page.get_by_label("Drop files").set_input_files(inputs)
    expect(page.locator(".uploads")).to_contain_text(f"{len(inputs)} added")
    press(page, "New run", "link")
    press(page, "Start run")
    expect(page.locator("#status")).to_have_text("succeeded")

    files = {path.name: path.read_bytes() for path in inputs}
    expected = made.command_output(files, tmp_path, "--format=csv", "--format=netcdf")
    (day,) = json.loads(expected["summary.json"])["days"]
    adopted = page.locator("#dcbs tr", has_text="adopted")
    expect(adopted).to_contain_text(f"{abs(day['dcb'][0]['tecu']):.2f}")
    expect(page.locator("#sky-tec.drawn, #track.drawn")).to_have_count(2)
    press(page, "Open the day", "link")
    for title in ("CSV", "netCDF"):
        name, path = saved(page, title)
        assert path.read_bytes() == expected[name], name
