"""The slice's page tells the truth about the file that its buttons give."""

import pandas as pd
from playwright.sync_api import expect

from tests.tecweb.team import days_computed_once
from tests.tecweb.tec import made


def test_downloads_follow_the_filters_as_typed_and_an_empty_slice_says_so(page):
    with days_computed_once("tec"):
        run = made.run_of(made.satellite_dataset(), published=True)
    page.goto("/links/?receiver=SIML")
    links = sum(run.products.values_list("links", flat=True))
    expect(page.locator("#count")).to_contain_text(f"{links:,} links match")

    lowest = page.get_by_label("Elevation (°) from", exact=True)
    lowest.fill("60")
    expect(page.locator("#cite")).to_be_hidden()
    with page.expect_download() as saving:
        page.get_by_role("button", name="CSV").click()
    rows = pd.read_csv(saving.value.path())
    assert 60 <= rows.elevation_deg.min() < 61

    lowest.fill("90")
    lowest.press("Enter")
    expect(page.locator("#count")).to_contain_text("No link matches")
