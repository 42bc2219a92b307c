"""Ask an installation for all that it holds, through the API, pages, downloads and Python.

Standard input is JSON with a `token`, and with the `questions` of an earlier release if any.
"""

import hashlib
import io
import json
import re
import sys
from dataclasses import fields

import numpy as np
from pyarrow.parquet import read_table

from processing.tec.products import FORMATS, from_netcdf
from tecweb.cli.startup import installation
from tests.stored.client import PASSWORD, USER, Site
from tests.stored.contents import cells, column, contents, outline

LISTS = "me tokens users datasets receivers runs schedules overlays reviews clocks/live"
LISTS += " products?version=all dcb?version=all dcb.csv dcb.bia clocks/predictions"
LISTS += " clocks/live/live/issues clocks/live/live/prediction clocks/live/live/prediction.csv"
LISTS += " products.zip?format=csv networks.zip multipath?receiver=SIML multipath.nc?receiver=SIML"
LISTS += " runs/1/compare/2 runs/1/dcb-changes/2 publisher runs?archived=true"
PAGES = "/ /runs/ /products/ /dcb/ /multipath/ /clocks/ /reviews/ /reviews/trail/ /datasets/"
PAGES += " /receivers/ /schedules/ /users/ /accounts/ /clocks/live/live/ /dcb/overlays/"
PAGES += " /links/ /tec/ /tec/latitude/ /tec/local-time/ /tec/daily/ /help/ /hapi/ /publisher/"
HAPI_DATA = "data?dataset=SIML_SIMULATED/{}&start=2020-03-01Z&stop=2020-03-01T01Z&format=csv"
# Fitted on request, so these hold their names, and a corrected method may change their values.
FITTED = ("/multipath", "/networks.zip")
PAGES_OF_VALUES = r"/(products|clocks/predictions)/\d+/"
# These follow from the asking itself, or from the version that answers.
PASSING = {"last_used_at", "last_login", "SHA256SUMS"}


def questions(site):
    api, pages = [f"/{name}" for name in LISTS.split()], PAGES.split()

    def ask(path, *parts, page=True):
        api.extend(path + part for part in parts)
        pages.extend([f"{path}/"] * page)

    for item in site.items("/datasets"):
        ask(f"/datasets/{item['id']}", "", "/files", "/unused-files")
        for file in site.items(f"/datasets/{item['id']}/files"):
            ask(f"/files/{file['id']}", "/content", page=False)
    for item in site.items("/runs") + site.items("/runs?archived=true"):
        ask(f"/runs/{item['id']}", "", "/days", "/log", "/inputs")
        if not item["finished_at"]:
            continue
        own = {"tec": ["/baselines"], "slips": ["/slip-study", "/slip-study/detectors.csv"]}
        ask(f"/runs/{item['id']}", *own.get(item["kind"], []), page=False)
        if item["kind"] == "baselines":
            tables = "/baselines.csv", "/coordinates.csv", "/scale.csv"
            ask(f"/runs/{item['id']}/network", "", *tables, page=False)
            for day in site.items(f"/runs/{item['id']}/days"):
                files = "/coordinates.snx", "/residuals.csv", "/ambiguities.csv"
                ask(f"/network-days/{day['id']}", *files, page=False)
                pages.append(f"/baselines/days/{day['id']}/")
        if item["kind"] == "clocks":
            for name in ("scores", "scores.csv", "score-summary"):
                api.append(f"/clocks/{name}?run={item['id']}")
    for item in site.items("/products?version=all"):
        path = f"/products/{item['id']}"
        ask(path, "", "/track", "/arcs", "/arcs/0", *(f"/download?format={f}" for f in FORMATS))
        identifier = site.get(f"{path}/citation").json()["identifier"]
        api.append(f"/versions/{identifier}")
        pages.append(f"/cite/{identifier}")
        if item["receiver"] != "SIML":
            ask(path, "/station", "/download?format=ionex", page=False)
    for item in site.items("/clocks/predictions"):
        ask(f"/clocks/predictions/{item['id']}", "", "/prediction.sp3", "/prediction.clk")
    for item in site.items("/schedules"):
        ask(f"/schedules/{item['id']}", "", "/checks", "/days")
    ask("/overlays/1", "", page=False)
    cited = site.get("/links/citation?receiver=SIML&min_elevation_deg=40").json()
    api.append(f"/links?{cited['query']}")
    pages.append(cited["url"].removeprefix("https://tec.example"))
    return {
        "api": list(dict.fromkeys(api)),
        "pages": pages,
        "hapi": ["catalog", HAPI_DATA.format("vtec"), HAPI_DATA.format("links")],
        "visitor": ["/runs", "/products?version=all"],
        "python": [path for path in api if path.endswith("format=netcdf")],
    }


def api_answer(site, path):
    response = site.get(path)
    data = response.getvalue()
    if named := re.search(r'filename="(.*?)"', response.get("Content-Disposition", "")):
        raw = path.startswith("/files/") or re.search(r"\d/prediction\.", path)
        answer = {named[1]: hashlib.sha256(data).hexdigest() if raw else contents(named[1], data)}
    else:
        answer = json.loads(data)
    if path.endswith(("/files", "/inputs")):  # By name, which each database collates its own way.
        answer["items"].sort(key=lambda file: file["id"])
    return lasting(outline(answer) if path.startswith(FITTED) else answer)


def hapi_answer(site, path):
    data = site.client.get(f"/hapi/{path}").getvalue()
    if path == "catalog":
        return sorted(entry["id"] for entry in json.loads(data)["catalog"])
    rows = [line.split(",") for line in data.decode().splitlines()]
    return [cells(list(values)) for values in zip(*rows, strict=True)]


def lasting(value):
    if isinstance(value, dict):
        return {key: lasting(item) for key, item in value.items() if key not in PASSING}
    return [lasting(item) for item in value] if isinstance(value, list) else value


def page_answer(browser, path):
    """Wording and layout are free. The page opens, and a result's page shows its numbers."""
    response = browser.get(path, follow=False)
    text = re.sub(r"(?s)<(script|svg).*?</\1>|<.*?>", " ", response.getvalue().decode())
    numbers = re.findall(r"(?<![\w.])[-−]?\d+\.\d+(?![\w.])", text.replace("−", "-"))
    shown = sorted(set(numbers)) if re.fullmatch(PAGES_OF_VALUES, path) else []
    return {"status": response.status_code, "numbers": shown}


def python_answer(site, path):
    day = from_netcdf(site.get(path).getvalue())
    arrays = {field.name: getattr(day.links, field.name) for field in fields(day.links)}
    return {
        "day": f"{day.summary.receiver} {day.summary.day}",
        "report": day.summary.report(),
        "links": {name: column(a) for name, a in arrays.items() if isinstance(a, np.ndarray)},
        "file_names": {name: FORMATS[name].file_name(day.summary) for name in FORMATS},
    }


def answers(site, asked):
    visitor, browser = Site(), Site().client
    browser.post("/accounts/sign-in/", {"username": USER, "password": PASSWORD})
    return {
        "api": {path: api_answer(site, path) for path in asked["api"]},
        "pages": {path: page_answer(browser, path) for path in asked["pages"]},
        "hapi": {path: hapi_answer(site, path) for path in asked.get("hapi", [])},
        "visitor": {path: api_answer(visitor, path) for path in asked["visitor"]},
        "python": {path: python_answer(site, path) for path in asked["python"]},
    }


def check_slices(site):
    """An old day has coordinates, equals its slice, and is found by its identifier."""
    for item in {item["receiver"]: item for item in site.items("/products?version=all")}.values():
        path, query = f"/products/{item['id']}", f"ids={item['id']}&columns=all"
        day, sliced = (
            read_table(io.BytesIO(site.get(f"{address}format=parquet").getvalue()))
            for address in (f"{path}/download?", f"/links?{query}&")
        )
        assert day["qd_latitude_deg"].null_count == 0
        assert all(sliced[name].equals(day[name]) for name in day.column_names)
        identifier = site.get(f"{path}/citation").json()["identifier"]
        assert site.get(f"/versions/{identifier}").json()["dcbs"] == item["dcbs"]


def network_of(site, run):
    files = contents("networks.zip", site.get(f"/networks.zip?run={run['id']}").getvalue())
    pairs = site.items(f"/runs/{run['id']}/baselines")
    return {"files": sorted(files), "pairs": [[pair["first"], pair["second"]] for pair in pairs]}


def go_on(site):
    """New work on old inputs, days, maps and filter states. Returns how each piece ended."""
    old = {run["title"]: run["id"] for run in site.items("/runs")}
    steps = {"With a failed day": "retry", "With a stored map": "again", "Clocks": "again"}
    site.work()
    ended = {
        run["title"]: [run["status"], run["days_done"], network_of(site, run)]
        for run in site.items("/runs")
        if run["title"].startswith("Left ")
    }
    for title, step in steps.items():
        run = site.finish(site.post(f"/runs/{old[title]}/{step}"))
        assert run["id"] > max(old.values())
        ended[title] = [run["status"], run["days_done"]]
    ended["live"] = site.feed_clocks("live", range(20, 31))["issued"]
    return ended


if __name__ == "__main__":
    given = json.load(sys.stdin)
    with installation():
        site = Site(given["token"])
        found = answers(site, given.get("questions") or questions(site))
        check_slices(site)
        json.dump(found | {"new work": go_on(site)}, sys.stdout)
