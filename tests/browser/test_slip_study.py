from datetime import date

import numpy as np

from tecweb.accounts.services import create_user
from tecweb.runs.services import submit_run
from tests.tecweb.team import dataset_of, files


def test_the_grids_and_profiles_are_drawn(page, sign_in, drain):
    values, day = {"trials_per_pair": 1, "detectors": "wide_lane_mean"}, date(2020, 3, 1)
    run = submit_run(dataset_of(files()), "slips", values, day, day, None)
    drain()
    sign_in(create_user("viewer", ["viewer"]))
    page.goto(f"/runs/{run.pk}/")

    grid = page.wait_for_selector("#grid-wide_lane_mean.drawn").evaluate("plot => plot.data[0].z")
    found = np.array(grid, float)
    assert found.shape == (21, 21)
    assert np.nansum(np.diag(found)) == 0
    assert np.nanmean(found) > 80
    for against in ("elevation", "strength", "from_start", "to_end"):
        profile = page.wait_for_selector(f"#by-{against}.drawn")
        assert sum(profile.evaluate("plot => plot.data[0].customdata")) == 440

    page.get_by_role("link", name="Repaired exactly").click()
    page.get_by_role("heading", name="Repaired exactly, by elevation").wait_for()
    with page.expect_download() as download:
        page.get_by_role("link", name="Rates (CSV)").click()
    assert download.value.path().read_text().startswith("receiver,simulated,detector")
