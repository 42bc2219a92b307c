"""The real client gets the values of the days' files from a server on loopback."""

import json

import numpy as np
import pandas as pd
import pytest
from hapiclient import hapi

from tecweb.datasets.models import Receiver
from tecweb.slices.hapi.protocol import parse_time
from tests.tecweb import team
from tests.tecweb.slices.files import days_table
from tests.tecweb.tec.made import FIRST, adopted, run_of

pytestmark = pytest.mark.django_db

LINKS = "dataset=SIML_SIMULATED/links"
DAY = "start=2020-03-01&stop=2020-03-02"


@pytest.mark.django_db(transaction=True)
def test_the_real_client_gets_the_values_of_the_files(run, client, live_server, tmp_path):
    # The second GPS day's first epoch is at 23:59:42 UTC, and must be there.
    start, stop = "2020-03-01T01:00:12Z", "2020-03-02T00:00:12Z"

    def read(name, parameters="", form="binary", span=(start, stop)):
        options = {"format": form, "cache": False, "cachedir": str(tmp_path)}
        server = f"{live_server.url}/hapi"
        return hapi(server, f"SIML_SIMULATED/{name}", parameters, *span, **options)[0]

    def times(data):
        return pd.to_datetime(data["Time"].astype(str)).tolist()

    days = days_table(client, run.products)
    files = days[(days.time >= start) & (days.time < stop)].sort_values(["time", "satellite"])
    assert files.gps_time.max() == pd.Timestamp("2020-03-02")

    links, text = read("links"), read("links", form="csv")
    assert times(links) == times(text) == files.time.tolist()
    names = {"satellite", "signal_pair"}
    for name in names:
        assert links[name].astype(str).tolist() == files[name].tolist()
    for name in set(links.dtype.names) - {"Time", "product", "assessment", "review", *names}:
        np.testing.assert_array_equal(links[name], files[name], name)
        np.testing.assert_allclose(text[name], files[name], rtol=0, atol=5.1e-4, err_msg=name)

    by_epoch = files.pivot(index="time", columns="satellite", values="stec_tecu")
    by_epoch = by_epoch.reindex(columns=[f"G{number:02}" for number in range(1, 38)])
    for form, atol in (("binary", 0), ("csv", 5.1e-5)):
        arrays = read("links/G", "stec_tecu,flags", form)
        assert times(arrays) == by_epoch.index.tolist()
        np.testing.assert_allclose(arrays["stec_tecu"], by_epoch, rtol=0, atol=atol)
        assert (arrays["flags"] >= 0).sum() == len(files)

    medians = files.vtec_tecu.astype(float).groupby(files.time).median()
    vertical = read("vtec", "vtec_tecu")
    assert times(vertical) == medians.index.tolist()
    np.testing.assert_array_equal(vertical["vtec_tecu"], medians)

    dcbs = read("dcb/G", span=("2020-061Z", "2020-064Z"))
    assert dcbs["dcb_tecu"].tolist() == [dcb.tecu for dcb in adopted(run)]
    assert dcbs["signals"].astype(str).tolist() == [dcb.signals for dcb in adopted(run)]


def test_every_dataset_fits_its_description(run, stations, client):
    sizes = {"double": 8, "integer": 4}
    catalog = client.get("/hapi/catalog?depth=all").json()["catalog"]
    assert {"SIMG_SIMULATED/dcb/E", "SIML_SIMULATED/vtec"} <= {entry["id"] for entry in catalog}
    for entry in (entry for entry in catalog if not entry["id"].startswith("SIMH")):
        address = f"/hapi/data?id={entry['id']}&time.min=2020-061T01:58&time.max=2020-03-01T13"
        lines = client.get(f"{address}&include=header").getvalue().decode().splitlines()
        header = json.loads("".join(line[1:] for line in lines if line[0] == "#"))
        assert header.items() > entry["info"].items()
        assert "SIMULATED" in header["description"]
        rows = [line.split(",") for line in lines if line[0] != "#"]
        counts = [one.get("size", [1])[0] for one in header["parameters"]]
        widths = [sizes.get(one["type"]) or one["length"] for one in header["parameters"]]
        assert {len(row) for row in rows} == {sum(counts)}
        binary = client.get(f"{address}&format=binary").getvalue()
        assert len(binary) == len(rows) * np.dot(counts, widths)
        stamps = [row[0] for row in rows]
        assert stamps == sorted(stamps if entry["id"].endswith("links") else set(stamps))


def test_status_codes(run, client, settings):
    for path, (status, code) in {
        "about": (200, 1200),
        "capabilities": (200, 1200),
        f"info?{LINKS}&parameters=": (200, 1200),
        "nothing": (400, 1400),
        "info": (400, 1400),
        f"info?{LINKS}&id=other": (400, 1400),
        "about?x=1": (400, 1401),
        f"data?{LINKS}&start=2020-02-30&stop=2021": (400, 1402),
        f"data?{LINKS}&start=2020-03&stop=2020-03-02T25": (400, 1403),
        f"data?{LINKS}&start=2020-03-02&stop=2020-062": (400, 1404),
        f"data?{LINKS}&start=2020-03&stop=2020-04": (400, 1405),
        "info?dataset=SIML/links": (404, 1406),
        f"info?{LINKS}&parameters=tec": (404, 1407),
        f"data?{LINKS}&{DAY}&format=json": (400, 1409),
        f"data?{LINKS}&{DAY}&include=all": (400, 1410),
        f"info?{LINKS}&parameters=vtec_tecu,satellite": (400, 1411),
        f"info?{LINKS}&parameters=arc,arc": (400, 1411),
        "catalog?depth=2": (400, 1413),
    }.items():
        response = client.get(f"/hapi/{path}")
        assert (response.status_code, response.json()["status"]["code"]) == (status, code), path
    empty = client.get(f"/hapi/data?{LINKS}&start=2020-03-01T12&stop=2020-03-01T13")
    assert (empty.status_code, empty.getvalue()) == (200, b"")
    assert "1201" in empty.reason_phrase
    settings.TECWEB_SLICE_LINKS = 10
    assert client.get(f"/hapi/data?{LINKS}&{DAY}").json()["status"]["code"] == 1408


def test_epochs_holds_every_link_once_and_no_time_twice(stations, client, monkeypatch):
    monkeypatch.setattr("tecweb.slices.hapi.datasets.ROWS_PER_PART", 5000)
    asked = "dataset=SIMG_SIMULATED/epochs&parameters=stec_tecu"
    labels = client.get(f"/hapi/info?{asked}").json()["parameters"][1]["label"]
    data = client.get(f"/hapi/data?{asked}&{DAY}&format=binary").getvalue()
    records = np.frombuffer(data, [("time", "S27"), ("stec_tecu", "<f8", len(labels))])
    files = days_table(client, stations.products.filter(receiver__name="SIMG"))
    files = files[files.time >= "2020-03-01T00Z"]
    expected = files.pivot(index="time", columns="satellite", values="stec_tecu")
    assert {name[0] for name in expected} == {"G", "E"} and set(expected) < set(labels)
    assert pd.to_datetime(records["time"].astype(str)).tolist() == expected.index.tolist()
    np.testing.assert_array_equal(records["stec_tecu"], expected.reindex(columns=labels))


def test_errors_repeat_no_unknown_name(run, client):
    for path in ("XYZZY", "about?XYZZY=1", "info?dataset=XYZZY", f"info?{LINKS}&parameters=XYZZY"):
        response = client.get(f"/hapi/{path}")
        assert response.status_code >= 400 and "XYZZY" not in response.text, path
    assert "did you mean vtec_tecu?" in client.get(f"/hapi/info?{LINKS}&parameters=vtec").text


def test_a_browser_may_ask_from_another_origin_unless_the_site_is_private(client, settings):
    preflight = {"Origin": "https://example.org", "Access-Control-Request-Method": "GET"}
    response = client.options("/hapi/data", headers=preflight)
    assert (response.status_code, response["Access-Control-Allow-Origin"]) == (204, "*")
    assert "GET" in response["Access-Control-Allow-Methods"]
    assert "Content-Type" in response["Access-Control-Allow-Headers"]
    assert client.get("/hapi/nothing")["Access-Control-Allow-Origin"] == "*"
    settings.TECWEB_PRIVATE = True
    assert "Access-Control-Allow-Origin" not in client.options("/hapi/data", headers=preflight)


def test_it_shows_what_the_api_shows(dataset, client, settings):
    with team.days_computed_once("tec"):
        run_of(dataset, last=FIRST)
    viewer = team.Script("viewer")
    assert client.get("/hapi/catalog").json()["catalog"] == []
    assert "SIML" not in client.get("/hapi/info?dataset=SIML_SIMULATED/link").text
    assert client.get(f"/hapi/data?{LINKS}&{DAY}").status_code == 404
    settings.TECWEB_PRIVATE = True
    assert client.get("/hapi/about").status_code == 401
    receiver = Receiver.objects.get()
    receiver.former_names.create(name=receiver.name)
    Receiver.objects.update(name="New-1")
    for name in ("SIML_SIMULATED/links", viewer.get("/hapi/catalog").json()["catalog"][0]["id"]):
        assert viewer.get(f"/hapi/data?dataset={name}&{DAY}").getvalue().startswith(b"2020-03-01T")


def test_times():
    for text, expected in {
        "2020Z": "2020-01-01",
        "2020-03": "2020-03-01",
        "2020-366T01Z": "2020-12-31T01",
        "2020-03-01T24:00:00.000Z": "2020-03-02",
        "2016-12-31T23:59:60Z": "2017-01-01",
        "2020-03-01T00:00:00.000000001Z": "2020-03-01T00:00:00.000001",
    }.items():
        assert parse_time(text) == np.datetime64(expected)
    for text in ("2021-366", "2020-000", "2020-00", "2020T01", "2020-03-01T24:01", "20200301"):
        with pytest.raises(ValueError):
            parse_time(text)
