import pytest
from django.test import Client

from processing.formats import catalog
from tests.tecweb import team

pytestmark = pytest.mark.django_db
LIVE = "/clocks/live/rt"


def samples(first, stop):
    """A clock that gains 6 ns a minute."""
    rows = [(f"2024-06-17T12:{n:02}:00", 1000.0 + 6 * n) for n in range(first, stop)]
    return {"samples": [{"satellite": "G05", "time": t, "offset_ns": ns} for t, ns in rows]}


@pytest.fixture
def script():
    script = team.Script("operator")
    assert script.send("/clocks/live", {"name": "rt"}).status_code == 201
    return script


def test_the_state_carries_over_and_the_newest_prediction_keeps_its_address(script):
    assert script.send(f"{LIVE}/samples", samples(0, 8)).json()["running"] == []
    assert script.get(f"/api/v1{LIVE}/prediction").status_code == 404
    receipt = script.send(f"{LIVE}/samples", samples(6, 16)).json()
    assert (receipt["used"], receipt["late"], receipt["issued"]) == (8, 2, ["2024-06-17T12:15:00"])

    script.send(f"{LIVE}/samples", samples(16, 31))
    newest = script.read(f"{LIVE}/prediction")
    assert (newest["issued"], newest["epochs"][-1]) == (
        "2024-06-17T12:30:00",
        "2024-06-17T18:30:00",
    )
    assert newest["satellites"][0]["coefficients"] == pytest.approx([1180, 0.1, 0], abs=1e-6)
    for suffix in ("sp3", "clk"):
        data = script.get(f"/api/v1{LIVE}/prediction.{suffix}").content
        clocks = catalog.load(catalog.scan_bytes("a", data).entries[0]).clocks
        assert clocks.offset_ns[-1] == pytest.approx(1000 + 6 * 390)
    earlier = script.read(f"{LIVE}/issues")["items"][1]["issued"]
    assert script.read(f"{LIVE}/prediction?issued={earlier}")["issued"] == "2024-06-17T12:15:00"


def test_a_time_with_a_zone_is_converted_to_gps_time(script):
    body = samples(0, 1)
    body["samples"][0]["time"] = "2024-06-17T14:00:00+02:00"
    script.send(f"{LIVE}/samples", body)
    assert script.read(LIVE)["status"]["last_sample"] == "2024-06-17T12:00:18"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": "2124-06-17T12:00:00"}, "lies in the future"),
        ({"time": 1402660800}, "write the time as"),
        ({"satellite": "X5"}, "satellite"),
        ({"offset_ns": "NaN"}, "offset_ns"),
        ({"offset_s": 1e-4}, "offset_s"),
    ],
)
def test_a_bad_sample_refuses_its_whole_batch(script, change, message):
    body = samples(0, 3)
    body["samples"][1] |= change
    response = script.send(f"{LIVE}/samples", body)
    assert (response.status_code, message in response.json()["detail"]) == (422, True)
    assert script.read(LIVE)["status"]["last_sample"] is None


def test_names_settings_visibility_and_deletion(script):
    assert "already" in script.send("/clocks/live", {"name": "rt"}).json()["detail"]
    assert script.send("/clocks/live", {"name": "b", "settings": {"x": 1}}).status_code == 422
    script.send("/clocks/live", {"name": "open", "public": True})
    visitor = Client()
    assert [row["name"] for row in visitor.get("/api/v1/clocks/live").json()["items"]] == ["open"]
    assert [visitor.get(f"/clocks/live/{n}/").status_code for n in ("rt", "open")] == [404, 200]
    assert script.send(LIVE, method="delete").status_code == 204
    assert script.send(f"{LIVE}/samples", samples(0, 1)).status_code == 404
