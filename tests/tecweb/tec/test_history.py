"""The DCB history with its overlays, suspicious days, and reviews."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tecweb.datasets.models import Receiver
from tecweb.tec.charts import dcb as charts
from tecweb.tec.models import PUBLISHED, Overlay, Product, Review
from tecweb.tec.queries import stored
from tecweb.tec.queries.history import publisher
from tecweb.tec.services.suspicion import suspicions
from tests.tecweb import team
from tests.tecweb.tec.made import FIRST, SECOND, THIRD, adopted, figure, run_of, traces

pytestmark = pytest.mark.django_db


def close_to(values):
    return pytest.approx(list(values), abs=1e-3)


def test_the_history_holds_the_stored_values_in_either_unit(run, client):
    dcbs = adopted(run)
    shown = traces(client.get("/dcb/?overlay=f107_sfu"), "dcb")
    assert shown["Adopted"]["x0"] == str(FIRST)
    assert shown["Adopted"]["y"] == close_to(dcb.tecu for dcb in dcbs)
    assert shown["Adopted"]["meta"]["links"] == [dcb.product.get_absolute_url() for dcb in dcbs]
    assert shown["Raw"]["y"] == close_to(dcb.raw_tecu for dcb in dcbs)
    assert shown["Paired"]["y"] == close_to(d.product.dcbs.get(method="paired").tecu for d in dcbs)
    assert shown["Pairs"]["y"] == [dcb.pairs for dcb in dcbs]
    assert shown["Negative links"]["y"] == [dcb.product.negative_links for dcb in dcbs]
    assert shown["F10.7 (sfu)"]["y"] == close_to(dcb.product.f107_sfu for dcb in dcbs)
    in_ns = traces(client.get("/dcb/?unit=ns"), "dcb")
    assert "Paired" not in in_ns
    assert "Paired" not in traces(client.get("/dcb/?adopted=true"), "dcb")
    assert "Paired" in traces(client.get("/dcb/?unit=ns&method=paired"), "dcb")
    assert in_ns["Adopted"]["y"] == close_to(dcb.tecu / 2.85392 for dcb in dcbs)
    rows = client.get("/api/v1/dcb?adopted=true&receiver=SIML").json()["items"]
    assert [(row["day"], row["tecu"]) for row in rows] == [
        (str(d.product.date), d.tecu) for d in dcbs
    ]


def test_an_unpublished_run_shows_to_members_only(dataset, client):
    run_of(dataset, last=FIRST)
    viewer = team.signed_in("viewer")
    assert len(traces(viewer.get("/dcb/"), "dcb")["Adopted"]["y"]) == 1
    assert figure(viewer.get("/multipath/"), "sky-code1")["data"][0]["type"] == "barpolar"
    for path in ("/dcb/", "/multipath/", "/products/"):
        assert "Nothing is published so far" in client.get(path).text


@pytest.mark.parametrize("most_markers", [0, 800])
def test_receivers_side_by_side_with_gaps_and_published_values(
    run, client, monkeypatch, most_markers
):
    monkeypatch.setattr(charts, "_MOST_DAYS_WITH_MARKERS", most_markers)
    first, _, third = adopted(run)
    Product.objects.filter(date=SECOND).update(receiver=Receiver.objects.create(name="SIML"))
    for dcb, name in ((first, "igsg0610.20i"), (third, "igsg0630.20i")):
        same = {"system": "G", "signals": dcb.signals, "tecu_per_ns": dcb.tecu_per_ns}
        dcb.product.dcbs.create(method=PUBLISHED, note=name, tecu=dcb.tecu + 1, **same)
    query = "receiver=SIML&receiver=SIML (simulated)&show=methods&show=centred"
    shown = traces(client.get(f"/dcb/?{query}"), "dcb")
    half = (third.tecu - first.tecu) / 2
    assert shown["SIML"]["y"] == [0]
    assert shown["SIML (simulated)"]["y"] == close_to([-half, None, half])
    assert shown["SIML (simulated), published (igsg)"]["y"] == close_to([1 - half, None, 1 + half])


def test_files_of_one_centre_are_one_series():
    assert publisher("2024/CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz") == "CAS0OPSRAP"
    assert publisher("P1P21602_ALL.DCB") == publisher("P1P21603_ALL.DCB") == "P1P2"
    assert publisher("igsg0010.10i (C1C-C2W)") == "igsg, C1C-C2W"


def upload(client, text, path="/dcb/overlays/", **more):
    return client.post(path, {"file": SimpleUploadedFile("series.csv", text.encode()), **more})


def test_uploaded_series_are_laid_over_the_history(run, client):
    reviewer = team.signed_in("reviewer")
    rows = ["2020-03-01 06:00,10,5", "2020-03-01 18:00,14,", "2020-03-02 12:00,9,4"]
    table = "\n".join(["time,Temperature (°C),ESA (ns)", *rows, ""])
    address = upload(reviewer, table).url
    shown = traces(reviewer.get(address), "dcb")
    temperature, other = shown["Temperature (°C)"], shown["ESA"]
    assert (temperature["x"], temperature["y"]) == ([str(FIRST), str(SECOND)], [12, 9])
    assert "yaxis" in temperature and "yaxis" not in other
    assert other["y"] == close_to([5 * 2.85392, 4 * 2.85392])
    assert "Temperature" not in client.get(address).text


def test_an_ambiguous_series_is_refused_until_its_date_order_is_given():
    script = team.Script("reviewer")
    table = "date;T\0A\n01/02/2020;1,5\n03/04/2020;2,5\n"
    refused = upload(script, table, "/api/v1/overlays")
    assert refused.status_code == 422 and "date_order" in refused.json()["detail"]
    assert "series.csv" in upload(team.signed_in("reviewer"), "Dear all\n").text
    (added,) = upload(script, table, "/api/v1/overlays", date_order="dmy").json()["overlays"]
    assert added["name"] == "T A"
    assert script.read(f"/overlays/{added['id']}")["values"] == {
        "2020-02-01": 1.5,
        "2020-04-03": 2.5,
    }
    assert script.delete(f"/api/v1/overlays/{added['id']}").status_code == 204
    assert not Overlay.objects.exists()


def test_what_makes_a_day_suspicious(run):
    day = stored.summary_of(run.products.get(date=SECOND))
    (adoption,), (record,) = day.adoptions, day.dcb_days
    own = replace(record.estimate, sigma_tecu=0.3)
    day = replace(day, estimates=(own,), adoptions=(replace(adoption, quality=5),))
    before = replace(record, day=SECOND - timedelta(1), estimate=replace(own, tecu=own.tecu - 4))

    assert suspicions([day], [], []) == [""]
    assert suspicions([day], [before], []) == ["GPS: a jump of +4.0 TECU from the day before."]
    assert suspicions([day], [before], [SECOND]) == [""]
    far = replace(own, method="model", tecu=own.tecu + 3)
    assert "model is +3.0 TECU" in suspicions([replace(day, estimates=(own, far))], [], [])[0]
    vague = replace(far, sigma_tecu=2)
    assert suspicions([replace(day, estimates=(own, vague))], [], []) == [""]
    poor = replace(day, adoptions=(replace(adoption, quality=2),), negative_links=60)
    assert suspicions([poor], [], []) == ["Poor quality: 60 links have negative TEC."]
    short = replace(day, links=day.links // 4)
    assert suspicions([day, day, short], [], [])[2] == "Only 25% of the usual number of links."


def test_reviews_empty_the_queue_and_stay_on_record(run):
    Product.objects.update(suspicion="Odd.", assessment="good")
    Product.objects.filter(date=THIRD).update(suspicion="")
    script, queue = team.Script("reviewer"), "/products?suspicious=true&review=unreviewed"
    ids = [item["id"] for item in script.read(queue)["items"]]
    assert len(ids) == 2
    for refused in (
        {"products": ids, "state": "rejected", "comment": " "},
        {"products": [*ids, 10**9], "state": "accepted"},
        {"products": ids, "state": "unreviewed"},
    ):
        assert script.send("/reviews", refused).status_code == 422
    assert script.read(queue)["count"] == 2

    script.send("/reviews", {"products": ids, "state": "flagged", "comment": "Look again."})
    assert script.send("/reviews", {"products": ids[:1], "state": "accepted"}).status_code == 201
    assert script.read(queue)["count"] == 0
    assert [Product.objects.get(pk=pk).review_state for pk in ids] == ["accepted", "flagged"]
    trail = script.read(f"/reviews?product={ids[0]}")["items"]
    assert [review["state"] for review in trail] == ["accepted", "flagged"]
    script.user.delete()
    assert Review.objects.first().reviewer == "reviewer-script"
    with pytest.raises(RuntimeError):
        Review.objects.first().save()
