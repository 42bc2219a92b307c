"""What the shared scripts do in a real browser, under the content security policy."""

import re

from django.http import HttpResponse
from django.template import RequestContext, Template
from django.urls import path
from playwright.sync_api import expect

from tecweb import urls
from tecweb.accounts.services import create_user
from tecweb.web import charts
from tests.tecweb.team import MARKUP, days_computed_once
from tests.tecweb.tec import made


def plot(request):
    trace = {
        "x": [1000, 6000, 13000],
        "y": [0.5, -33.9, 2.0],
        "name": MARKUP,
        "mode": "markers",
        "marker": {"size": 14, "color": charts.SERIES[1]},
        "meta": {"links": [None, "/runs/?q=a&status=failed", None]},
    }
    html = charts.chart({"data": [trace], "layout": {"showlegend": True}}, "A plot", name="plot")
    page = Template('{% extends "base.html" %}{% block content %}{{ plot }}{% endblock %}')
    return HttpResponse(page.render(RequestContext(request, {"plot": html})))


class WithPlot:
    urlpatterns = [path("plot/", plot), *urls.urlpatterns]


def test_a_chart_is_themed_fits_keeps_labels_as_text_and_links(page, settings):
    settings.ROOT_URLCONF = WithPlot
    page.goto("/plot/")
    drawn = page.locator("#plot.drawn")
    assert drawn.evaluate("plot => plot.data[0].y") == [0.5, -33.9, 2.0]
    expect(drawn.locator(".legendtext")).to_have_text(MARKUP)
    expect(drawn.locator(".xtick").first).to_have_text("2,000")

    point = drawn.locator(".scatterlayer .point").nth(1)
    light = point.evaluate("point => point.style.fill")
    page.get_by_role("button", name="Light or dark").click()
    expect(point).not_to_have_css("fill", light)

    page.set_viewport_size({"width": 390, "height": 700})
    expect(drawn.locator(".main-svg").first).to_have_attribute("width", re.compile(r"^3[5-8]\d"))
    expect(page.get_by_role("link", name="Runs")).to_be_hidden()
    page.get_by_role("button", name="Menu").press("Enter")
    expect(page.get_by_role("link", name="Runs")).to_be_visible()
    page.get_by_role("button", name="Menu").press("Enter")

    point.click(force=True)
    page.wait_for_url("**/runs/?q=a&status=failed")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


OFF_SCREEN = """() => [...document.querySelectorAll("main td, main")]
    .filter((cell) => cell.getBoundingClientRect().right > innerWidth && !cell.closest(".calendar"))
    .map((cell) => cell.textContent.trim().slice(0, 30))"""


def test_a_phone_shows_every_cell_and_a_term_leads_to_the_glossary(page, sign_in):
    with days_computed_once("tec"):
        run = made.run_of(made.satellite_dataset())
    sign_in(create_user("administrator", ["administrator"]))
    page.set_viewport_size({"width": 360, "height": 700})
    own = [one.get_absolute_url() for one in (run, run.dataset, run.products.first())]
    lists = ["/", "/runs/", "/datasets/", "/receivers/", "/users/", "/reviews/", "/products/"]
    for address in [*own, f"{own[0]}days/", f"{own[0]}publish/", *lists]:
        page.goto(address)
        assert page.evaluate(OFF_SCREEN) == [], address
    expect(page.locator("td[data-label=Download]")).to_have_count(3)

    page.set_viewport_size({"width": 1400, "height": 700})
    expect(page.locator(".stacked")).to_have_count(0)
    page.get_by_role("columnheader", name="Links").get_by_role("link", name="?").click()
    expect(page.locator(":target")).to_have_text("Link")
    expect(page.locator(":target")).to_be_in_viewport()
