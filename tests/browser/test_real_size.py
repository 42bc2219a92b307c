"""The pages with 300 receivers, by mouse, by keyboard and on a phone."""

from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.steps import press
from tests.tecweb.tec.crowd import crowded_run


def query(page):
    return parse_qs(urlsplit(page.url).query)


def ranges(page, name):
    expect(page.locator(f"#{name}.drawn")).to_be_visible()
    script = "plot => [...plot.layout.xaxis.range, ...plot.layout.yaxis.range]"
    return page.locator(f"#{name}").evaluate(script)


def drag(page, name, west, east, south, north):
    area = page.locator(f"#{name} .nsewdrag")
    area.scroll_into_view_if_needed()
    (left, right, bottom, top), box = ranges(page, name), area.bounding_box()
    for act, (x, y) in ((page.mouse.down, (west, south)), (page.mouse.up, (east, north))):
        across, down = (x - left) / (right - left), (top - y) / (top - bottom)
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=3)
        act()


def test_receivers_are_chosen_by_search_and_on_a_map_whose_address_keeps_its_view(page):
    crowded_run()
    page.goto("/products/")
    page.locator(".chooser summary").click()
    page.get_by_label("Search receivers").fill("simg, ab00")
    expect(page.locator(".chooser label:visible")).to_have_count(2)
    page.get_by_label("Search receivers").press("Enter")
    drag(page, "chooser-map", -24, -18, 62, 66)
    expect(page.locator(".chooser [role=status]")).to_contain_text("3 ticked")
    press(page, "Filter")
    assert [name[:4] for name in query(page)["receiver"]] == ["AA00", "AB00", "SIMG"]

    page.goto("/tec/?receiver=AA00&receiver=SIMG&receiver=SIMH&step=1")
    _, _, south, north = ranges(page, "map")
    assert 35 < south < 47 and 64 < north < 75
    assert query(page)["date"] == ["2020-03-02"] and "step" not in query(page)
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator("#maps h2")).to_contain_text("2020-03-01")
    expect(page.locator("#map .textpoint:visible")).to_have_count(2)  # SIMG covers SIMH.
    drag(page, "map", 4, 12, 45, 50)
    expect(page.locator("#map .textpoint:visible", has_text="SIM")).to_have_count(2)
    zoomed = ranges(page, "map")

    menu = page.get_by_label("Show", exact=True)
    with page.expect_navigation():
        menu.select_option("roti")
    expect(menu).to_be_focused()
    press(page, "Daily mean", "link")
    for way in (lambda: press(page, "Map", "link"), lambda: page.evaluate("history.go(-2)")):
        with page.expect_navigation():
            way()
        expect(page.locator("#maps h2")).to_contain_text("ROTI, 2020-03-01")
        assert ranges(page, "map") == pytest.approx(zoomed, abs=0.5)


def test_a_days_download_is_near_by_keyboard_and_on_a_phone(page, live_server):
    address = crowded_run(days=1).products.first().get_absolute_url()
    page.goto(address)
    for key in ("Tab", "Enter", *["Tab"] * 4, "Enter", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("#download a").first).to_be_focused()

    size = {"width": 390, "height": 844}
    phone = page.context.browser.new_page(viewport=size, is_mobile=True, has_touch=True)
    phone.goto(live_server.url + address)
    expect(phone.get_by_role("link", name="Download", exact=True)).to_be_in_viewport()
    plot = phone.locator(".chart.drawn").first
    plot.evaluate("plot => plot.scrollIntoView()")
    toolbar, legend = (plot.locator(part).bounding_box() for part in (".modebar", ".legend"))
    assert toolbar["y"] + toolbar["height"] <= legend["y"]

    before, touch = phone.evaluate("scrollY"), phone.context.new_cdp_session(phone)
    swipe = [("touchStart", 280), *(("touchMove", y) for y in range(260, 60, -20))]
    for kind, y in swipe:
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}]})
    phone.wait_for_function("before => scrollY > before + 100", arg=before)
