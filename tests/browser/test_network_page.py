from datetime import date

from tecweb.accounts.services import create_user
from tecweb.runs.services import submit_run
from tests.baseline_truth import network_files
from tests.tecweb.team import dataset_of


def test_the_network_is_drawn_and_a_line_can_be_chosen(page, sign_in, drain):
    day = date(2020, 3, 1)
    run = submit_run(dataset_of(network_files()), "baselines", {}, day, day, None)
    drain()
    sign_in(create_user("viewer", ["viewer"]))
    page.goto(f"/runs/{run.pk}/")
    names = page.wait_for_selector("#map.drawn").evaluate("plot => plot.data.at(-1).text")
    assert names == ["SIMA", "SIMB", "SIMC"]

    page.locator("#vectors").get_by_role("link", name="→ SIMC").click()
    page.get_by_role("heading", name="→ SIMC").first.scroll_into_view_if_needed()
    residual_mm = page.wait_for_selector("#residuals.drawn").evaluate("plot => plot.data[1].y")
    assert 1 < max(residual_mm) < 200
    with page.expect_download() as download:
        page.get_by_role("link", name="Coordinates (SINEX)").click()
    assert download.value.path().read_text().startswith("%=SNX")
