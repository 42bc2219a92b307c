from tecweb.clocks import demo
from tecweb.runs.models import Run


def traces(page, name):
    return page.wait_for_selector(f"#{name}.drawn").evaluate("e => e.data.map(t => t.name)")


def test_from_the_demos_scores_to_one_satellite_and_the_live_filter(page, drain):
    demo.load()
    demo.load()
    drain()
    assert [run.status for run in Run.objects.all()] == ["succeeded"]

    page.goto("/clocks/")
    assert traces(page, "error-by-horizon")[:2] == ["adaptive", "SIM ultra-rapid"]
    assert traces(page, "rms-over-time") == ["adaptive", "SIM ultra-rapid"]
    page.select_option("[name=system]", "R")
    page.get_by_role("button", name="Show").click()
    page.wait_for_url("**system=R**")
    assert "Galileo" not in page.inner_text("#score-table")

    bar = page.locator("#rms-by-satellite.drawn .bars .point").first
    bar.scroll_into_view_if_needed()
    bar.click(force=True)
    page.wait_for_url("**/R01/")
    assert traces(page, "clock-history") == ["2σ band", "History", "Prediction", "Reference"]
    assert traces(page, "clock-stability") == ["Allan", "Hadamard"]
    assert {"R01", "Stated σ", "Interpolation"} <= set(traces(page, "clock-expected"))
    for name in ("clock-errors", "clock-spectrum", "clock-orbital"):
        assert traces(page, name)

    page.goto("/clocks/")
    page.get_by_role("link", name="demo", exact=True).click()
    assert traces(page, "live-sigma") == ["6 h ahead", "1 h ahead"]
