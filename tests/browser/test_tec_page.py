"""A scientist finds the equatorial anomaly in a month, downloads those links and cites them."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from processing.simulation import Scenario, simulate
from tests.browser.steps import press
from tests.browser.test_tec_journeys import go_to, plotted, saved
from tests.tecweb import team
from tests.tecweb.tec import made

# One revolution a day, in the afternoon, and low enough for the crests to lie above the orbit.
MONTH = Scenario(days=30, hours=1.6, interval_s=60, f107=160, local_time_h=16, altitude_km=330)


def test_a_scientist_finds_the_equatorial_anomaly_and_cites_its_links(page, client, tmp_path):
    simulate(tmp_path, MONTH)
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    run = made.run_of(team.dataset_of(files), published=True, multipath_method="grid")

    page.goto("/")
    go_to(page, "TEC")
    expect(page.locator("#days")).to_contain_text("Left out")
    page.get_by_label("Assessment", exact=True).select_option("any")  # The days are short.
    press(page, "Show")
    expect(page.locator("#maps h2")).to_contain_text("2020-03-30")
    before = plotted(page, "map")
    assert len(before["Coastlines"]["x"]) > 4000
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator("#maps h2")).to_contain_text("2020-03-29")
    assert plotted(page, "map")["Ground tracks"]["x"] != before["Ground tracks"]["x"]

    press(page, "Latitude and date", "link")
    assert np.shape(plotted(page, "vtec-day")["Cells"]["z"]) == (45, 30)
    profile = plotted(page, "vtec-profile")
    day, night = (pd.Series(profile[n]["y"], profile[n]["x"], float) for n in ("Day", "Night"))
    south, north = day.loc[:0].idxmax(), day.loc[0:].idxmax()
    assert -20 <= south <= -8
    assert 8 <= north <= 20
    assert min(day[south], day[north]) > 1.1 * day[0] > 2 * night[0]

    press(page, "Links above the orbit, simulated", "link")
    limits = {"Magnetic latitude (°)": (-30, 30), "Local time (h)": (6, 18)}
    for name, (low, high) in limits.items():
        page.get_by_label(f"{name} from", exact=True).fill(str(low))
        page.get_by_label(f"{name} to", exact=True).fill(str(high))
    press(page, "Make the slice")
    got = pd.read_csv(saved(page, "CSV")[1])

    days = pd.concat(
        pd.read_csv(io.BytesIO(made.download(client, one, "csv")[1]))
        for one in run.products.order_by("date")
    )
    wanted = days.query("elevation_deg >= 30 and abs(qd_latitude_deg) <= 30")
    wanted = wanted[wanted.local_time_h.between(6, 18)]
    assert got.gps_time.str[:10].nunique() == 30
    ours, theirs = (
        rows.sort_values(["gps_time", "satellite"], ignore_index=True)[days.columns]
        for rows in (got, wanted)
    )
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    crest = got[(got.qd_latitude_deg - north).abs() < 2]
    daily = crest.groupby(crest.gps_time.str[:10]).vtec_tecu.mean()
    assert daily.mean() == pytest.approx(day[north], rel=0.01)

    citation = page.locator("#cite-text").inner_text()
    assert "SIML" in citation
    assert "simulated" in citation.lower()
    page.get_by_text("BibTeX", exact=True).click()
    expect(page.locator("#cite-bibtex")).to_contain_text("@")
    page.goto(next(word for word in citation.split() if "/cite/" in word).rstrip("."))
    pd.testing.assert_frame_equal(pd.read_csv(saved(page, "CSV")[1]), got)
